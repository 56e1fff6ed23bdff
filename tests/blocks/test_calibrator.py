"""The Calibrator in real flowgraphs."""

from datetime import datetime, timezone

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb

from support.flowgraphs import Inbox, feed, post, run, running, tag, through, uhd_tags, wait_until
from support.references import heard, noise, phase_error_deg, random_response, tone

QUICK = {"snapshots": 2048, "settle": 0}


@pytest.fixture
def rng():
    return np.random.default_rng(11)


def measure(block, streams, tags=()):
    """The calibration messages and the reports from a finite run."""
    top = gr.top_block()
    feed(top, streams, block, tags=tags)
    inboxes = Inbox(top, block, "calibration"), Inbox(top, block, "report")
    run(top)
    return [list(inbox) for inbox in inboxes]


def test_delivers_from_a_stream_that_is_just_long_enough(rng, tmp_path):
    truth = random_response(rng, 12)
    streams = heard(rng, noise(rng, 4096 + 8192), truth)
    streams[:, :4096] = heard(rng, noise(rng, 4096), truth.conj())  # still settling
    block = sb.calibrator(12, path=tmp_path / "cal.json")
    [message], [report] = measure(block, streams, uhd_tags(0, 5.0, 1e6, 915e6))

    assert phase_error_deg(message["calibration"]["response"], truth) <= 1
    assert report["accepted"]
    assert report["offset"] == 4096
    assert report["gain_db"] == pytest.approx(20 * np.log10(abs(truth / truth[0])), abs=0.1)
    assert report["phase_deg"] == pytest.approx(np.angle(truth / truth[0], deg=True), abs=1)
    saved = sb.read_calibration(tmp_path / "cal.json")
    assert saved.response == pytest.approx(block.calibration.response)
    assert (saved.freq_hz, saved.delays) == (915e6, (0,) * 12)
    age = datetime.now(timezone.utc) - datetime.fromisoformat(saved.time)
    assert 0 <= age.total_seconds() < 120


def test_a_stream_that_ends_early_is_fitted_on_what_came(rng, tmp_path):
    truth = random_response(rng, 3)
    block = sb.calibrator(3, settle=0, path=tmp_path / "cal.json")
    measure(block, heard(rng, noise(rng, 1000), truth))
    assert phase_error_deg(sb.read_calibration(tmp_path / "cal.json").response, truth) < 1


def test_a_source_at_a_known_direction_follows_the_tuning(rng):
    array, truth = sb.uca(5, freq_hz=400e6), random_response(rng, 5)
    arrival = sb.Array(array.positions_m, 300e6).steering(70, 10)
    block = sb.calibrator(5, array=array, az_deg=70, el_deg=10, **QUICK)
    measure(block, heard(rng, tone(rng, 2048), truth * arrival), [tag(0, "rx_freq", 300e6)])
    assert phase_error_deg(block.calibration.response, truth) < 1
    assert (block.calibration.freq_hz, block.calibration.delays) == (300e6, ())


@pytest.mark.parametrize(
    ("seconds", "freq_hz", "first_sample"),
    [(9.0, 1e9, 1500), (5.0015, 2e9, 1600), (5.0015, 1e9, 100)],
    ids=["overflow", "retune", "tags that change nothing"],
)
def test_no_measurement_spans_a_gap_or_a_retune(rng, seconds, freq_hz, first_sample):
    truth = random_response(rng, 3)
    streams = heard(rng, noise(rng, 4000), truth)
    streams[1, :first_sample] *= -1
    tags = uhd_tags(0, 5.0, 1e6, 1e9) + uhd_tags(1500, seconds, 1e6, freq_hz)
    [message], [report] = measure(sb.calibrator(3, 2048, settle=100), streams, tags)
    assert (report["offset"], report["freq_hz"]) == (first_sample, freq_hz)
    assert phase_error_deg(message["calibration"]["response"], truth) < 1


def test_a_poor_fit_is_refused_and_the_old_file_stays(rng, tmp_path):
    streams = heard(rng, noise(rng, 2048), random_response(rng, 4))
    streams[2] = noise(rng, 2048)
    (path := tmp_path / "cal.json").write_text("older")
    messages, [report] = measure(sb.calibrator(4, path=path, **QUICK), streams)
    assert not messages
    assert not report["accepted"]
    assert report["faults"] == {2: "shares too little"}
    assert "channel 2" in report["status"]
    assert path.read_text() == "older"


@pytest.mark.parametrize("name", ["missing/cal.json", "."])
def test_a_failed_save_loses_nothing(rng, tmp_path, name):
    block = sb.calibrator(2, path=tmp_path / name, **QUICK)
    [message], [report] = measure(block, heard(rng, noise(rng, 2048), [1, 1j]))
    assert message["calibration"]["response"] == pytest.approx([1, 1j], abs=0.02)
    assert report["accepted"]
    assert "not saved" in report["status"]


@pytest.mark.parametrize(("other", "is_named"), [(0, False), (0.2, True)])
def test_a_second_source_is_named(rng, other, is_named):
    sources = rng.normal(size=(7, 16384, 2)) @ [1, 1j]
    streams = sources[0] + other * np.outer(sb.ula(5).steering(40), sources[1]) + 0.2 * sources[2:]
    block = sb.calibrator(5)
    measure(block, streams)
    assert block.report["accepted"]
    assert ("a second source about 1" in block.report["status"]) == is_named


def measure_in_turn(block, *stretches):
    """The reports. A tag cannot ask for a measurement, so each stretch is a run of its own."""
    return [measure(block, streams)[1][0] for streams in stretches]


