"""Unequal gains, DC spikes and fades."""

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.simulation.waveforms import WAVEFORMS

from support.oracles import ideal_sinr_db
from support.rooms import WINDOW, open_air, room


def spikes(size, seed):
    return 10 ** (30 / 20) * np.exp(2j * np.pi * np.random.default_rng(seed).random((size, 1)))


@pytest.mark.parametrize("signal", ["noise", "QPSK"])
@pytest.mark.parametrize(("gain", "has_dc"), [(0.1j, False), (1, True), (0.1j, True)])
def test_two_unequal_channels_with_dc_still_null_a_jammer(signal, gain, has_dc):
    losses, response = [], np.array([1, gain])
    for seed in range(3):
        bench = open_air(seed, signal, 10, [35], size=2)
        bench.streams = (bench.streams + has_dc * spikes(2, seed)) * response[:, None]
        losses.append(bench.loss_db(2, calibration=response))
    assert np.mean(losses) < 0.5


def test_unequal_noise_needs_no_calibration():
    bench, rng = room(0, "noise", 10), np.random.default_rng(0)
    noisier = (
        (np.arange(12) % 2 == 0)[:, None] * 3 * (rng.normal(size=(12, 3 * WINDOW, 2)) @ [1, 1j])
    )
    bench.streams = bench.streams + noisier
    assert all(bench.heard_by(4).selections[-1]["indices"] % 2)


@pytest.mark.parametrize("source", [0, 1])
def test_a_transmitter_at_0_hz_is_no_offset(source):
    scene, rng = sb.Scene.of(sb.ula(6), 0, 10, [30], 30), np.random.default_rng(0)
    signals = rng.normal(size=(2, WINDOW, 2)) @ [1, 1j] / np.sqrt(2)
    signals[source] = 1
    streams, wanted = scene.draw(WINDOW, rng, signals)
    beam = sb.solve_beam(streams, sb.ula(6), 3)
    assert not beam.dc.any()
    assert sb.measured_sinr_db(beam.of(streams), wanted) > ideal_sinr_db(scene, 3) - 0.5


@pytest.mark.parametrize(("snr_db", "dc", "least_db"), [(25, 0, 25), (0, 0, 3), (25, 2, 20)])
def test_an_am_signal_keeps_its_carrier(snr_db, dc, least_db):
    scene, rng = sb.Scene.of(sb.ula(6), 0, snr_db, [30], 30, room_db=-10), np.random.default_rng(0)
    streams, wanted = scene.draw(WINDOW, rng, [1 + 0.3 * np.cos(0.05 * np.arange(WINDOW))])
    streams += dc * np.exp(2j * np.pi * rng.random((6, 1)))
    assert sb.measured_sinr_db(sb.solve_beam(streams, sb.ula(6), 3).of(streams), wanted) > least_db


def test_sources_that_leave_a_channel_unrelated_do_not_make_it_deaf():
    bench = open_air(0, "noise", 10, [-40, 45], size=4, inr_db=10)
    assert bench.loss_db(4) < 1


def test_an_offset_is_not_taken_for_a_signal_that_has_paused():
    bench = room(0, jammers=(), size=4, windows=4)
    bench.streams[:, 2 * WINDOW :] -= np.outer(bench.scene.wanted, bench.wanted[2 * WINDOW :])
    bench.streams += 30 * np.exp(0.5j * np.arange(4) ** 2 / 3)[:, None]
    assert np.mean(abs(bench.heard_by(3).beam[2 * WINDOW :]) ** 2) < 1


def test_an_antenna_in_a_fade_stays_a_candidate():
    scene = sb.Scene(np.array([[1, 1], [1, 0.15j]]), np.array([100.0, 3000]))
    rng = np.random.default_rng(0)
    streams, wanted = scene.draw(WINDOW, rng, [WAVEFORMS["QPSK"](rng, WINDOW)])
    beam = sb.solve_beam(streams, sb.ula(2), 2)
    assert list(beam.indices) == [0, 1]
    assert sb.measured_sinr_db(beam.of(streams), wanted) > ideal_sinr_db(scene, 2) - 2


@pytest.mark.parametrize(("snr_db", "loss_db"), [(-15, 18), (10, 40)])
def test_an_antenna_on_a_bad_cable_is_not_the_favourite(snr_db, loss_db):
    cables = np.where(np.arange(6) == 2, 10 ** (-loss_db / 20), 1)
    scene = sb.Scene.of(sb.ula(6), 0, snr_db, [30], 40).seen_through(cables)
    beam = sb.solve_beam(scene.draw(WINDOW, np.random.default_rng(0))[0], sb.ula(6), 3)
    assert 2 not in beam.indices and "channel 2 weak" in beam.warnings[0]
