"""Files as radios and other programs write them, made by those writers where they exist here."""

import gzip
import pickle
import struct
import warnings

import h5py
import numpy as np
import pmt
import pytest
import soundfile
from gnuradio import blocks, gr
from gnuradio.sparsebeam import open_recording, read_covariance
from gnuradio.sparsebeam.formats.notices import FileWarning
from scipy.io import savemat

from support.recordings import assert_holds, encode, exact_samples, save_sigmf

pytestmark = [pytest.mark.timeout(60), pytest.mark.filterwarnings("error::UserWarning")]

SAMPLES = exact_samples(4, 1000)


def as_audio(samples):
    return np.ascontiguousarray(samples.T).view(np.float32).reshape(samples.shape[-1], -1)


@pytest.mark.parametrize(
    ("container", "subtype"),
    [
        ("WAV", "PCM_U8"),
        ("WAV", "PCM_16"),
        ("WAVEX", "PCM_24"),
        ("RF64", "FLOAT"),
        ("W64", "FLOAT"),
    ],
)
def test_wav_with_all_channels_or_one_each(tmp_path, container, subtype):
    def save(name, samples):
        audio = as_audio(samples) if subtype == "FLOAT" else (as_audio(samples) * 32768).astype("h")
        soundfile.write(tmp_path / name, audio, 2_400_000, subtype, format=container)

    save("all.iq", SAMPLES)
    for n, channel in enumerate(SAMPLES):
        save(f"rx{n}.wav", channel)
    for name in ("all.iq", "rx*.wav"):
        assert_holds(recording := open_recording(tmp_path / name), SAMPLES)
        assert recording.samp_rate == 2.4e6


def test_wav_that_is_cut_or_is_not_iq(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", as_audio(SAMPLES), 48000, "FLOAT")
    path.write_bytes(path.read_bytes()[: -32 * 100 - 3])
    with pytest.warns(FileWarning, match="not as long as its header"):
        assert_holds(open_recording(path), SAMPLES[:, :899])
    path.write_bytes(path.read_bytes()[:30])
    with pytest.raises(ValueError, match="not a readable WAV"):
        open_recording(path)
    soundfile.write(path, SAMPLES[0].real, 48000)
    with pytest.raises(ValueError, match="real-valued"):
        open_recording(path)


def auxi(freq_hz):
    moment = 2024, 5, 3, 15, 12, 30, 0, 0
    return struct.pack("<8H8H9I96s", *moment, *moment, freq_hz, 2_000_000, *[0] * 7, b"")


@pytest.mark.parametrize(
    ("contents", "freq_hz"),
    [
        (auxi(2_440_000_000), 2.44e9),
        (auxi(0), None),
        (auxi(915_000_000)[:20], None),
        (b'<?xml version="1.0"?><Definition Rate="2000000"/> ', None),
        ('<?xml version="1.0"?><Definition Rate="2000000"/>'.encode("utf-16-le"), None),
    ],
    ids=["binary", "not tuned", "short", "XML", "wide XML"],
)
def test_wav_with_the_frequency_in_its_header(tmp_path, contents, freq_hz):
    soundfile.write(path := tmp_path / "a.wav", as_audio(SAMPLES), 2_000_000, "FLOAT")
    before, name, after = path.read_bytes()[8:].partition(b"data")
    odd = b"JUNK" + struct.pack("<I", 3) + bytes(4)
    body = before + odd + b"auxi" + struct.pack("<I", len(contents)) + contents + name + after
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    assert_holds(recording := open_recording(path), SAMPLES)
    assert recording.freq_hz == freq_hz


def heimdall_frame(
    number, samples, kind=0, in_sync=1, datatype="cf32_le", freq_hz=433_000_000, clips=0
):
    """The whole of struct iq_header_struct, laid out as a C compiler does."""
    n_channels, length = samples.shape
    header = struct.pack(
        "@II16sIIIQQQIQIIQIII32IIIII192II",
        *(0x2BF7B95A, kind, b"kraken5", 0, n_channels, 0, freq_hz, 2_400_000, 250_000, length),
        *(1_700_000_000_001 + number, 9 * number, number, 0, 3, 8 if datatype == "cu8" else 32),
        *(clips, *[280] * 32, in_sync, in_sync, 6, kind == 3, *[0] * 192, 7),
    )
    return header + b"".join(encode(channel, datatype) for channel in samples)


@pytest.mark.parametrize("datatype", ["cf32_le", "cu8"])
def test_heimdall_frames_in_one_file_or_one_each(tmp_path, datatype):
    parts = np.split(SAMPLES, 4, axis=1)
    frames = [heimdall_frame(8 + n, part, datatype=datatype) for n, part in enumerate(parts)]
    (tmp_path / "stream.bin").write_bytes(b"".join(frames))
    for n, frame in enumerate(frames):
        (tmp_path / f"rec_{8 + n}.iqf").write_bytes(frame)
    for given in (tmp_path / "stream.bin", sorted(tmp_path.glob("*.iqf"))):
        assert_holds(recording := open_recording(given, 4), SAMPLES)
        assert (recording.samp_rate, recording.freq_hz, recording.gaps) == (250e3, 433e6, [])
        assert recording.captures[0].time.startswith("2023-11-14T22:13:20.00")


def test_heimdall_frames_left_out_or_lost_are_gaps(tmp_path):
    a, b, c, d = np.split(SAMPLES, 4, axis=1)
    frames = [
        heimdall_frame(0, 0 * a, kind=3),
        heimdall_frame(1, 0 * a, in_sync=0),
        heimdall_frame(2, a),
        heimdall_frame(3, a[:, :0], kind=1),
        heimdall_frame(4, b),
        heimdall_frame(7, c),
        heimdall_frame(8, d, freq_hz=868_000_000),
        heimdall_frame(9, d)[:-1],
    ]
    (path := tmp_path / "stream").write_bytes(b"".join(frames))
    with pytest.warns(FileWarning) as caught:
        recording = open_recording(path)
    assert "truncated" in str(caught[0].message) and "3 of the 7" in str(caught[1].message)
    assert_holds(recording, SAMPLES)
    assert recording.gaps == [250, 500]
    assert recording.capture_at(750).freq_hz == 868e6
    path.write_bytes(frames[0])
    with pytest.raises(ValueError, match="no data frames"):
        open_recording(path)


def test_heimdalls_overdrive_flags_name_the_channels(tmp_path):
    flags = [0b0010, 0, 0b1010]
    frames = [heimdall_frame(n, SAMPLES, clips=clips) for n, clips in enumerate(flags)]
    (tmp_path / "stream").write_bytes(b"".join(frames))
    with pytest.warns(FileWarning, match="clipping.* on channel 1 in 2, channel 3 in 1 of the 3"):
        open_recording(tmp_path / "stream")


def time_tag(offset, seconds):
    value = pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(seconds))
    return gr.tag_utils.python_to_tag((offset, pmt.intern("rx_time"), value))


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value)))