@pytest.mark.parametrize("keep_better", [True, False])
def test_a_jammer_does_not_cost_a_good_calibration(rng, tmp_path, keep_better):
    truth = random_response(rng, 5)
    clean, again = (heard(rng, noise(rng, 2048), truth) for _ in range(2))
    jammed = clean + 6 * np.outer(truth * sb.ula(5).steering(40), noise(rng, 2048))
    block = sb.calibrator(5, path=tmp_path / "cal.json", keep_better=keep_better, **QUICK)
    reports = measure_in_turn(block, clean, again, jammed)
    assert [report["accepted"] for report in reports] == [True, True, not keep_better]
    assert (phase_error_deg(block.calibration.response, truth) < 1) == keep_better
    good = tmp_path / ("cal.json" if keep_better else "cal.old1.json")
    assert phase_error_deg(sb.read_calibration(good).response, truth) < 1
    assert len(list(tmp_path.iterdir())) == 2 - keep_better


def test_an_earlier_runs_file_is_kept(rng, tmp_path):
    (tmp_path / "cal.json").write_text("older")
    block = sb.calibrator(2, path=tmp_path / "cal.json", **QUICK)
    [report] = measure_in_turn(block, heard(rng, noise(rng, 2048), [1, 1j]))
    assert (tmp_path / "cal.old1.json").read_text() == "older"
    assert "cal.old1.json" in report["status"]


def test_delays_are_named(rng):
    streams = heard(rng, noise(rng, 2048), np.ones(3), delays=[0, 5, 0])
    [message], [report] = measure(sb.calibrator(3, **QUICK), streams)
    assert list(message["calibration"]["delays"]) == [0, 5, 0]
    assert "channel 1 lags by 5 samples" in report["status"]


@pytest.mark.parametrize("most_at_once", [50, 4096])
def test_pass_through_takes_the_delays_out_and_keeps_the_tags(rng, most_at_once):
    streams = heard(rng, noise(rng, 8000), random_response(rng, 3), delays=[200, 0, 77])
    block = sb.calibrator(3, pass_through=True, **QUICK)
    block.set_max_noutput_items(most_at_once)
    result = through(block, streams, {0: [tag(7000, "mine", 1)], 1: [tag(7000, "other", 1)]})
    assert np.array_equal(result.beams[:, :2048], streams[:, :2048])
    for output, stream, hold in zip(result.beams, streams, [0, 200, 123], strict=True):
        assert np.array_equal(output[2048:], stream[2048 - hold : 8000 - hold])
    assert [(t.offset, str(t.key)) for t in result.tags] == [(7000, "mine")]


def test_measures_once_for_each_command_and_survives_bad_ones(rng):
    top, block = gr.top_block(), sb.calibrator(2, on_start=False, **QUICK)
    feed(top, heard(rng, noise(rng, 4096), [1, -1]), block, repeat=True)
    reports = Inbox(top, block, "report")
    with running(top):
        for bad in ("go", {"calibrate": "soon"}, {"calibrate": True, "settle": -1}):
            post(block, "cmd", bad)
        post(block, "cmd", {"calibrate": False, "freq_hz": 5e8})
        wait_until(lambda: block.settings.freq_hz)
        seen = block.nitems_read(0)
        wait_until(lambda: block.nitems_read(0) > seen + 100_000)
        assert block.report is None
        post(block, "cmd", pmt.cons(pmt.intern("calibrate"), pmt.from_long(1)))
        assert reports.wait_for()["freq_hz"] == 5e8
        block.set_min_quality(0.9999)
        block.calibrate()
        reports.wait_for(lambda report: not report["accepted"])
    assert len(reports) == 2
    assert block.calibration.response == pytest.approx([1, -1], abs=0.02)


def test_lock_and_unlock_do_not_calibrate_again(rng):
    top, block = gr.top_block(), sb.calibrator(2, **QUICK)
    feed(top, heard(rng, noise(rng, 4096), [1, -1]), block, repeat=True)
    with running(top):
        first = wait_until(lambda: block.report)
        top.lock()
        top.unlock()
        seen = block.nitems_read(0)
        wait_until(lambda: block.nitems_read(0) > seen + 100_000)
    assert block.report is first


def test_a_beamformer_behind_random_phases_works_once_calibrated(rng):
    array, truth = sb.ula(12), random_response(rng, 12)
    scene = sb.Scene.of(array, 10, 10, [-30, 45]).seen_through(truth)
    streams, wanted = scene.draw(16384, rng)
    top, calibrator = gr.top_block(), sb.calibrator(12)
    beamformer = sb.beamformer(array, 4, 10)
    feed(top, heard(rng, noise(rng, 12288), truth), calibrator)
    feed(top, streams, beamformer, repeat=True)
    top.msg_connect(calibrator, "calibration", beamformer, "cmd")
    top.connect(beamformer, blocks.null_sink(gr.sizeof_gr_complex))
    selections = Inbox(top, beamformer, "selection")
    with running(top):
        solved = selections.wait_for(lambda chosen: "response" in chosen and "power" in chosen)

    ideal = sb.select(scene.disturbance, scene.wanted, 4, method="exact")
    ideal_db = scene.sinr_db(ideal.weights)
    assert sb.measured_sinr_db(solved["weights"].conj() @ streams, wanted) > ideal_db - 2
    uncalibrated = through(sb.beamformer(array, 4, 10, timing="blockwise"), streams)
    assert sb.measured_sinr_db(uncalibrated.beam, wanted) < ideal_db - 10


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n_channels", 1),
        ("snapshots", 10),
        ("array", sb.ula(3)),
        ("array", "ula"),
        ("az_deg", 20),
        ("settle", -1),
        ("min_quality", 2),
        ("max_delay", 0.5),
        ("path", 7),
        ("freq_hz", 0),
        ("on_start", "yes"),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        sb.calibrator(**{"n_channels": 4, name: value})
