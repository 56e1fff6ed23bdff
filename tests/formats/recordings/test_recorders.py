"""What recorders leave on disk, including when they are stopped or overrun their format."""

import os
import struct
import tarfile
import tracemalloc
import wave
import zlib

import h5py
import numpy as np
import pmt
import pytest
import soundfile
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam import open_recording
from gnuradio.sparsebeam.formats.notices import FileWarning
from scipy.io import savemat

from support.recordings import assert_holds, encode, exact_samples, save_sigmf

pytestmark = [pytest.mark.timeout(60), pytest.mark.filterwarnings("error::UserWarning")]

SAMPLES = exact_samples(4, 1000)
PAIRS = np.frombuffer(encode(SAMPLES, "ci16_le"), "<i2").reshape(-1, 4, 2)
LIST = b"LIST" + struct.pack("<I", 4) + b"INFO"


def save_wav(path, stated=None, rate=2_000_000, trailer=b""):
    with wave.open(str(path), "wb") as file:
        file.setparams((8, 2, rate, 0, "NONE", ""))
        file.writeframes(PAIRS.tobytes())
    content = bytearray(path.read_bytes() + trailer)
    if stated is not None:
        content[4:8] = struct.pack("<I", min(stated + 36, 2**32 - 1) if stated else 0)
        content[40:44] = struct.pack("<I", stated)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("stated", [0, 4096, 2**31 - 1, 2**32 - 1])
def test_a_wav_that_was_never_finished(tmp_path, stated):
    with pytest.warns(FileWarning, match="its header says"):
        assert_holds(open_recording(save_wav(tmp_path / "a.wav", stated, trailer=b"abc")), SAMPLES)


@pytest.mark.parametrize("container", ["WAV", "RF64"])
def test_a_wav_that_libsndfile_has_not_closed(tmp_path, container):
    with soundfile.SoundFile(tmp_path / "a.wav", "w", 10**6, 8, "PCM_24", format=container) as file:
        file.write(PAIRS.reshape(-1, 8))
        file.flush()
        with pytest.warns(FileWarning, match="its header says"):
            assert_holds(open_recording(tmp_path / "a.wav"), SAMPLES)


@pytest.mark.parametrize("trailer", [LIST, b"TAG" + bytes(125), b"ID3\4" + bytes(60)])
def test_what_follows_the_samples_of_a_wav_is_not_samples(tmp_path, trailer):
    assert_holds(open_recording(save_wav(tmp_path / "a.wav", trailer=trailer)), SAMPLES)


@pytest.mark.parametrize(
    ("stated", "trailer"), [(2**30, b""), (2**30, LIST * 4), (2**32 - 1, b""), (0, b"")]
)
def test_a_wav_of_5_gib(tmp_path, stated, trailer):
    path = save_wav(tmp_path / "a.wav", stated)
    with path.open("r+b") as file:
        file.seek(44 + (5 << 30) - PAIRS.nbytes)
        file.write(PAIRS.tobytes() + trailer)
    tracemalloc.start()
    with pytest.warns(FileWarning, match="over 4 GiB"):
        recording = open_recording(path)
    assert recording.n_samples == (5 << 30) // 16
    assert_holds(recording.excerpt(recording.n_samples - 1000, recording.n_samples), SAMPLES)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    path.unlink()
    assert peak < 8 << 20


def test_a_wav_at_an_audio_rate_may_be_microphones(tmp_path):
    with pytest.warns(FileWarning, match="8 channels.*4 antennas.*microphones"):
        open_recording(save_wav(tmp_path / "a.wav", rate=48000))


def save_sdriq(path, channel, bits=16, stamp=1_767_607_200_250):
    header = struct.pack("<IQQII", 2_048_000, 5_800_000_000, stamp, bits, 0)
    values = (np.ascontiguousarray(channel).view("f4") * 2 ** (bits - 1)).astype(
        "<i2" if bits == 16 else "<i4"
    )
    path.write_bytes(header + struct.pack("<I", zlib.crc32(header)) + values.tobytes())


@pytest.mark.parametrize("bits", [16, 24])
@pytest.mark.parametrize(
    ("stamp", "time"), [(1_767_607_200_250, "00.250Z"), (1_767_607_200, "00Z")]
)
def test_sdriq(tmp_path, bits, stamp, time):
    for m, channel in enumerate(SAMPLES):
        save_sdriq(tmp_path / f"rx{m}.any", channel, bits, stamp)
    assert_holds(recording := open_recording(tmp_path), SAMPLES)
    assert (recording.samp_rate, recording.freq_hz) == (2.048e6, 5.8e9)
    assert recording.captures[0].time == f"2026-01-05T10:00:{time}"


def test_sdriq_stamps_alone_do_not_move_the_channels(tmp_path):
    samples = exact_samples(2, 9000)
    for m, channel in enumerate(samples):
        save_sdriq(tmp_path / f"rx{m}.sdriq", channel, stamp=1_767_607_200_000 + m)
    with pytest.warns(FileWarning, match="too rough.*--align"):
        assert_holds(open_recording(tmp_path), samples)


