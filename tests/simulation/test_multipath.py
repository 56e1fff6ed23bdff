"""Impulse responses, fading and bursts, against closed forms."""

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.maths.noise import complex_normal
from gnuradio.sparsebeam.simulation.channel import Channel
from gnuradio.sparsebeam.simulation.propagation import Propagation
from scipy import signal, special, stats

from support.flowgraphs import through

LINE = sb.ula(3, freq_hz=1e9)
TAPS = complex_normal(np.random.default_rng(0), 3, 40) / 6
SENT = complex_normal(np.random.default_rng(1), 2, 4000).astype(np.complex64)


def received(sent, array=LINE, az_deg=20, **arguments):
    block = sb.array_channel(array, az_deg, noise_power=0, **arguments)
    return through(block, sent).beams, block


@pytest.mark.parametrize("mode", [{}, {"wideband": True, "samp_rate": 1e3}])
def test_a_given_response_is_a_convolution_in_step_with_a_plane_wave(mode):
    arguments = {"impulse_responses": [TAPS, None], "level_db": [20, 0], "phase_error_deg": 30}
    got, block = received(SENT, az_deg=[0, 30], **arguments, **mode)
    exact = np.array([10 * signal.lfilter(taps, 1, SENT[0]) for taps in TAPS])
    exact = (exact + np.outer(LINE.steering(30), SENT[1])) * block.response[:, None]
    np.testing.assert_allclose(got[:, block.delay :], exact[:, : 4000 - block.delay], atol=1e-3)


@pytest.mark.parametrize("spread", [0.3, 4])
@pytest.mark.parametrize("doppler_hz", [0, 1])
def test_drawn_taps_have_their_spread_and_unit_power(spread, doppler_hz):
    channel = Channel(
        sb.ula(500), 0, noise_power=0, delay_spread=spread, doppler_hz=doppler_hz, clock_hz=1e4
    )
    taps = Propagation(channel).receive(channel, np.eye(1, 50, dtype=np.complex64))
    profile, delays = np.mean(abs(taps) ** 2, axis=0), np.arange(50)
    assert profile.sum() == pytest.approx(1, rel=0.15)
    assert np.sqrt(np.cov(delays, aweights=profile, ddof=0)) == pytest.approx(spread, rel=0.1)
    assert abs(taps[:, 0].mean()) < 0.15


@pytest.mark.parametrize("k_factor", [0, 4])
def test_fading_is_rician_independent_and_has_clarkes_autocorrelation(k_factor):
    gains, _ = received(np.ones((1, 200_000)), doppler_hz=100, samp_rate=1e4, k_factor=k_factor)
    envelope = stats.rice(np.sqrt(2 * k_factor), scale=np.sqrt(0.5 / (1 + k_factor)))
    assert stats.kstest(abs(gains[:, ::50]).ravel(), envelope.cdf).statistic < 0.02

    plane_wave = np.sqrt(k_factor / (1 + k_factor)) * LINE.steering(20)
    scattered = (gains - plane_wave[:, None]) * np.sqrt(1 + k_factor)
    np.testing.assert_allclose(scattered @ scattered.conj().T / 200_000, np.eye(3), atol=0.1)
    for lag in (10, 38, 61, 112):
        correlation = np.mean(scattered[:, lag:] * scattered[:, :-lag].conj())
        assert correlation == pytest.approx(special.j0(2 * np.pi * lag / 100), abs=0.05)


def test_a_new_doppler_rate_makes_no_jump():
    slow, fast = (Channel(LINE, 0, noise_power=0, doppler_hz=f, clock_hz=1e4) for f in (3, 10))
    stream, ones = Propagation(slow), np.ones((1, 2000), np.complex64)
    gains = np.hstack([stream.receive(channel, ones) for channel in (slow, fast)])
    assert abs(np.diff(gains)).max() < 0.02


