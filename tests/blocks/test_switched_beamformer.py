"""rf_switch and switched_beamformer through the real scheduler."""

import time
from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.blocks.common.messages import calibration_message, to_pmt
from gnuradio.sparsebeam.simulation.waveforms import WAVEFORMS
from gnuradio.sparsebeam.studies.benchmarks.switching import ClosedLoop

from support.flowgraphs import Inbox, post, run, running, tag, through, uhd_tags, wait_until
from support.switching import ARRAY, GROUPS, loss_db, scene


def loop_over(streams, length=0, groups=None, switch=None, **options):
    former = sb.switched_beamformer(ARRAY, 4, 0, groups=groups, **options)
    rf_switch = sb.rf_switch(12, 4, groups=groups, **(switch or {}))
    return ClosedLoop.of(streams, rf_switch, former, length), former


@pytest.mark.parametrize("groups", [None, GROUPS], ids=["crossbar", "groups"])
@pytest.mark.parametrize("inr_db", [20, 40])
def test_defaults_hold_the_best_subset(groups, inr_db):
    static = scene(inr_db=inr_db)
    streams, wanted = static.draw(140_001, np.random.default_rng(inr_db))
    loop, former = loop_over(streams, groups=groups)
    inbox = Inbox(loop.top, former, "selection")
    run(loop.top)

    beam, first, last = loop.beam, inbox[0], inbox[-1]
    assert len(beam) == len(wanted) and beam.all()
    assert first["offset"] == 10_000 + 1024 * (9 if groups else 13)
    assert former.soundings == 1 and loop.soundings[0].stop <= len(beam) / 10
    assert last["weights"].shape == (12,) and last["status"]
    assert np.flatnonzero(last["weights"]).tolist() == last["indices"].tolist()
    assert loss_db(static, last["weights"], groups) < 0.5
    held, tail = slice(first["offset"], None), slice(last["offset"], None)
    best_db = static.sinr_db(last["weights"]) + loss_db(static, last["weights"], groups)
    assert sb.measured_sinr_db(beam[held], wanted[held]) > best_db - 0.5
    np.testing.assert_allclose(beam[tail], last["weights"].conj() @ streams[:, tail], atol=1e-3)


@pytest.mark.parametrize("delay", [1, 777, 9000, 70_000])
def test_a_slow_lossy_switch_costs_no_sample_and_no_sinr(delay):
    static, length = scene(inr_db=40), 2 * delay + 60_003
    streams = static.draw(2**15, np.random.default_rng(delay))[0]
    switch = {"delay": delay, "settling": 50, "insertion_loss_db": 1.5}
    loop, _ = loop_over(streams, length, switch=switch)
    run(loop.top)
    assert len(loop.beam) == length
    assert loss_db(static, loop.selections[-1]["weights"]) < 0.5


def test_a_strong_signal_in_a_room():
    room, rng = sb.Scene.of(ARRAY, 0, 25, [-35, 25], 30, room_db=-10), np.random.default_rng(0)
    streams, wanted = room.draw(70_000, rng, [WAVEFORMS["QPSK"](rng, 70_000)])
    loop, _ = loop_over(streams)
    run(loop.top)
    last, measured = loop.selections[-1], sb.measured_sinr_db(loop.beam[40_000:], wanted[40_000:])
    assert measured > room.sinr_db(last["weights"]) + loss_db(room, last["weights"]) - 1.5
    assert last["sinr_db"] == pytest.approx(measured, abs=2) and "warnings" not in last


def test_power_inversion_behind_the_switch():
    rng = np.random.default_rng(0)
    phases = np.exp(2j * np.pi * rng.random(12))
    streams = scene((-35, 25, 50), 40, snr_db=-20).seen_through(phases).draw(60_000, rng)[0]
    former = sb.switched_beamformer(12, 4, reference=2)
    loop = ClosedLoop.of(streams, sb.rf_switch(12, 4), former)
    run(loop.top)
    assert loop.selections[-1]["weights"][2] == pytest.approx(1)
    assert np.var(loop.beam[30_000:]) < 2 < 10_000 < np.var(streams[2])  # the noise is 1