def test_sdriq_with_a_damaged_header(tmp_path):
    save_sdriq(path := tmp_path / "a.sdriq", SAMPLES[0])
    path.write_bytes(b"\1" + path.read_bytes()[1:])
    with pytest.raises(ValueError, match="fails its checksum"):
        open_recording(path)
    assert_holds(open_recording(path, verify=False), SAMPLES[:1])
    os.truncate(path, 20)
    with pytest.raises(ValueError, match="truncated"):
        open_recording(path)


ORIGIN = 1_767_607_200 * 10_000 + 37  # not at the start of a file


def save_digital_rf(folder, values, runs, is_continuous, freq_hz=None):
    """values is (samples, subchannels, ...), and runs the spans of it to write."""
    drf = pytest.importorskip("digital_rf")
    (folder / "metadata").mkdir(parents=True)
    options = {"num_subchannels": values.shape[1], "is_continuous": is_continuous}
    with drf.DigitalRFWriter(
        str(folder), values.dtype, 1, 10, ORIGIN, 10_000, 1, marching_periods=False, **options
    ) as writer:
        for start, stop in runs:
            writer.rf_write(
                np.ascontiguousarray(values[start:stop].reshape(stop - start, -1)), start
            )
    metadata = drf.DigitalMetadataWriter(str(folder / "metadata"), 3600, 1, 10_000, 1, "metadata")
    for index, hz in (freq_hz or {}).items():
        metadata.write(ORIGIN + index, {"center_frequencies": np.full(values.shape[1], hz)})


@pytest.mark.parametrize("is_continuous", [True, False])
@pytest.mark.parametrize("values", [PAIRS, SAMPLES.T], ids=["int16", "complex64"])
def test_digital_rf_from_its_own_writer(tmp_path, values, is_continuous):
    tunings = {0: 440e6, 800: 450e6}
    save_digital_rf(
        tmp_path / "ch2", values[:, :3], [(0, 300), (650, 1000)], is_continuous, tunings
    )
    save_digital_rf(tmp_path / "ch10", values[:, 3:], [(20, 990)], is_continuous)
    with pytest.warns(FileWarning, match="cover different times"):
        recording = open_recording(tmp_path)
    assert_holds(recording, np.hstack([SAMPLES[:, 20:300], SAMPLES[:, 650:990]]))
    captures = [(c.start, c.freq_hz, c.global_index - ORIGIN) for c in recording.captures]
    assert captures == [(0, 440e6, 20), (280, 440e6, 650), (430, 450e6, 800)]
    assert (recording.samp_rate, recording.gaps) == (1e4, [280])
    assert recording.captures[0].time.startswith("2026-01-05T10:00:00.0057")
    assert_holds(open_recording(tmp_path / "ch10" / "drf_properties.h5"), SAMPLES[3:, 20:990])


def test_digital_rf_with_padding_within_a_file_or_a_damaged_file(tmp_path):
    save_digital_rf(tmp_path / "a", PAIRS, [(0, 100), (110, 1000)], True)
    assert_holds(open_recording(tmp_path), SAMPLES * ~np.isin(range(1000), range(100, 110)))
    os.truncate(sorted(tmp_path.glob("a/*/rf@*"))[3], 100)
    with pytest.raises(ValueError, match="damaged"):
        open_recording(tmp_path)


def test_damaged_digital_rf_metadata_is_named_and_left_in_place(tmp_path):
    save_digital_rf(tmp_path / "a", PAIRS, [(0, 1000)], True, {0: 440e6})
    [path] = tmp_path.glob("a/metadata/*/*.h5")
    os.truncate(path, 100)
    os.utime(path, (0, 0))
    with pytest.warns(FileWarning, match="damaged"):
        assert_holds(open_recording(tmp_path), SAMPLES)
    assert path.exists()


def test_a_matlab_struct(tmp_path):
    fields = {"iq": SAMPLES.T, "note": "roof", "t": np.arange(9), "radio": {"fs": 2e6, "fc": 1e9}}
    savemat(path := tmp_path / "a.mat", {"rec": fields})
    for variable in (None, "rec", "rec.iq"):
        assert_holds(recording := open_recording(path, variable=variable), SAMPLES)
    assert (recording.samp_rate, recording.freq_hz) == (2e6, 1e9)
    savemat(path, {"x": SAMPLES, "settings": {"taps": np.ones(9, complex)}})
    assert_holds(open_recording(path), SAMPLES)
    savemat(path, {"rx": np.array([(row,) for row in SAMPLES], [("iq", object)])})
    assert_holds(open_recording(path), SAMPLES)


