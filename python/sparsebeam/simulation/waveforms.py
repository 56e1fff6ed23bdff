"""Test signals of power 1. Each takes a random generator and a length."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..maths.noise import complex_normal
from ..maths.types import ComplexArray

Waveform = Callable[[np.random.Generator, int], ComplexArray]

_SAMPLES_A_SYMBOL, _ROLL_OFF = 4, 0.35
_CARRIERS, _USED_CARRIERS, _PREFIX = 64, 52, 16


def qam(rng: np.random.Generator, length: int, side: int) -> ComplexArray:
    """A square constellation of side × side points, with root-raised-cosine pulses."""
    pulses = np.zeros(length, complex)
    pulses[::_SAMPLES_A_SYMBOL] = _points(rng, side, len(pulses[::_SAMPLES_A_SYMBOL]))
    past_corner = (abs(np.fft.fftfreq(length, 1.0)) * _SAMPLES_A_SYMBOL - 0.5) / _ROLL_OFF + 0.5
    shape = np.cos(np.pi / 2 * np.clip(past_corner, 0, 1))
    return _unit(np.fft.ifft(np.fft.fft(pulses) * shape))


def ofdm(rng: np.random.Generator, length: int) -> ComplexArray:
    count = length // (_CARRIERS + _PREFIX) + 1
    carriers = np.zeros((count, _CARRIERS), complex)
    carriers[:, np.r_[1 : _USED_CARRIERS // 2 + 1, -_USED_CARRIERS // 2 : 0]] = _points(
        rng, 2, count, _USED_CARRIERS
    )
    symbols = np.fft.ifft(carriers)
    return _unit(np.hstack([symbols[:, -_PREFIX:], symbols]).ravel()[:length])


def fm(rng: np.random.Generator, length: int) -> ComplexArray:
    speech = np.convolve(rng.standard_normal(length + 31), np.ones(32), "valid") / np.sqrt(32)
    return np.exp(0.3j * np.cumsum(speech))


def tone(rng: np.random.Generator, length: int) -> ComplexArray:
    return np.exp(2j * np.pi * (rng.uniform(-0.4, 0.4) * np.arange(length) + rng.uniform()))


def bursts(rng: np.random.Generator, length: int) -> ComplexArray:
    """QPSK for 3000 samples in every 10,000."""
    is_on = (np.arange(length) + rng.integers(10_000)) % 10_000 < 3000
    return qam(rng, length, 2) * is_on / np.sqrt(0.3)


WAVEFORMS: dict[str, Waveform] = {
    "noise": complex_normal,
    "QPSK": partial(qam, side=2),
    "16-QAM": partial(qam, side=4),
    "OFDM": ofdm,
    "FM": fm,
    "tone": tone,
    "bursts": bursts,
}


def _points(rng: np.random.Generator, side: int, *shape: int) -> ComplexArray:
    return (2 * rng.integers(side, size=(*shape, 2)) + 1 - side) @ np.array([1, 1j])


def _unit(signal: ComplexArray) -> ComplexArray:
    return signal / np.sqrt(np.mean(abs(signal) ** 2))
