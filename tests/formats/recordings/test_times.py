"""Files that began at different times, follow one another, or have gaps."""

import json
import warnings

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.cli.main import main
from gnuradio.sparsebeam.formats.notices import FileWarning

from support.recordings import assert_holds, encode, exact_samples, save_sigmf

pytestmark = [pytest.mark.timeout(60), pytest.mark.filterwarnings("error::UserWarning")]

OWN = exact_samples(3, 6000)  # the channels share nothing
SHARED = (exact_samples(1, 6000, seed=1) + OWN / 8).astype(np.complex64)


def stamp(seconds, digits=9):
    return f"2026-01-05T10:00:{seconds:0{digits + 3}.{digits}f}Z"


def save(stem, samples, *times, rate=1e6, step=1000, fields=None):
    captures = [
        {"core:sample_start": step * n, "core:frequency": 1e9, "core:datetime": time}
        for n, time in enumerate(times or [None])
    ]
    fields = {"core:sample_rate": rate} | (fields or {})
    return save_sigmf(stem, samples, fields=fields, captures=captures)


def opened(*arguments, says, **options):
    with pytest.warns(FileWarning, match=says):
        return sb.open_recording(*arguments, **options)


@pytest.mark.parametrize("samples", [OWN, SHARED], ids=["noise", "a source"])
@pytest.mark.parametrize("rate", [48e3, 2.4e6, 61.44e6])
@pytest.mark.parametrize("starts", [(0, 1, 0), (4000, 0, 37)])
def test_start_times_put_the_channels_in_step(tmp_path, samples, rate, starts):
    for m, start in enumerate(starts):
        save(tmp_path / f"{m}", samples[m, start : 6000 - m], stamp(start / rate), rate=rate)
    recording = opened(tmp_path, says="put them in step")
    assert_holds(recording, samples[:, max(starts) : 5998])
    assert recording.captures[0].time == stamp(max(starts) / rate)


def test_time_zones_are_one_clock(tmp_path):
    save(tmp_path / "ch0", OWN[0], "2026-01-05T10:00:00Z")
    save(tmp_path / "ch1", OWN[1, 500:], "2026-01-05 04:30:00.0005-05:30")
    assert_holds(opened(tmp_path, says="500, 0"), OWN[:2, 500:])


@pytest.mark.parametrize("late_s", [0.0007, 2])
def test_samples_that_are_in_step_overrule_the_stamps(tmp_path, late_s):
    for m, channel in enumerate(SHARED):
        save(tmp_path / f"ch{m}", channel, stamp(m * late_s))
    assert_holds(opened(tmp_path, says="agree better as they are"), SHARED)


def test_a_tone_does_not_overrule_the_stamps(tmp_path):
    samples = (np.exp(0.3j * np.arange(6000)) + OWN / 8).astype(np.complex64)
    for m, channel in enumerate(samples):
        save(tmp_path / f"ch{m}", channel[100 * m :], stamp(m * 1e-4))
    assert_holds(opened(tmp_path, says="put them in step"), samples[:, 200:])


def test_stamps_coarser_than_a_sample_point_to_align(tmp_path):
    for m in range(2):
        save(tmp_path / f"ch{m}", OWN[m], stamp(m * 1e-5, 6), rate=20e6)
    opened(tmp_path, says="--align")


def test_channels_that_share_no_moment_are_refused_unless_the_user_insists(tmp_path):
    for m, channel in enumerate(OWN):
        save(tmp_path / f"ch{m}", channel, stamp(m))
    with pytest.raises(ValueError, match="share no moment"):
        sb.open_recording(tmp_path)
    assert_holds(sb.open_recording(tmp_path, start_times=False), OWN)


@pytest.mark.parametrize("evidence", ["times", "offsets", "names", "the user"])
def test_consecutive_files_are_joined(tmp_path, evidence):
    names = {"times": ["noon", "dusk", "a"], "names": ["x_part9", "x_part10", "x_part11"]}
    for n, (start, stop) in enumerate([(0, 1000), (1000, 5500), (5500, 6000)]):
        path = tmp_path / names.get(evidence, ["rx_0", "rx_1", "rx_2"])[n]
        time = stamp(start / 1e6) if evidence == "times" else None
        save(
            path, OWN[:, start:stop], time, fields={"core:offset": start * (evidence == "offsets")}
        )
    recording = opened(tmp_path, says="joined 3", consecutive=evidence == "the user")
    assert_holds(recording, OWN)
    assert recording.gaps == []


def test_files_that_may_be_consecutive_are_stacked_with_a_notice(tmp_path):
    for n in range(2):
        np.save(tmp_path / f"rec{n}.npy", OWN)
    assert opened(tmp_path, says="6 antennas.*--consecutive").n_channels == 6
    assert sb.open_recording(tmp_path, 6).n_channels == 6


