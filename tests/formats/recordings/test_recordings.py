"""Every form of recording gives the samples that were written, or says what is wrong."""

import json
import os
import tarfile
import tracemalloc
import zipfile
from functools import partial

import numpy as np
import pytest
import sigmf
from gnuradio.sparsebeam.formats.recordings.recording import Capture
from gnuradio.sparsebeam.formats.recordings.recording_files import open_recording
from scipy.io import savemat

from support import recordings
from support.recordings import COMPONENTS, encode, exact_samples, save_sigmf

SAMPLES = exact_samples(12, 250)
assert_holds = partial(recordings.assert_holds, samples=SAMPLES)


def save_raw(folder, datatype="cf32_le", suffix=".bin"):
    paths = [folder / f"ch{n}{suffix}" for n in range(len(SAMPLES))]
    for path, channel in zip(paths, SAMPLES, strict=True):
        path.write_bytes(encode(channel, datatype))
    return paths


def save_collection(folder):
    """Its order is not the order of the names."""
    names = [save_sigmf(folder / f"rx.{20 - n}", row).name for n, row in enumerate(SAMPLES)]
    path = folder / "all.sigmf-collection"
    path.write_text(sigmf.SigMFCollection(names, base_path=folder).dumps())
    return path


def pack(folder, suffix):
    files, path = sorted(folder.iterdir()), folder / f"packed{suffix}"
    if suffix.endswith("zip"):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in files:
                archive.write(file, f"packed/{file.name}")
    else:
        with tarfile.open(path, "w:" + suffix.removeprefix(".sigmf").lstrip(".")) as archive:
            for file in files:
                archive.add(file, f"packed/{file.name}")
    for file in files:
        file.unlink()
    return path


def cut(path, n_bytes):
    os.truncate(path, path.stat().st_size - n_bytes)


@pytest.mark.parametrize("datatype", COMPONENTS)
def test_sigmf_in_each_datatype_agrees_with_the_library(tmp_path, datatype):
    path = save_sigmf(tmp_path / "rec", SAMPLES, datatype)
    recording = open_recording(path, 12)
    assert_holds(recording)
    assert (recording.samp_rate, recording.freq_hz) == (1e6, 300e6)
    np.testing.assert_array_equal(recording.read().T, sigmf.fromfile(str(path)).read_samples())


@pytest.mark.parametrize("name", ["rec.v2", "rec.v2.sigmf-data", "rec.*", ""])
def test_sigmf_by_stem_data_file_pattern_or_folder(tmp_path, name):
    save_sigmf(tmp_path / "rec.v2", SAMPLES)
    assert_holds(open_recording(tmp_path / name))


def test_sigmf_dataset_with_header_and_trailer(tmp_path):
    (tmp_path / "rec.iq").write_bytes(b"header" + encode(SAMPLES) + b"end")
    fields = {"core:dataset": "rec.iq", "core:trailing_bytes": 3, "core:sha512": None}
    captures = [{"core:sample_start": 0, "core:header_bytes": 6}]
    assert_holds(
        open_recording(save_sigmf(tmp_path / "rec", 0 * SAMPLES, "cf32_le", fields, captures))
    )


def test_captures_count_from_the_files_first_sample(tmp_path):
    captures = [
        {"core:sample_start": 1000, "core:frequency": 1e9, "core:datetime": "2026-01-01T00:00:00Z"},
        {"core:sample_start": 1100},
        {"core:sample_start": 1200, "core:frequency": 2e9},
    ]
    path = save_sigmf(tmp_path / "rec", SAMPLES, fields={"core:offset": 1000}, captures=captures)
    assert open_recording(path).captures == (
        Capture(0, 1e9, "2026-01-01T00:00:00Z"),
        Capture(100, 1e9),
        Capture(200, 2e9),
    )