def record_with_meta_sink(path, samples, tags=(), detached=False, close=True):
    width = len(np.atleast_2d(samples))
    sink = blocks.file_meta_sink(
        8 * width, str(path), 1e6, 1, blocks.GR_FILE_FLOAT, True, 300, pmt.make_dict(), detached
    )
    sink.set_unbuffered(True)
    top = gr.top_block()
    top.connect(blocks.vector_source_c(samples.T.ravel(), False, width, tags), sink)
    top.run()
    if close:
        sink.close()
    return sink


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sinks_with_a_retune_an_overflow_and_other_tags(tmp_path, detached):
    tags = [time_tag(0, 0.5), tag(0, "rx_rate", 2e6), tag(0, "rx_freq", 915e6)]
    tags += [tag(100, "burst", {"size": 3}), tag(450, "rx_freq", 868e6)]
    tags += [time_tag(500, 0.5 + 500 / 2e6), time_tag(800, 0.5 + 877 / 2e6)]
    for n, channel in enumerate(SAMPLES):
        record_with_meta_sink(tmp_path / f"ch{n}.dat", channel, tags, detached)
    for given in (tmp_path, tmp_path / "ch*"):
        assert_holds(recording := open_recording(given), SAMPLES)
    assert recording.samp_rate == 2e6
    assert recording.captures[0].time.startswith("2023-11-14T22:13:20.5")
    origin = recording.captures[0].n_lost
    captures = [(c.start, c.freq_hz, c.n_lost - origin) for c in recording.captures]
    assert captures == [(0, 915e6, 0), (450, 868e6, 0), (800, 868e6, 77)]


@pytest.mark.parametrize("detached", [False, True])
def test_a_file_meta_sink_of_vectors_that_was_never_closed(tmp_path, detached):
    sink = record_with_meta_sink(tmp_path / "rec", SAMPLES, detached=detached, close=False)
    assert_holds(recording := open_recording(tmp_path / "rec", 4), SAMPLES)
    assert recording.gaps == []
    sink.close()


def test_file_meta_sinks_that_began_at_different_times_are_refused(tmp_path):
    for n, seconds in enumerate((0.5, 0.501)):
        record_with_meta_sink(tmp_path / f"ch{n}", SAMPLES[n], [time_tag(0, seconds)])
    with pytest.raises(ValueError, match="1000 samples out of step"):
        open_recording(tmp_path)


