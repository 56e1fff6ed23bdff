"""Beams whose weights change smoothly with frequency: a two-sided filter on each antenna.

Weights are (bands, M), from the lowest frequency to the highest, and the beam is wᴴ(f)·x(f). On B
bands they stand for the filter that has lags from -B/2 to B/2 - 1.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .types import ComplexArray

Signal = NDArray[np.complexfloating]  # in either precision


def response(taps: ComplexArray, n_bands: int, first_lag: int = 0) -> ComplexArray:
    """(bands, ...) of taps (lags, ...) that begin at first_lag."""
    padded = np.zeros((n_bands, *taps.shape[1:]), complex)
    padded[np.arange(len(taps)) + first_lag] = taps
    return fft.fftshift(fft.fft(padded, axis=0), axes=0)


def impulse_response(values: ComplexArray) -> ComplexArray:
    """The inverse of `response`, with lag 0 in the middle."""
    return fft.fftshift(fft.ifft(fft.ifftshift(values, axes=0), axis=0), axes=0)


def filtered_sum(taps: Signal, samples: Signal) -> Signal:
    """Of samples (M, n) through taps (lags, M), where all the taps lie on samples."""
    count = samples.shape[1]
    size = fft.next_fast_len(count)
    spectra = fft.fft(samples, size) * fft.fft(taps.T.astype(samples.dtype), size)
    return fft.ifft(spectra.sum(axis=0))[len(taps) - 1 : count]


def beam(weights: ComplexArray, samples: Signal) -> Signal:
    """One output for each of samples (M, n), with no delay. Beyond their ends lie zeros."""
    half = len(weights) // 2
    padded = np.pad(samples, ((0, 0), (half - 1, half)))
    return filtered_sum(impulse_response(weights.conj()), padded)
