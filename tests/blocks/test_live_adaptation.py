"""Live timing between plans: new jammers, pulses, wanted bursts and steady scenes."""

import time
from contextlib import contextmanager

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.maths.metrics import decibels
from gnuradio.sparsebeam.maths.noise import complex_normal
from gnuradio.sparsebeam.simulation.scene import channel_errors
from gnuradio.sparsebeam.streaming.planner import Planner
from scipy import signal

from support.flowgraphs import running, through
from support.oracles import ideal_sinr_db
from support.stepped import Bench

ARRAY, N = sb.ula(12), 4096
SETTLED = 12 * N  # where the first few plans are over


@pytest.fixture
def rng():
    return np.random.default_rng(14)


@contextmanager
def settled(block, streams, burst=N):
    bench = Bench(block, streams, burst)
    with running(bench.top):
        bench.stroll_to(SETTLED)
        yield bench


def stall_the_planner(monkeypatch):
    """As at a sample rate so high that no plan comes in time."""
    monkeypatch.setattr(Planner, "plan", lambda *arguments: None)


def source(array, az_deg, power_db, gate, rng):
    waveform = 10 ** (power_db / 20) * gate * complex_normal(rng, len(gate))
    return np.outer(array.steering(az_deg), waveform)


def gain_db(bench, vector, at):
    weights = [value for offset, key, value in bench.recorder.tags if offset <= at][-1]["weights"]
    return decibels(abs(np.vdot(weights, vector)) ** 2)


@pytest.mark.parametrize(
    ("n_antennas", "n_active", "snr_db", "burst"),
    [(12, 4, 10, 8 * N), (12, 4, 30, 363), (12, 4, -20, N), (2, 2, 20, N), (5, 3, 10, 2000)],
)
def test_a_new_jammer_is_nulled_at_once_with_no_plan(
    n_antennas, n_active, snr_db, burst, rng, monkeypatch
):
    array, begins, length = sb.ula(n_antennas), SETTLED + 5000, SETTLED + 8 * N
    streams = sb.Scene.of(array, 0, snr_db, [-40, 25][: n_active - 2]).draw(length, rng)[0]
    streams += source(array, 55, 40, np.arange(length) >= begins, rng)
    with settled(sb.beamformer(array, n_active), streams, burst) as bench:
        stall_the_planner(monkeypatch)
        bench.rush_to(length)
    assert gain_db(bench, array.steering(55), SETTLED) > -25
    for at in (begins + N, length):
        assert gain_db(bench, array.steering(55), at) < -30
        assert abs(gain_db(bench, array.steering(0), at)) < 0.5
    assert len([offset for offset in bench.changes if offset > SETTLED]) <= 5


def test_the_nulls_move_when_every_jammer_does(rng, monkeypatch):
    before, after = (sb.Scene.of(ARRAY, 0, 10, az, 40) for az in ([-40, 25, 60], [-25, 45]))
    streams, wanted = after.draw(SETTLED + 4 * N, rng)
    streams[:, :SETTLED] = before.draw(SETTLED, rng)[0]
    with settled(sb.beamformer(ARRAY, 4), streams) as bench:
        stall_the_planner(monkeypatch)
        bench.rush_to(len(wanted))
    held = bench.block.plan.indices.tolist()
    ideal = ideal_sinr_db(after, 4, lambda subset: list(subset) == held)
    assert sb.measured_sinr_db(bench.beam[SETTLED:], wanted[SETTLED:]) > ideal - 1
    assert bench.inbox[-1]["status"] == "adapted"
    assert bench.inbox[-1]["sinr_db"] == pytest.approx(ideal, abs=1.5)


def test_power_inversion_adapts_too(rng, monkeypatch):
    length = SETTLED + 3 * N
    streams = complex_normal(rng, 4, length)
    streams += source(sb.ula(4), 0, 40, np.arange(length) >= SETTLED + 100, rng)
    with settled(sb.power_inversion(4, 3), streams) as bench:
        stall_the_planner(monkeypatch)
        bench.rush_to(length)
    assert np.mean(abs(bench.beam[SETTLED:]) ** 2) < 1.7  # 1 + 1/2, from the two helpers


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("with_a_jammer", [False, True])
def test_a_strong_wanted_burst_between_plans_is_not_cancelled(seed, with_a_jammer, monkeypatch):
    rng, errors = np.random.default_rng(seed), channel_errors(12, 1, 10, np.random.default_rng(9))
    quiet, loud = (
        sb.Scene.of(ARRAY, 2.5, snr_db, [-40, 25], room_db=-10, seed=seed).seen_through(errors)
        for snr_db in (-99, 30)
    )
    streams, wanted = loud.draw(SETTLED + 4 * N, rng)
    streams[:, : SETTLED + 999] = quiet.draw(SETTLED + 999, rng)[0]
    streams += source(ARRAY, 55, 40, with_a_jammer * (np.arange(len(wanted)) > SETTLED + 999), rng)
    with settled(sb.beamformer(ARRAY, 4), streams) as bench:
        stall_the_planner(monkeypatch)
        bench.rush_to(len(wanted))
    before, after = (gain_db(bench, loud.wanted, at) for at in (SETTLED, len(wanted)))
    assert after > before - (6 if with_a_jammer else 0.1)  # a fourth null does cost something