def test_collection_keeps_its_own_order(tmp_path):
    assert_holds(open_recording(save_collection(tmp_path)))
    assert_holds(open_recording(tmp_path))


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
@pytest.mark.parametrize("content", ["interleaved", "collection", "one a channel"])
def test_archives(tmp_path, suffix, content):
    if content == "interleaved":
        save_sigmf(tmp_path / "rec", SAMPLES, "ci16_le")
    elif content == "collection":
        save_collection(tmp_path)
    else:
        for n, channel in enumerate(SAMPLES):
            save_sigmf(tmp_path / f"ch{n}", channel)
    path = pack(tmp_path, suffix)
    assert_holds(open_recording(path))
    cut(path, path.stat().st_size // 2 + 1)
    with pytest.raises(ValueError, match=r"truncated|lacks"):
        open_recording(path, 12).read()


def test_names_that_give_no_order_are_refused_in_a_folder_or_an_archive(tmp_path):
    for name, channel in zip(("north", "east"), SAMPLES, strict=False):
        save_sigmf(tmp_path / name, channel)
    with pytest.raises(ValueError, match="no channel order"):
        open_recording(tmp_path)
    with pytest.raises(ValueError, match="no channel order"):
        open_recording(pack(tmp_path, ".sigmf"))


def test_archive_written_by_the_library(tmp_path):
    sigmf.fromfile(str(save_sigmf(tmp_path / "rec", SAMPLES))).archive(str(tmp_path / "a.sigmf"))
    assert_holds(open_recording(tmp_path / "a.sigmf"))


@pytest.mark.parametrize("datatype", COMPONENTS)
def test_raw_files_in_natural_order(tmp_path, datatype):
    paths = save_raw(tmp_path, datatype)
    (tmp_path / "positions.csv").write_text("x,y")
    for given in (sorted(paths), tmp_path / "ch*.bin", tmp_path):
        assert_holds(open_recording(given, sample_format=datatype))


def test_raw_format_defaults_to_the_extension_then_to_cf32(tmp_path):
    assert_holds(open_recording(save_raw(tmp_path, "ci16_le", ".cs16")))
    assert_holds(open_recording(save_raw(tmp_path)))


def test_raw_files_with_unlike_names_keep_the_order_given(tmp_path):
    north, east = save_raw(tmp_path)[:2]
    paths = [north.rename(tmp_path / "north"), east.rename(tmp_path / "east")]
    assert_holds(open_recording(paths), samples=SAMPLES[:2])


@pytest.mark.parametrize("datatype", ["ci16_le", "ci8", "cu8"])
def test_raw_integers_are_not_taken_for_floats(tmp_path, datatype):
    (tmp_path / "rec.bin").write_bytes(encode(SAMPLES, datatype))
    with pytest.raises(ValueError, match="give its sample format"):
        open_recording(tmp_path / "rec.bin")


def test_one_raw_file_is_interleaved_only_on_request(tmp_path):
    (tmp_path / "rec.bin").write_bytes(encode(SAMPLES))
    assert_holds(open_recording(tmp_path / "rec.bin", 12, interleaved=True))
    with pytest.raises(ValueError, match=r"1 channel.*array has 12.*interleaved"):
        open_recording(tmp_path / "rec.bin", 12)


@pytest.mark.parametrize("dtype", ["<c8", ">c8", "<c16"])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("samples", [SAMPLES, SAMPLES.T], ids=["rows", "columns"])
def test_npy_in_any_layout(tmp_path, samples, order, dtype):
    np.save(tmp_path / "rec.npy", np.array(samples, dtype, order=order))
    assert_holds(open_recording(tmp_path / "rec.npy"))


def test_npy_of_integer_pairs(tmp_path):
    np.save(
        tmp_path / "rec.npy", np.frombuffer(encode(SAMPLES, "ci16_le"), "<i2").reshape(-1, 12, 2)
    )
    assert_holds(open_recording(tmp_path / "rec.npy"))


@pytest.mark.parametrize("samples", [SAMPLES, SAMPLES.T], ids=["rows", "columns"])
def test_mat_with_its_rate_and_frequency(tmp_path, samples):
    savemat(tmp_path / "rec.mat", {"x": samples, "Fs": 2e6, "fc": 915e6, "t": np.arange(250)})
    recording = open_recording(tmp_path / "rec.mat")
    assert_holds(recording)
    assert (recording.samp_rate, recording.freq_hz) == (2e6, 915e6)


def test_mat_with_two_arrays_needs_a_name(tmp_path):
    savemat(tmp_path / "rec.mat", {"before": 0 * SAMPLES, "after": SAMPLES}, do_compression=True)
    assert_holds(open_recording(tmp_path / "rec.mat", variable="after"))
    with pytest.raises(ValueError, match=r"before \(12, 250\), after"):
        open_recording(tmp_path / "rec.mat")


@pytest.mark.parametrize("suffix", [".npy", ".mat"])
@pytest.mark.parametrize(
    ("samples", "n_cut", "message"),
    [
        (SAMPLES.real, 0, "real-valued"),
        (SAMPLES, 96, "truncated"),
        (SAMPLES[:, :12], 0, "square"),
        (SAMPLES.reshape(3, 4, -1), 0, "channels by samples"),
        (SAMPLES[:11], 0, "11 channel.*array has 12"),
    ],
)
def test_unusable_arrays(tmp_path, suffix, samples, n_cut, message):
    path = tmp_path / f"rec{suffix}"
    np.save(path, samples) if suffix == ".npy" else savemat(path, {"x": samples})
    cut(path, n_cut)
    with pytest.raises(ValueError, match=message):
        open_recording(path, 12)


def test_mat_with_any_damaged_byte_is_refused(tmp_path):
    path = tmp_path / "rec.mat"
    savemat(path, {"x": SAMPLES[:2, :9]}, do_compression=True)
    content = path.read_bytes()
    for n in range(136, len(content)):
        path.write_bytes(content[:n] + bytes([content[n] ^ 0x55]) + content[n + 1 :])
        with pytest.raises(ValueError, match="not a MATLAB file"):
            open_recording(path)


def test_truncation_within_a_sample_is_found_on_opening(tmp_path):
    path = save_sigmf(tmp_path / "rec", SAMPLES)
    cut(path.with_suffix(".sigmf-data"), 8)
    with pytest.raises(ValueError, match="truncated"):
        open_recording(path)


def test_truncation_between_samples_fails_the_checksum(tmp_path):
    path = save_sigmf(tmp_path / "rec", SAMPLES)
    cut(path.with_suffix(".sigmf-data"), 96)
    with pytest.raises(ValueError, match="checksum"):
        open_recording(path).read()
    assert_holds(open_recording(path, verify=False), samples=SAMPLES[:, :-1])


def test_damage_in_a_collections_last_channel_fails_the_checksum(tmp_path):
    path = save_collection(tmp_path)
    (tmp_path / "rx.9.sigmf-data").write_bytes(encode(SAMPLES[0]))
    with pytest.raises(ValueError, match=r"rx\.9.*checksum"):
        open_recording(path).read()


def test_lengths_that_differ_by_a_buffer_give_the_shortest(tmp_path):
    cut(save_raw(tmp_path)[10], 8 * 50)
    with pytest.warns(UserWarning, match=r"ch0\.bin has 250 samples.*ch10\.bin has 200"):
        assert_holds(open_recording(tmp_path), samples=SAMPLES[:, :200])


@pytest.mark.filterwarnings("ignore:the channels have unequal lengths")
@pytest.mark.parametrize(("short", "long"), [(10**6, 10**6 + 200_000), (1000, 50_000)])
def test_a_larger_difference_is_refused_unless_the_user_insists(tmp_path, short, long):
    for n, length in enumerate((long, short, short + 8191)):
        (tmp_path / f"ch{n}").touch()
        os.truncate(tmp_path / f"ch{n}", 8 * length)
    with pytest.raises(ValueError, match=f"ch0 has {long} samples.*ch1 has {short}.*no-verify"):
        open_recording(tmp_path)
    assert open_recording(tmp_path, verify=False).n_samples == short


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fields": {"core:datatype": "ri16_le"}}, "real-valued"),
        ({"fields": {"core:datatype": "complex"}}, "sample format"),
        ({"fields": {"core:num_channels": 0}}, "core:num_channels"),
        ({"fields": {"Core:Num_Channels": 2}}, "must be spelled"),
        ({"fields": {"core:sample_rate": "fast"}}, "core:sample_rate"),
        ({"fields": {"core:sample_rate": 2e6}}, "different sample rates"),
        ({"captures": [{"core:sample_start": 0, "core:frequency": 1e9}]}, "different frequencies"),
        ({"captures": [3]}, "list of objects"),
        ({"annotations": [{"core:sample_start": 200, "core:sample_count": 99}]}, "truncated"),
    ],
)
def test_faulty_metadata(tmp_path, change, message):
    save_sigmf(tmp_path / "ch0", SAMPLES[0])
    save_sigmf(tmp_path / "ch1", SAMPLES[1], **change)
    with pytest.raises(ValueError, match=message):
        open_recording(tmp_path)