def test_sounds_again_by_itself_when_an_interferer_moves():
    rng, after = np.random.default_rng(1), scene((-33, 10), 30)
    streams = np.hstack([scene(inr_db=30).draw(45_000, rng)[0], after.draw(55_000, rng)[0]])
    loop, former = loop_over(streams)
    run(loop.top)
    assert former.soundings == 2
    assert loss_db(after, loop.selections[-1]["weights"]) < 1


def test_obeys_commands_and_survives_bad_ones_while_solving_beside_the_stream():
    static = scene(snr_db=10, inr_db=10, interferers_deg=(40,))
    loop, former = loop_over(
        static.draw(2**15, np.random.default_rng(2))[0], 10**9, background=True
    )
    inbox = Inbox(loop.top, former, "selection")
    with running(loop.top):
        inbox.wait_for()
        post(former, "cmd", {"n_active": 3})
        post(former, "cmd", {"dwell": 1})
        post(former, "cmd", {"interval": 0, "degrade_db": 0, "az_deg": 40.0})
        weights = inbox.wait_for(lambda selection: selection["az_deg"] == 40)["weights"]
        before = former.soundings
        wait_until(lambda: post(former, "cmd", {"sound": True}) or former.soundings > before)
    toward, away = sb.beampattern(weights, ARRAY, [40, 0])
    assert abs(toward) < 1 and away < -15


def test_a_calibrators_message_for_four_channels_corrects_the_receivers():
    receivers, static = np.exp(1j * np.array([0, 2, -1, 3])), scene(inr_db=30)
    streams, wanted = static.seen_through(receivers.repeat(3)).draw(
        50_000, np.random.default_rng(5)
    )
    loop, former = loop_over(streams, groups=GROUPS)
    post(former, "cmd", calibration_message(sb.Calibration(receivers)))
    run(loop.top)
    assert loss_db(static, loop.selections[-1]["weights"], GROUPS) < 0.5
    assert sb.measured_sinr_db(loop.beam[-15_000:], wanted[-15_000:]) > 5.5


def test_a_second_run_starts_afresh():
    streams = scene().draw(30_000, np.random.default_rng(3))[0]
    switch, former = sb.rf_switch(12, 4), sb.switched_beamformer(ARRAY, 4, 0)
    offsets = []
    for _ in range(2):
        loop = ClosedLoop.of(streams, switch, former)
        run(loop.top)
        offsets.append([selection["offset"] for selection in loop.selections])
        loop.top.disconnect_all()
    assert offsets[0] == offsets[1] != []


@pytest.mark.parametrize("background", [False, True])
def test_the_loop_carries_on_after_lock_and_unlock(background):
    static, top, switch = scene(), gr.top_block(), sb.rf_switch(12, 4)
    former = sb.switched_beamformer(ARRAY, 4, 0, interval=9000, background=background)
    # unlock() would leave separate sources out of step with one another.
    samples = static.draw(2**15, np.random.default_rng(6))[0].T.ravel().tolist()
    split = blocks.vector_to_streams(gr.sizeof_gr_complex, 12)
    top.connect(blocks.vector_source_c(samples, True, 12), split)
    for port in range(12):
        top.connect((split, port), (switch, port))
    for port in range(4):
        top.connect((switch, port), (former, port))
    top.connect(former, blocks.null_sink(gr.sizeof_gr_complex))
    top.msg_connect(former, "switch", switch, "switch")
    inbox = Inbox(top, former, "selection")
    with running(top):
        inbox.wait_for()
        for pauses_s in np.random.default_rng(0).uniform(0, 0.01, (5, 4)):
            for pause_s in pauses_s:  # so that they fall on soundings, solves and holds alike
                time.sleep(pause_s)
                top.lock()
                top.unlock()
            enough = former.soundings + 2
            selection = inbox.wait_for(lambda s, enough=enough: s["soundings"] >= enough)
            assert loss_db(static, selection["weights"]) < 0.5