def test_a_channel_that_dies_does_not_get_the_weight(rng, monkeypatch):
    streams = sb.Scene.of(ARRAY, 0, 10, [-40, 25]).draw(SETTLED + 3 * N, rng)[0]
    with settled(sb.beamformer(ARRAY, 4), streams) as bench:
        stall_the_planner(monkeypatch)
        victim, weights = bench.block.plan.indices[0], bench.block.plan.weights
        bench.tap._items[victim, SETTLED:] = 0
        bench.rush_to(streams.shape[1])
    assert abs(bench.block.plan.weights[0, 0, victim]) < 1.1 * abs(weights[0, 0, victim])


@pytest.mark.parametrize(("on", "period"), [(1000, 10_000), (10_000, 100_000), (70, 1400)])
def test_a_pulsed_jammer_keeps_its_null(on, period, rng):
    length, scene = 110 * N, sb.Scene.of(ARRAY, 0, 10, [-40])
    streams, wanted = scene.draw(length, rng)
    streams += source(ARRAY, 25, 40, np.arange(length) % period >= period - on, rng)
    with settled(sb.beamformer(ARRAY, 4), streams) as bench:
        bench.stroll_to(length)
    tail = slice(60 * N, None)
    assert sb.measured_sinr_db(bench.beam[tail], wanted[tail]) > ideal_sinr_db(scene, 4) - 1
    assert all(gain_db(bench, ARRAY.steering(25), at) < -35 for at in range(60 * N, length, N))


def test_pulses_are_met_one_by_one_when_no_antenna_is_spare(rng):
    """Two jammers take turns, and two antennas can null only one."""
    array, length = sb.ula(2), 60 * N
    streams, wanted = sb.Scene.of(array, 0, 20).draw(length, rng)
    turn = np.arange(length) // N % 8 * (np.arange(length) >= SETTLED)
    streams += source(array, 40, 40, turn == 2, rng) + source(array, -40, 40, turn == 6, rng)
    with settled(sb.beamformer(array, 2), streams) as bench:
        bench.stroll_to(length)
    assert sb.measured_sinr_db(bench.beam[SETTLED:], wanted[SETTLED:]) > 20


def test_a_jammer_that_has_left_for_good_is_not_remembered(rng):
    length, scene = 30 * N, sb.Scene.of(ARRAY, 0, 10, [-40])
    streams = scene.draw(length, rng)[0]
    streams += source(ARRAY, 25, 40, abs(np.arange(length) - 15 * N) < 2 * N, rng)
    with settled(sb.beamformer(ARRAY, 4), streams) as bench:
        bench.stroll_to(length)
    assert not len(bench.block.plan.covariance.remembered)


@pytest.mark.parametrize("bandwidth", [1, 0.1])
def test_a_steady_scene_makes_few_tags_and_keeps_reporting(bandwidth, rng):
    signals = signal.resample(complex_normal(rng, 3, round(16 * N * bandwidth)), 16 * N, axis=1)
    streams = sb.Scene.of(ARRAY, 0, 10, [-10, 10]).draw(16 * N, rng, signals=list(signals))[0]
    with settled(sb.beamformer(ARRAY, 4), np.tile(streams, 10)) as bench:
        bench.stroll_to(100 * N)
        reports = len(bench.inbox)
        while len(bench.inbox) < reports + 2:
            time.sleep(0.05)
            bench.stroll_to(bench.tap.allowed + N)
    assert len([offset for offset in bench.changes if offset > SETTLED]) <= 5


def test_blockwise_plans_a_steady_scene_seldom_and_a_change_at_once(rng):
    scenes = [sb.Scene.of(ARRAY, 0, 10, az) for az in ([-10, 10], [-10, 10.5])]
    streams = np.hstack([scenes[0].draw(50 * N, rng)[0], scenes[1].draw(2 * N, rng)[0]])
    selections = through(sb.beamformer(ARRAY, 4, timing="blockwise"), streams).selections
    assert [s["offset"] // N for s in selections] == [*range(9), 10, 14, 22, 38, 50, 51]
    assert [s["snapshots"] // N for s in selections[-4:]] == [8, 16, 1, 1]
    x = streams[:, 23 * N : 39 * N].astype(complex)
    np.testing.assert_allclose(
        selections[-3]["covariance"], (x @ x.conj().T).ravel() / (16 * N), atol=1e-3
    )
