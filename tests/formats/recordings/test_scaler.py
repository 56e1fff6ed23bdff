"""Integers made from samples of any level, judged against those samples."""

import numpy as np
import pytest
from gnuradio.sparsebeam.formats.recordings.scaler import Scaler

RATE, BLOCK = 1e5, 2000


def gaussian(seed, n):
    return np.random.default_rng(seed).normal(size=(n, 2)) @ [1, 1j] / np.sqrt(2)


def tone(n):
    return np.exp(0.37j * np.arange(n))


def scaled(samples, component="u1"):
    scale = Scaler(component, RATE)
    blocks = np.split(samples.astype(np.complex64), range(BLOCK, len(samples), BLOCK))
    return (np.vstack([scale(block) for block in blocks]) - 127.5 * (component == "u1")) @ [1, 1j]


def fidelity_db(output, samples):
    """With one gain for it all, so that a change of gain counts as an error."""
    fitted = np.vdot(samples, output) / np.vdot(samples, samples) * samples
    return 20 * np.log10(np.linalg.norm(fitted) / np.linalg.norm(output - fitted))


@pytest.mark.parametrize("level", [1e-30, 1e-4, 1, 1e30])
@pytest.mark.parametrize(("component", "least_db"), [("u1", 33), ("i1", 33), ("<i2", 69)])
def test_noise_of_any_level_keeps_one_gain(level, component, least_db):
    samples = level * gaussian(0, 300_001)
    assert fidelity_db(scaled(samples, component), samples) > least_db


@pytest.mark.parametrize("audio_hz", [50, 1000])
def test_am_keeps_its_envelope_when_a_bare_carrier_is_then_modulated(audio_hz):
    n = np.arange(500_000)
    samples = (
        1e-3 * tone(len(n)) * (1 + 0.98 * (n > 50_000) * np.sin(2 * np.pi * audio_hz * n / RATE))
    )
    assert fidelity_db(scaled(samples), samples) > 40


@pytest.mark.parametrize("seed", range(5))
def test_bursts_70_db_apart_all_survive_and_so_does_the_noise_between(seed):
    rng, samples = np.random.default_rng(seed), gaussian(seed, 100_000)
    starts = 1000 * np.arange(1, 100) + rng.integers(0, 200, 99)
    for start in starts:
        pulses = np.arange(288) % 4 < 2
        samples[start:][:288] += 10 ** rng.uniform(0.5, 4) * tone(288) * pulses
    output = scaled(samples)
    for start in starts:
        burst, gap = slice(start, start + 288), slice(start + 450, start + 650)
        assert fidelity_db(output[burst], samples[burst]) > 17
        assert fidelity_db(output[gap], samples[gap]) > 7


def test_sparse_bursts_keep_their_levels():
    samples = gaussian(1, 150_000)
    for start, level in zip(range(100, 150_000, 15_000), [25, 4, 10, 30, 8] * 2, strict=True):
        samples[start:][:288] += level * tone(288)
    assert fidelity_db(scaled(samples), samples) > 15


def test_a_faint_signal_is_back_at_once_after_a_loud_one():
    samples = tone(20_000) * np.where(np.arange(20_000) < 4000, 1e4, 1)
    assert fidelity_db(scaled(samples)[4000:], samples[4000:]) > 40


def test_the_gain_rises_again_when_the_peaks_stay_low():
    samples = tone(300_000) * np.where(np.arange(300_000) < 4000, 20, 1)
    output = scaled(samples)
    assert abs(output[150_000]) < 4 and fidelity_db(output[-50_000:], samples[-50_000:]) > 40


def test_silence_and_bad_samples_do_no_harm():
    samples = tone(8000) * (np.arange(8000) >= 3000)
    damaged = samples.copy()
    damaged[[5000, 5001]], samples[[5000, 5001]] = [complex(np.nan, 0), np.inf], 0
    assert fidelity_db(scaled(damaged, "i1"), samples) > 40