def test_metadata_saved_by_a_windows_editor(tmp_path):
    path = save_sigmf(tmp_path / "rec", SAMPLES)
    text = json.dumps(json.loads(path.read_text()), indent=1).replace("\n", "\r\n")
    path.write_bytes(text.encode("utf-16"))
    assert_holds(open_recording(path))


def test_missing_empty_and_repeated_files(tmp_path):
    (tmp_path / "empty.bin").touch()
    for paths, message in [
        (tmp_path / "absent", "no recording at"),
        (tmp_path / "empty.bin", "no samples"),
        ([tmp_path / "empty.bin"] * 2, "named twice"),
        ([], "number of files"),
        ("", "name of a file"),
    ]:
        with pytest.raises(ValueError, match=message):
            open_recording(paths)


@pytest.mark.parametrize("form", ["pair", "archive", "npy"])
def test_reading_holds_one_chunk_at_a_time(tmp_path, form):
    samples = np.zeros((4, 1 << 18), np.complex64)
    if form == "npy":
        np.save(path := tmp_path / "rec.npy", samples)
    else:
        path = save_sigmf(tmp_path / "rec", samples)
    if form == "archive":
        path = pack(tmp_path, ".sigmf.zip")
    tracemalloc.start()
    n_read = sum(chunk.size for chunk in open_recording(path).chunks(4096))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert n_read == samples.size
    assert peak < samples.nbytes / 8
