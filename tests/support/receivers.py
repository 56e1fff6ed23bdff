"""Signals in the air, and what separate receivers make of them. All delays are exact, by FFT."""

import numpy as np
from scipy import fft


def noise(rng, *shape):
    parts = rng.standard_normal((*shape, 2), np.float32) * np.float32(0.5**0.5)
    return parts.view(np.complex64)[..., 0]


def band(rng, length, centre=0.0, width=1.0):
    """Noise of power 1 in a band, given in cycles a sample."""
    inside = abs(fft.fftfreq(length) - centre) <= width / 2
    return fft.ifft(noise(rng, length) * inside) * np.float32(length / inside.sum() ** 0.5)


def delayed(signal, delay):
    """The signal repeats, so make it longer than the stretch that is used."""
    turns = np.exp(-2j * np.pi * fft.fftfreq(len(signal)) * delay).astype(np.complex64)
    return fft.ifft(fft.fft(signal) * turns)


def tone(length, frequency):
    return np.exp(2j * np.pi * frequency * np.arange(length)).astype(np.complex64)


def heard(rng, n_channels, *signals):
    """Each signal with a random phase on each channel, over noise of power 1."""
    phases = np.exp(2j * np.pi * rng.random((n_channels, len(signals))))
    x = phases.astype(np.complex64) @ np.array(signals, np.complex64)
    return x + noise(rng, *x.shape)


def received(air, delays, length, offsets=None):
    """Each channel late by its delay, and high by its offset in cycles a sample."""
    x = np.array([delayed(row, delay)[:length] for row, delay in zip(air, delays, strict=True)])
    return x if offsets is None else x * [tone(length, offset) for offset in offsets]


def least_power_db(x):
    """Of channel 0, less the best fixed combination of the others."""
    x = x.astype(complex)
    return -10 * np.log10(
        np.linalg.inv(x @ x.conj().T / x.shape[1] + 1e-9 * np.eye(len(x)))[0, 0].real
    )


def db(samples):
    return 10 * np.log10(np.mean(abs(samples) ** 2))