def test_bursts_have_their_length_and_duty_and_sources_collide_by_chance():
    block = sb.array_channel(LINE, [0, 9, 30], burst_length=[50, 20, 0], duty_cycle=[0.1, 0.4, 0.1])
    on_air = block.on_air(10**6)
    np.testing.assert_allclose(on_air.mean(axis=1), [0.1, 0.4, 1], rtol=0.07)
    assert on_air.all(axis=0).mean() == pytest.approx(0.04, rel=0.1)
    runs = np.diff(np.flatnonzero(np.diff(on_air[0], prepend=False)))
    assert not (runs[::2] % 50).any()
    assert runs[1::2].std() == pytest.approx(450, rel=0.15)  # exponential: the same as the mean


def test_the_stated_truth_is_what_was_received():
    arguments = {"doppler_hz": [30, 0], "k_factor": 1, "burst_length": 100, "gain_error_db": 2}
    got, block = received(SENT, az_deg=[0, 30], samp_rate=1e4, **arguments)
    exact = np.einsum("kmn,kn->mn", block.signatures(4000), SENT * block.on_air(4000))
    assert abs(exact).max() > 1
    np.testing.assert_allclose(got, exact, atol=1e-5)

    got, block = received(np.eye(1, 100), delay_spread=2)
    np.testing.assert_allclose(np.trim_zeros(got[1]), block.impulse_responses[0, 1], atol=1e-6)
    np.testing.assert_allclose(got.sum(axis=1), block.steering[0], atol=1e-5)


def test_random_cuts_change_nothing():
    arguments = {"delay_spread": 2, "doppler_hz": [0, 50], "burst_length": 70, "duty_cycle": 0.5}
    channel = Channel(LINE, [5, 40], clock_hz=1e4, **arguments)
    cuts = np.unique([1, 2, *np.random.default_rng(0).integers(3, 4000, 30)])
    stream = Propagation(channel)
    parts = [stream.receive(channel, part) for part in np.split(SENT, cuts, axis=1)]
    np.testing.assert_array_equal(np.hstack(parts), Propagation(channel).receive(channel, SENT))


def test_a_scene_follows_its_impulse_response():
    scene = sb.Scene.of(LINE, 0, 60, impulse_responses=[TAPS])
    streams, sent = scene.draw(4000, np.random.default_rng(2))
    exact = np.array([signal.lfilter(taps, 1, sent) for taps in TAPS])
    assert np.mean(abs(streams - exact)[:, 40:] ** 2) == pytest.approx(1, rel=0.05)
    np.testing.assert_allclose(scene.covariance, 1e6 * TAPS @ TAPS.conj().T + np.eye(3))
    spectra = np.fft.fft(TAPS, 64).T
    np.testing.assert_allclose(scene.response(np.fft.fftfreq(64))[:, 0], spectra)


def test_a_scenes_best_sinr_follows_the_closed_form_for_one_interferer():
    scene = sb.Scene.of(LINE, 0, 10, [40], 30, delay_spread=[0, 3], seed=4)
    frequencies = np.linspace(-0.5, 0.5, 9)
    a, b = scene.response(frequencies).transpose(1, 0, 2)
    np.testing.assert_allclose(a, 1)
    assert b.std(axis=0).min() > 0.3
    lost = abs(b.sum(axis=1)) ** 2 / (1e-3 + (abs(b) ** 2).sum(axis=1))
    np.testing.assert_allclose(scene.best_sinr_db(frequencies), 10 * np.log10(10 * (3 - lost)))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"impulse_responses": TAPS}, "2 sources"),
        ({"impulse_responses": [TAPS.T, None]}, "3 antennas"),
        ({"impulse_responses": [TAPS * np.nan, None]}, "finite"),
        ({"impulse_responses": [TAPS, None], "delay_spread": 1}, "None for a source"),
        ({"delay_spread": 65}, "delay_spread must be from 0 to 64"),
        ({"doppler_hz": 2}, "samp_rate"),
        ({"doppler_hz": 200, "samp_rate": 1e4}, "doppler_hz must be from 0 to 100"),
        ({"k_factor": -1}, "k_factor"),
        ({"burst_length": 0.5}, "burst_length"),
        ({"duty_cycle": 0}, "duty_cycle"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(ValueError, match=named):
        sb.array_channel(LINE, [0, 10], **arguments)