@pytest.mark.parametrize("names", ["r,i", "real,imag"])
def test_hdf5_integer_fields_are_scaled_like_other_integers(tmp_path, names):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["x"] = np.rec.fromarrays([PAIRS[..., 0], PAIRS[..., 1]], names=names)
    assert_holds(open_recording(tmp_path / "a.h5"), SAMPLES)


def record(path, relative_rate, segment, tags=()):
    sink = blocks.file_meta_sink(
        32, str(path), 1e6, relative_rate, blocks.GR_FILE_FLOAT, True, segment, pmt.make_dict()
    )
    top = gr.top_block()
    tags = [gr.tag_utils.python_to_tag((n, pmt.intern(key), value)) for n, key, value in tags]
    top.connect(blocks.vector_source_c(SAMPLES.T.ravel(), False, 4, tags), sink)
    top.run()
    sink.close()
    return path


@pytest.mark.parametrize("relative_rate", [0.1, 1 / 3, 48 / 125, 4])
@pytest.mark.parametrize("segment", [250, 300])
def test_the_file_meta_sinks_relative_rate(tmp_path, relative_rate, segment):
    with pytest.warns(FileWarning, match="relative rate"):
        recording = open_recording(record(tmp_path / "a", relative_rate, segment))
    assert (recording.samp_rate, recording.gaps) == (pytest.approx(1e6 * relative_rate), [])
    tagged = record(tmp_path / "b", relative_rate, segment, [(0, "rx_rate", pmt.from_double(2e6))])
    assert open_recording(tagged).samp_rate == pytest.approx(2e6 * relative_rate)


def test_timed_bursts_are_not_taken_for_a_relative_rate(tmp_path):
    times = [pmt.make_tuple(pmt.from_uint64(n), pmt.from_double(0)) for n in range(4)]
    path = record(tmp_path / "a", 1, 10**6, [(250 * n, "rx_time", t) for n, t in enumerate(times)])
    recording = open_recording(path)
    assert (recording.samp_rate, recording.gaps) == (1e6, [250, 500, 750])


@pytest.mark.parametrize("zero", [127.5, 127.38, 128])
@pytest.mark.parametrize("form", ["raw", "sigmf"])
def test_cu8_is_read_about_its_own_zero_even_under_a_jammer(tmp_path, zero, form):
    samples = sb.Scene.of(sb.ula(4), 30, 5, [-40], 28).draw(20_000, np.random.default_rng(2))[0]
    codes = np.round(np.ascontiguousarray(samples.T, complex).view(float) + zero).astype("u1")
    path = save_sigmf(tmp_path / "a", samples * 0, "cu8", {"core:sha512": None})
    codes.tofile(path.with_suffix(".sigmf-data"))
    if form == "raw":
        for m in range(4):
            codes[:, 2 * m : 2 * m + 2].tofile(tmp_path / f"ch{m}.cu8")
    error = 128 * open_recording(path if form == "sigmf" else tmp_path / "ch*").read() - samples
    assert abs(error.mean()) < 0.02  # half a step on I and on Q would be 0.71


def test_a_damaged_sigmf_gz_is_refused(tmp_path):
    meta = save_sigmf(tmp_path / "a", SAMPLES, fields={"core:sha512": None})
    with tarfile.open(path := tmp_path / "a.sigmf.gz", "w:gz", compresslevel=0) as archive:
        for file in (meta, meta.with_suffix(".sigmf-data")):
            archive.add(file, file.name)
    content = bytearray(path.read_bytes())
    content[20_000] ^= 1
    path.write_bytes(content)
    with pytest.raises(ValueError, match="CRC"):
        open_recording(path)


def test_a_capture_past_the_end_is_ignored(tmp_path):
    captures = [{"core:sample_start": 0}, {"core:sample_start": 5000, "core:header_bytes": 3}]
    with pytest.warns(FileWarning, match="past the end"):
        assert_holds(
            open_recording(save_sigmf(tmp_path / "a", SAMPLES, captures=captures)), SAMPLES
        )


def test_an_unknown_extension_is_refused_unless_it_is_optional(tmp_path):
    def save(name, optional):
        listed = [{"name": name, "version": "1.0.0", "optional": optional}]
        return save_sigmf(tmp_path / "a", SAMPLES, fields={"core:extensions": listed})

    assert_holds(open_recording(save("scrambler", True)), SAMPLES)
    assert_holds(open_recording(save("spatial", False)), SAMPLES)
    with pytest.raises(ValueError, match="extension 'scrambler'"):
        open_recording(save("scrambler", False))


def test_a_spatial_field_that_is_not_finite_is_dropped(tmp_path):
    aperture = {"spatial:aperture_bearing": {"azimuth": np.nan}, "spatial:aperture_rotation": 3}
    path = save_sigmf(tmp_path / "a", SAMPLES, captures=[{"core:sample_start": 0, **aperture}])
    with pytest.warns(FileWarning, match="aperture_bearing is not finite"):
        assert open_recording(path).captures[0].aperture == {"spatial:aperture_rotation": 3}