def test_two_radios_with_one_start_time_are_stacked_in_silence(tmp_path):
    for n in range(2):
        save(tmp_path / f"radio{n}", OWN, stamp(0))
    assert sb.open_recording(tmp_path).n_channels == 6


def test_a_file_for_each_channel_and_period_with_one_period_missing(tmp_path):
    for m, channel in enumerate(OWN):
        for n in (0, 1, 3):
            save(tmp_path / f"ch{m}_{n}", channel[1000 * n :][:1000], stamp(n / 1000))
    recording = opened(tmp_path, says="joined 3")
    assert_holds(recording, np.hstack([OWN[:, :2000], OWN[:, 3000:4000]]))
    assert "before sample 2000" in recording.describe_gaps()
    assert "1000 samples (0.001 s)" in recording.describe_gaps()
    (tmp_path / "ch1_3.sigmf-meta").unlink()
    with pytest.raises(ValueError, match="Is a file missing"):
        sb.open_recording(tmp_path)


def test_raw_files_are_joined_on_request(tmp_path):
    for n, half in enumerate(np.split(OWN, 2, axis=1)):
        (tmp_path / f"all{n}").write_bytes(encode(half))
        for m, channel in enumerate(half):
            (tmp_path / f"ch{m}_{n}").write_bytes(encode(channel))
    assert_holds(opened(tmp_path / "ch*", says="joined 2", consecutive=True), OWN)
    options = {"interleaved": True, "consecutive": True}
    assert_holds(opened(tmp_path / "all*", 3, says="joined 2", **options), OWN)


def test_damage_in_one_of_consecutive_files_fails_its_checksum(tmp_path):
    for n, third in enumerate(np.split(OWN, 3, axis=1)):
        save(tmp_path / f"part{n}", third)
    (tmp_path / "part1.sigmf-data").write_bytes(encode(OWN[:, :2000]))
    with pytest.raises(ValueError, match=r"part1.*checksum"):
        opened(tmp_path, says="joined").read()


@pytest.mark.parametrize(
    ("seconds", "digits", "lost"),
    [
        ((0, 0.001, 0.002, 0.003), 6, {}),
        ((0, 0.001, 0.002002, 0.003002), 6, {2000: 2}),
        ((0, 5, 5.001, 9), 3, {1000: 4_999_000, 3000: 3_998_000}),
        ((0, 0.0012, 0.00205, 0.0031), 6, {}),  # a computer's clock
        ((0, 0.0012, 0.00205, 1.00305), 6, {3000: 1_000_000}),
        ((0, 0, 0, 0), 6, {}),
    ],
)
def test_times_show_the_gaps_between_captures(tmp_path, seconds, digits, lost):
    recording = sb.open_recording(save(tmp_path / "a", OWN, *(stamp(s, digits) for s in seconds)))
    missing = {n: recording.capture_at(n).n_lost - recording.capture_at(n - 1).n_lost for n in lost}
    assert (recording.gaps, missing) == (list(lost), lost)


def test_channels_whose_stamps_part_ways_are_named(tmp_path):
    for m, second in enumerate((0.001, 0.00103)):
        save(tmp_path / f"ch{m}", OWN[m], stamp(0), stamp(second))
    opened(tmp_path, says="30 samples out of step from sample 1000.*--align")


def test_a_gap_reaches_the_blocks_as_unix_time_and_the_user_as_a_notice(tmp_path, capsys):
    path = save(tmp_path / "rec", SHARED, stamp(0.5), stamp(0.501), stamp(2.25))
    with pytest.warns(FileWarning, match="a gap before sample 2000"):
        source = sb.recording_source(path)
    top, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in SHARED]
    for port, sink in enumerate(sinks):
        top.connect((source, port), sink)
    top.run()
    times = {t.offset: pmt.to_python(t.value) for t in sinks[2].tags() if str(t.key) == "rx_time"}
    assert times == {0: (1_767_607_200, 0.5), 2000: (1_767_607_202, 0.25)}

    assert main(["process", str(path), "-L2", "--power-inversion", "-o", f"{tmp_path}/beam"]) == 0
    assert "a gap before sample 2000" in capsys.readouterr().err
    assert sb.open_recording(tmp_path / "beam").gaps == [2000]


@pytest.mark.parametrize("time", ["0001-01-01T00:00:00+01:00", "9999-12-31T23:59:59-05:00", "x", 7])
def test_an_impossible_date_costs_only_the_date(tmp_path, time):
    path = save(tmp_path / "rec", SHARED, time)
    assert opened(path, says="core:datetime").captures[0].time is None
    warnings.simplefilter("ignore")
    assert main(["process", str(path), "-L2", "--power-inversion", "-o", f"{tmp_path}/beam"]) == 0
    assert (
        "core:datetime" not in json.loads((tmp_path / "beam.sigmf-meta").read_text())["captures"][0]
    )
