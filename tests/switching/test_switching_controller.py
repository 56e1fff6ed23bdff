"""The closed loop without GNU Radio, where faults can be put on exact samples."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.simulation.scene import channel_errors
from gnuradio.sparsebeam.switching.protocol import Report

from support.switched_loop import SWITCHING, Loop
from support.switching import ARRAY, GROUPS, loss_db, scene


@pytest.mark.parametrize("groups", [None, GROUPS], ids=["crossbar", "groups"])
@pytest.mark.parametrize("seed", range(4))
def test_random_scenes_end_near_the_best_subset(groups, seed):
    rng = np.random.default_rng(seed)
    directions = rng.choice([-1, 1], 2 + seed % 2) * rng.uniform(6, 70, 2 + seed % 2)
    static, loop = scene(directions, rng.uniform(20, 40)), Loop(groups=groups)
    loop.play(static, 60_000)
    assert loss_db(static, loop.weights, groups) < 0.5


def test_decisions_do_not_depend_on_how_the_stream_is_cut():
    loops = [Loop(replace(SWITCHING, interval=20_000), chunk=chunk) for chunk in (257, 4999)]
    for loop in loops:
        loop.play(scene(), 60_000)
    assert loops[0].commands == loops[1].commands and loops[0].soundings == 2
    assert list(loops[0].plans) == list(loops[1].plans)


@pytest.mark.parametrize("groups", [None, GROUPS], ids=["crossbar", "groups"])
def test_a_strong_signal_survives_pointing_and_channel_errors(groups):
    errors = channel_errors(12, 0.5, 5, np.random.default_rng(1))
    static = scene((-30, 25), 40, snr_db=10, az_deg=2).seen_through(errors)
    robust, plain = Loop(groups=groups), Loop(groups=groups, robust=False)
    for loop in (robust, plain):
        loop.play(static, 40_000)
    assert loss_db(static, robust.weights, groups) < 1 < 10 < loss_db(static, plain.weights, groups)


def test_calibration_by_antenna_and_by_receiver():
    rng = np.random.default_rng(2)
    antennas, receivers = channel_errors(12, 1, 90, rng), channel_errors(4, 3, 90, rng)
    switching = replace(SWITCHING, receiver_calibration=sb.Calibration(receivers))
    loop = Loop(switching, calibration=sb.Calibration(antennas))
    loop.receivers, static = receivers, scene(inr_db=40, snr_db=5).seen_through(antennas)
    beams, wanted = loop.play(static, 50_000)
    assert loss_db(static, loop.weights) < 0.5
    measured = sb.measured_sinr_db(beams[0, 25_000:], wanted[25_000:])
    assert measured == pytest.approx(static.sinr_db(loop.weights), abs=0.3)


def test_settling_samples_are_left_out():
    static, loop = scene(inr_db=40), Loop(replace(SWITCHING, settling=300), settling=300)
    loop.play(static, 30_000)
    assert loss_db(static, loop.weights) < 0.5 and loop.soundings == 1


def test_the_beam_goes_on_during_a_sounding():
    loop = Loop(groups=GROUPS)
    beams, wanted = loop.play(scene(inr_db=40), 9 * 1024)
    assert sb.measured_sinr_db(beams[0], wanted) > 3


def test_a_change_in_the_signal_or_in_a_nulled_interferer_is_no_reason_to_sound():
    loop = Loop()
    for snr_db, inr_db in ((0, 30), (15, 30), (-20, 30), (5, 40)):
        loop.play(scene(snr_db=snr_db, inr_db=inr_db), 30_000)
    assert loop.soundings == 1


def test_a_steady_scene_is_solved_seldom_and_a_new_jammer_is_nulled_in_two_windows():
    loop, after = Loop(replace(SWITCHING, degrade_db=0)), scene((-10, 10, 37), 30)
    loop.play(scene(inr_db=30), 300_000)
    assert 4 <= len(loop.plans) <= 15  # of 67 windows
    held = loop.plan.indices
    assert loss_db(after, loop.weights, antennas=held) > 6
    loop.play(after, 2 * 4096 + 1)
    assert loss_db(after, loop.weights, antennas=held) < 0.3


def test_pooled_windows_cancel_less_of_a_strong_signal():
    static, loop = scene(inr_db=30, snr_db=28), Loop(robust=False)
    loop.play(static, 170_000)
    assert loss_db(static, loop.weights, antennas=loop.plan.indices) < 1  # one window loses 4.5 dB


def test_a_loss_hidden_under_a_strong_signal_is_noticed():
    loop, after = Loop(), scene((-33, 10), snr_db=15)
    loop.play(scene(snr_db=15), 30_000)
    before = loop.plan.power
    loop.play(after, 9000)
    assert abs(10 * np.log10(loop.plan.power / before)) < 0.3
    loop.play(after, 40_000)
    assert loop.soundings == 2 and loss_db(after, loop.weights) < 1


def test_a_scene_that_changes_during_the_sounding_is_sounded_again():
    loop, after = Loop(), scene((-33, 50), 30)
    loop.play(scene(inr_db=30), 9000)
    loop.play(after, 80_000)
    assert loss_db(after, loop.weights) < 0.5


def test_a_restless_scene_is_sounded_for_a_tenth_of_the_time():
    loop = Loop(groups=GROUPS)
    for az_deg in np.tile([-40, 17, -25, 33], 5):
        loop.play(scene((az_deg,), 30), 15_000)
    assert 4 <= loop.soundings <= 3 + 300_000 / 10 / (9 * 1024)


@pytest.mark.parametrize("lost", [0, 1], ids=["the sounding", "the selection"])
def test_a_lost_command_is_sent_again(lost):
    static, loop = scene(inr_db=40), Loop(lose={lost})
    loop.play(static, 105_000)
    assert loss_db(static, loop.weights) < 0.5 and loop.warnings == ["no answer"]
    assert sorted(loop.switch.pattern) == loop.plan.indices.tolist()


def test_only_the_patterns_lost_to_a_gap_are_asked_for_again():
    static, loop = scene(inr_db=40), Loop()
    loop.play(static, 2 * 1024 + 100)
    loop.controller.hear(Report(None))
    loop.play(static, 40_000)
    assert loop.commands[1].patterns[:-1] == loop.commands[0].patterns[2:3]
    assert loss_db(static, loop.weights) < 0.5


@pytest.mark.parametrize("value", [0, np.nan, 5, "noise"])
def test_an_antenna_that_fails_while_held_is_replaced(value):
    static, loop = scene(), Loop()
    loop.play(static, 30_000)
    broken = loop.plan.indices[1]

    def spoil(streams):
        streams[broken] = loop.rng.normal(size=streams.shape[1]) if value == "noise" else value

    beams, _ = loop.play(static, 60_000, spoil)
    assert np.isfinite(beams).all() and list(loop.plan.faults) == [broken]
    assert loss_db(static, loop.weights, antennas=set(range(12)) - {broken}) < 0.5


def test_silence_and_a_noiseless_stream_do_no_harm():
    static, loop = scene(), Loop()
    loop.play(static, 20_000, lambda streams: streams.fill(0))
    assert not loop.plans and "no solution" in loop.warnings
    beams, _ = loop.play(static, 45_000, lambda streams: np.copyto(streams, streams[0]))
    np.testing.assert_allclose(loop.weights.sum(), 1, atol=0.05)
    assert np.isfinite(beams).all()


def test_rules_nulls_and_two_beams():
    groups = [[9, 10], [6, 7, 8], [3, 4, 5], [0, 1]]
    loop = Loop(groups=groups, exclude=[4], include=[7], az_deg=[0, 30], null_az_deg=[-50])
    loop.play(scene((-20,)), 30_000)
    assert 7 in loop.plan.indices and not loop.plan.faults and not loop.warnings
    assert not {2, 4, 11} & {m for command in loop.commands for p in command.patterns for m in p}
    gains = sb.beampattern(loop.plan.weights[0], ARRAY, [0, 30, -50])
    assert abs(gains.diagonal()).max() < 1.5 and gains[2].max() < -100


def test_freeze_stops_sounding_and_adapting_and_a_retune_starts_afresh():
    loop = Loop(replace(SWITCHING, interval=30_000))
    loop.play(scene(), 30_000)
    loop.set(freeze=True)
    plans = dict(loop.plans)
    loop.play(scene((40,)), 40_000)
    assert loop.plans == plans and loop.soundings == 1
    loop.set(freeze=False, array=ARRAY.retuned(1e9))
    loop.play(scene((40,)), 30_000)
    assert loop.soundings == 2 and loss_db(scene((40,)), loop.weights) < 0.5