def save_matlab_73(path, **variables):
    """HDF5 behind a text header, with each array transposed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            value = np.atleast_2d(value).T
            if value.dtype.kind == "c":
                value = np.rec.fromarrays([value.real, value.imag], names="real,imag")
            file.create_dataset(name, data=value, compression="gzip")
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(124) + b"\0\x02IM")


@pytest.mark.parametrize("samples", [SAMPLES, SAMPLES.T], ids=["rows", "columns"])
def test_matlab_73(tmp_path, samples):
    save_matlab_73(tmp_path / "rec.mat", x=samples, fs=2e6, fc=915e6)
    assert_holds(recording := open_recording(tmp_path / "rec.mat"), SAMPLES)
    assert (recording.samp_rate, recording.freq_hz) == (2e6, 915e6)


def test_a_covariance_from_matlab_73_is_not_transposed(tmp_path):
    save_matlab_73(tmp_path / "R.mat", R=(covariance := SAMPLES @ SAMPLES.conj().T))
    np.testing.assert_array_equal(read_covariance(tmp_path / "R.mat"), covariance)


@pytest.mark.parametrize("form", ["complex", "integer pairs", "fields", "one each"])
def test_hdf5(tmp_path, form):
    with h5py.File(path := tmp_path / "rec.dat", "w") as file:
        group = file.create_group("run/iq")
        group.attrs.update(sample_rate=2e6, operator="me")
        file["run/center_frequency"] = 915e6
        if form == "one each":
            group.update({f"rx{8 + n}": channel for n, channel in enumerate(SAMPLES)})
        elif form == "fields":
            group["x"] = np.rec.fromarrays([SAMPLES.imag, SAMPLES.real], names="Q,I")
        else:
            pairs = np.frombuffer(encode(SAMPLES, "ci16_le"), "<i2").reshape(-1, 4, 2)
            group["x"] = SAMPLES if form == "complex" else pairs
    assert_holds(recording := open_recording(path), SAMPLES)
    assert (recording.samp_rate, recording.freq_hz) == (2e6, 915e6)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(ValueError, match="truncated"):
        open_recording(path)


@pytest.mark.parametrize(
    "save",
    [
        lambda file: np.save(file, SAMPLES),
        lambda file: np.savez(file, x=SAMPLES, fs=1e6, note="roof"),
        lambda file: np.savez_compressed(file, **{f"ch{n}": x for n, x in enumerate(SAMPLES)}),
        lambda file: savemat(file, {"x": SAMPLES}),
    ],
)
@pytest.mark.parametrize("name", ["rec", "rec.cf32"])
def test_arrays_under_any_name(tmp_path, save, name):
    with (tmp_path / name).open("wb") as file:
        save(file)
    assert_holds(open_recording(tmp_path / name), SAMPLES)


def test_a_planar_file_as_uhds_example_writes_it(tmp_path):
    SAMPLES.tofile(path := tmp_path / "rec.bin")
    assert_holds(open_recording(path, 4, planar=True), SAMPLES)
    with pytest.raises(ValueError, match="interleaved or planar"):
        open_recording(path, 4)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(encode(SAMPLES)), "gzip"),
        (pickle.dumps(SAMPLES, 4), "pickle"),
        (b"0.5,0.25\n" * 64, "text"),
    ],
    ids=["gzip", "pickle", "text"],
)
def test_other_kinds_of_file_are_never_taken_for_samples(tmp_path, content, message):
    (tmp_path / "rec.ci8").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        open_recording(tmp_path / "rec.ci8")


def test_a_dataset_of_another_name_brings_its_metadata(tmp_path):
    save_sigmf(tmp_path / "rec", SAMPLES, "ci16_le", {"core:dataset": "rec.iq"})
    (tmp_path / "rec.sigmf-data").rename(tmp_path / "rec.iq")
    assert_holds(open_recording(tmp_path / "rec.iq"), SAMPLES)


def test_a_file_cut_within_a_sample(tmp_path):
    (path := tmp_path / "rec.cf32").write_bytes(encode(SAMPLES)[:-12])
    assert_holds(open_recording(path, 4, interleaved=True, verify=False), SAMPLES[:, :-1])
    for options in ({"interleaved": True}, {"planar": True, "verify": False}):
        with pytest.raises(ValueError, match="truncated"):
            open_recording(path, 4, **options)


@pytest.mark.parametrize("form", ["wav", "heimdall", "meta sink", "npz"])
def test_damage_gives_samples_or_a_message(tmp_path, form):
    warnings.simplefilter("ignore", FileWarning)
    path, few = tmp_path / "rec", SAMPLES[:2, :40]
    if form == "wav":
        soundfile.write(path, as_audio(few), 48000, format="RF64")
    elif form == "heimdall":
        path.write_bytes(heimdall_frame(0, few) + heimdall_frame(1, few))
    elif form == "meta sink":
        record_with_meta_sink(path, few, [time_tag(0, 0.5), tag(20, "rx_freq", 1e9)])
    else:
        np.savez_compressed(path := tmp_path / "rec.npz", x=few, fs=1e6)
    content, rng, n_refused = path.read_bytes(), np.random.default_rng(0), 0
    for _ in range(300):
        damaged = bytearray(content[: rng.choice([len(content), rng.integers(1, len(content))])])
        damaged[rng.integers(min(len(damaged), 256))] = rng.choice([0, 127, 255, rng.integers(256)])
        path.write_bytes(damaged)
        try:
            recording = open_recording(path)
            assert recording.read().shape == (recording.n_channels, recording.n_samples)
        except ValueError as error:
            assert "rec" in str(error)
            n_refused += 1
    assert n_refused