def test_without_a_switch_samples_still_pass():
    streams = scene().draw(5000, np.random.default_rng(4))[0][:4]
    bad = [tag(10, "switch", "junk"), tag(20, "switch", {"antennas": [0, 0, 1, 99]})]
    result = through(sb.switched_beamformer(ARRAY, 4, 0), streams, bad)
    np.testing.assert_allclose(result.beam, streams.mean(axis=0), atol=1e-4)
    assert result.selections == []


def test_switch_follows_its_timetable_and_says_so():
    switch = sb.rf_switch(4, 2, delay=5, settling=4, insertion_loss_db=[0, 0, 20, 0])
    post(switch, "switch", to_pmt({"patterns": [[2, 1], [3, 0]], "dwell": 20, "offset": 10}))
    for bad in ({"patterns": [0, 0]}, {"patterns": [0, 4]}, {"patterns": [[0, 1], [1, 0]]}, 3):
        post(switch, "switch", to_pmt(bad))
    levels = np.array([1, 2, 50, 4], np.complex64)
    result = through(switch, np.repeat(levels[:, None], 50, axis=1), uhd_tags(20, 1.5, 1e6, 1e9))
    first = [1] * 15 + [1, 2, 3, 4] + [5] * 16 + [5, 4.75, 4.5, 4.25] + [4] * 11
    second = [2] * 35 + [2, 1.75, 1.5, 1.25] + [1] * 11
    np.testing.assert_allclose(result.beams, [first, second], rtol=1e-6)
    reports = sorted((at, value["antennas"].tolist()) for at, value in result.tagged("switch"))
    assert reports == [(0, [0, 1]), (15, [2, 1]), (20, [2, 1]), (35, [3, 0])]
    assert [at for at, _ in result.tagged("rx_time")] == [20]


def test_switch_refuses_an_antenna_of_another_group():
    switch = sb.rf_switch(4, 2, groups=[[2, 3], [0, 1]])
    post(switch, "switch", pmt.cons(pmt.intern("patterns"), to_pmt([0, 2])))
    result = through(switch, np.repeat(np.arange(4.0)[:, None], 9, axis=1))
    np.testing.assert_array_equal(result.beams, [[2] * 9, [0] * 9])


@pytest.mark.parametrize(
    "make, complaint",
    [
        (lambda: sb.switched_beamformer(ARRAY, 1, 0), "at least 2.*phase"),
        (lambda: sb.switched_beamformer(ARRAY, 4, 0, dwell=70), "dwell.*settling"),
        (lambda: sb.switched_beamformer(ARRAY, 4, 0, groups=GROUPS[:3]), "groups"),
        (lambda: sb.switched_beamformer(ARRAY, 4, 0, receiver_calibration=[1] * 12), "4 gains"),
        (lambda: sb.switched_beamformer(ARRAY, 4, 0, timing="live"), "no setting 'timing'"),
        (lambda: sb.rf_switch(4, 5), "n_chains"),
        (lambda: sb.rf_switch(4, 2, delay=-1), "delay"),
        (lambda: sb.rf_switch(4, 2, insertion_loss_db=[1, 2]), "insertion_loss_db"),
    ],
)
def test_bad_arguments_are_named(make, complaint):
    with pytest.raises(ValueError, match=complaint):
        make()


def test_it_steers_as_make_steering_says():
    class turned_beamformer(sb.switched_beamformer):
        def make_steering(self, settings, band_offsets_hz):
            steering = super().make_steering(replace(settings, az_deg=0), band_offsets_hz)
            steering.settings = settings
            return steering

    static = scene(inr_db=20)
    streams = static.draw(60_000, np.random.default_rng(0))[0]
    loop = ClosedLoop.of(streams, sb.rf_switch(12, 4), turned_beamformer(ARRAY, 4, az_deg=50), 0)
    run(loop.top)
    assert loss_db(static, loop.selections[-1]["weights"]) < 0.5
