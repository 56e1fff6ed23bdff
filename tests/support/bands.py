"""Crowded bands: stations with known frequencies, widths and bearings."""

import numpy as np
from scipy import fft


def noise(shape, rng):
    return rng.standard_normal((*np.atleast_1d(shape), 2), np.float32).view(np.complex64)[
        ..., 0
    ] / np.float32(np.sqrt(2))


def band_limited(n, width, rng):
    x = fft.ifft(noise(n, rng) * (abs(fft.fftfreq(n)) <= width / 2))
    return x / x.std()


def waveform(kind, n, width, rng):
    """Of unit power, about 0 Hz. width is in units of the sample rate."""
    t = np.arange(n)
    if kind == "noise":
        return band_limited(n, width, rng)
    if kind == "fm":
        audio = np.sqrt(2) * band_limited(n, width / 6, rng).real
        return np.exp(2j * np.pi * np.cumsum(audio) * width / 6)
    if kind == "fm tone":
        return np.exp(6j * np.sin(2 * np.pi * t * width / 14))
    if kind == "am":
        return (1 + 0.5 * band_limited(n, width, rng).real) / 1.06
    if kind == "square qpsk":
        return np.exp(0.5j * np.pi * rng.integers(4, size=n))[(t * width / 2).astype(int)]
    assert kind == "tone"
    return np.ones(n)


def station(signature, kind, n, offset, width, snr_db, rng, on=slice(None)):
    """(M, n). snr_db is over unit noise in its own width."""
    x = np.zeros(n, np.complex64)
    count = len(x[on])
    x[on] = waveform(kind, count, width, rng) * np.exp(2j * np.pi * offset * np.arange(count))
    return np.outer(signature * np.sqrt(width * 10 ** (snr_db / 10)), x).astype(np.complex64)


def echoing(array, paths, n, width, snr_db, rng):
    """One wide signal by several paths, each (azimuth, delay in samples, gain in dB)."""
    x = band_limited(n, width, rng) * 10 ** (snr_db / 20)
    turns = np.exp(2j * np.pi * rng.random(len(paths)))
    return sum(
        np.outer(array.steering(az), np.roll(x, delay)) * 10 ** (db / 20) * turn
        for (az, delay, db), turn in zip(paths, turns, strict=True)
    )
