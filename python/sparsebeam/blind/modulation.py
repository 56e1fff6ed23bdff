"""Tells a wide signal from a noise source, by what no noise has."""

import numpy as np
from scipy import fft, ndimage

from ..maths.types import BoolArray, FloatArray, Samples

_STUDIED, _FADING = 16384, 256  # samples, in all and in each part over which fading is slight
_STEADY_ENVELOPE = 1.8  # E|y|⁴ / E²|y|² is 2 for noise, and 1 to 1.7 for FM, PSK and QAM
_IMPULSIVE = 3.0  # the same. A switching supply's pulses repeat, but are no OFDM
_AROUND = 32  # lags on each side of a peak
_SHORTEST_SYMBOL = 48  # samples. A correlation at a shorter lag may be the source's echo
_MOST_SOURCES, _FAINTEST = 3, 1e-3  # to test, and the least power of one, over the loudest's
_SIGNIFICANT = 5.0  # standard errors of a correlation


def modulated(samples: Samples, occupied: BoolArray) -> BoolArray:
    """Which sources outside those bins have a steady envelope or a cyclic prefix, loudest last."""
    count = min(samples.shape[1], _STUDIED) // _FADING * _FADING
    bins = (np.arange(count) * len(occupied) / count + 0.5).astype(int) % len(occupied)
    is_free = ~ndimage.binary_dilation(occupied)[bins]
    spectra = fft.fftshift(fft.fft(samples[:, :count]), axes=1) * is_free
    spectra /= abs(spectra).max() or 1
    # Each eigenvector holds mostly one source, if their powers differ. The weakest holds noise.
    powers, axes = np.linalg.eigh(spectra @ spectra.conj().T)
    count = np.clip((powers > max(2 * powers[0], _FAINTEST * powers[-1])).sum(), 1, _MOST_SOURCES)
    rows = fft.ifft(axes[:, -count:].conj().T @ spectra)
    # Only the phases, since pulsed noise would correlate more by chance.
    periodograms = abs(fft.fft(rows / (abs(rows) + 1e-30))) ** 2 * is_free
    kurtosis = _kurtosis(rows)
    is_steady = (kurtosis > 0) & (kurtosis < _STEADY_ENVELOPE)
    return is_steady | ((kurtosis < _IMPULSIVE) & _has_prefix(periodograms, is_free))


def _kurtosis(rows: Samples) -> FloatArray:
    power = abs(rows).astype(float).reshape(len(rows), -1, _FADING) ** 2
    return np.median((power**2).mean(axis=2) / (power.mean(axis=2) ** 2 + 1e-300), axis=1)


def _has_prefix(periodograms: FloatArray, is_free: BoolArray) -> BoolArray:
    """A symbol's end repeats its start, which correlates at the lag of one symbol."""
    width = len(is_free) // _SHORTEST_SYMBOL
    sums, share = (ndimage.uniform_filter1d(each * 1.0, width) for each in (periodograms, is_free))
    ripple = (periodograms * share / np.maximum(sums, 1e-30) - 1) * is_free
    correlations = abs(fft.rfft(ripple))[:, _SHORTEST_SYMBOL : len(is_free) // 2]
    if not correlations.size:
        return np.zeros(len(ripple), bool)
    # Between pulses the gaps in the spectrum ring, which raises the chance at every short lag.
    around = np.add.outer(correlations.argmax(axis=1), np.arange(-_AROUND, _AROUND + 1))
    usual = np.median(np.take_along_axis(correlations, abs(around) % correlations.shape[1], 1), 1)
    chance = np.maximum(np.linalg.norm(ripple, axis=1), usual / np.sqrt(np.log(2)))
    return correlations.max(axis=1) > _SIGNIFICANT * chance
