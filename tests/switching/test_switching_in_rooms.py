"""The closed loop among echoes, on receivers with DC, and with no direction at all."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.simulation.scene import channel_errors

from support.oracles import subset_power
from support.switched_loop import SWITCHING, Loop
from support.switching import ARRAY, GROUPS, loss_db, scene

wirings = pytest.mark.parametrize("groups", [None, GROUPS], ids=["crossbar", "groups"])
SETTLED = 36_000  # samples: the sounding, and a few windows


def room(seed, snr_db, jammers_deg=(-35, 25), room_db=-10):
    errors = channel_errors(12, 0.5, 5, np.random.default_rng(seed))
    heard = sb.Scene.of(ARRAY, 0, snr_db, jammers_deg, 30, room_db=room_db, seed=seed)
    return heard.seen_through(errors)


def stream_loss_db(loop, static, waveforms, length=50_000, first=SETTLED):
    """Measured on the output, below the best subset that the wiring allows."""
    beams, wanted = loop.play(static, length, waveforms=waveforms)
    best = loss_db(static, loop.weights, loop.settings.groups) + static.sinr_db(loop.weights)
    return best - sb.measured_sinr_db(beams[0, first:], wanted[first:])


@wirings
@pytest.mark.parametrize(
    ("snr_db", "waveforms", "most_db"), [(10, [], 1), (20, ["QPSK"], 1), (30, ["QPSK"], 3)]
)
def test_echoes_do_not_cancel_the_signal(groups, snr_db, waveforms, most_db):
    loops = [Loop(groups=groups) for _ in range(3)]
    losses = [stream_loss_db(loop, room(n, snr_db), waveforms) for n, loop in enumerate(loops)]
    assert np.mean(losses) < most_db and [loop.soundings for loop in loops] == [1, 1, 1]


def test_a_lone_transmitter_among_loud_echoes():
    static, loop = room(0, 20, jammers_deg=(), room_db=-3), Loop()
    assert stream_loss_db(loop, static, []) < 1
    assert loop.plan.sinr_db[0] == pytest.approx(static.sinr_db(loop.weights), abs=1)


@pytest.mark.parametrize("seed", range(3))
def test_modulated_jammers_on_every_spare_antenna_do_not_take_the_beam(seed):
    assert stream_loss_db(Loop(), room(seed, 20, (-35, 25, 50)), ["QPSK"] * 4) < 3


def test_what_was_learnt_outlasts_a_pause_and_a_jammer_that_moves():
    loop = Loop(replace(SWITCHING, degrade_db=0))
    loop.play(room(1, 25), 50_000, waveforms=["QPSK"])
    loop.play(room(1, -100), 20_000)
    assert loop.plan.sinr_db[0] < 0
    moved = room(1, 25, (-60, 25))
    loop.play(moved, 36_000, waveforms=["QPSK"])
    assert loss_db(moved, loop.weights, antennas=loop.plan.indices) < 1.5


@pytest.mark.parametrize("inr_db", [5, 12, 30])
def test_a_weak_signal_forgets_the_scene_before_a_new_jammer(inr_db):
    loop = Loop(replace(SWITCHING, degrade_db=0))
    loop.play(scene((25,), 30, snr_db=5), 50_000, waveforms=["QPSK"])
    after = scene((25, -48), [30, inr_db], snr_db=5)
    loop.play(after, 16_000, waveforms=["QPSK"])
    assert loss_db(after, loop.weights, antennas=loop.plan.indices) < 0.3


@wirings
def test_the_receivers_dc_costs_no_null(groups):
    static, loop = scene((-35, 25, 50), 30, snr_db=5), Loop(groups=groups)
    loop.dc = 30 * np.exp(2j * np.pi * loop.rng.random(4))
    assert stream_loss_db(loop, static, []) < 1
    held = list(loop.controller.strategy.held)
    np.testing.assert_allclose(loop.plan.dc[held], loop.dc, atol=2)


@pytest.mark.parametrize("source", [0, 1], ids=["wanted", "jammer"])
def test_a_transmitter_at_0_hz_is_no_dc(source):
    static, loop = scene((25,), 10, snr_db=10), Loop()
    others = replace(static, powers=np.where(np.arange(2) == source, 0, static.powers))
    carrier = np.sqrt(10) * static.steering[source][:, None]
    loop.play(others, 40_000, lambda streams: np.add(streams, carrier, out=streams))
    assert loop.plan.dc is None and loss_db(static, loop.weights) < 1


def excess_power_db(static, loop, reference, antennas=range(12)):
    """Over the least of any allowed subset that holds the reference."""
    groups = loop.settings.groups
    subsets = itertools.product(*groups) if groups else itertools.combinations(antennas, 4)
    covariance, one = static.covariance, np.eye(12)[reference]
    least = min(subset_power(covariance, one, sorted(s)) for s in subsets if reference in s)
    return 10 * np.log10(np.vdot(loop.weights, covariance @ loop.weights).real / least)


def jammed_without_calibration(seed, n_jammers):
    errors = channel_errors(12, 1, 180, np.random.default_rng(seed))
    return room(seed, -20, (-35, 25, 50)[:n_jammers]).seen_through(errors)


@wirings
@pytest.mark.parametrize("n_jammers", [1, 2, 3])
def test_power_inversion_needs_no_positions(groups, n_jammers):
    static = jammed_without_calibration(n_jammers, n_jammers)
    loop = Loop(array=sb.Array.unplaced(12), reference=4, groups=groups)
    beams, _ = loop.play(static, 50_000)
    assert loop.weights[4] == pytest.approx(1) and excess_power_db(static, loop, 4) < 0.3
    assert np.var(beams[0, SETTLED:]) == pytest.approx(loop.plan.power[0], rel=0.1)
    assert loop.soundings == 1 and not loop.plan.warnings


def test_another_antenna_stands_in_for_a_dead_reference():
    static, loop = jammed_without_calibration(0, 2), Loop(array=sb.Array.unplaced(12), reference=4)
    loop.play(static, 30_000)
    loop.play(static, 60_000, lambda streams: streams[4].fill(0))
    assert loop.weights[0] == pytest.approx(1) and "stands in" in loop.plan.warnings[0]
    assert excess_power_db(static, loop, 0, set(range(12)) - {4}) < 0.3
