"""Finds the components that are one transmitter.

An echo, or a delay between channels, gives a transmitter several directions. What comes from them
differs only by a filter, so it is coherent at every frequency. A signature that fades within a
piece does the same, and what comes from those directions is coherent at every moment.
"""

import numpy as np
from scipy import fft

from ...maths.types import ComplexArray, FloatArray, IndexArray, Samples
from ...subspace.whitening import hermitian
from .pieces import Pieces, beams_of, covariance_of

_SEGMENTS, _MOMENTS = 16, 16  # of a piece
_LONGEST_SEGMENT = 512  # an echo is recognised up to about a fifth of a segment late
# Of two spectra, and in time. With less, all that two components share is what leaked.
_LEAST_OVERLAP, _LEAST_TIME_OVERLAP = 0.2, 0.03


def filtered_coherence(
    pieces: Pieces, rows: IndexArray, weights: ComplexArray, noise: ComplexArray
) -> FloatArray:
    """(P, K, K) for beams (P, K, M), between which the noise has covariance (P, K, K)."""
    size = pieces.positions.shape[1]
    length = min(size // (16 if size <= 512 else 8), _LONGEST_SEGMENT)
    beams = beams_of(weights, pieces.segments(rows, _SEGMENTS, length))
    taper = np.hanning(length + 2)[1:-1].astype(np.float32)
    taper /= np.linalg.norm(taper) * _SEGMENTS**0.5
    spectra = fft.fft(beams.reshape(*beams.shape[:2], _SEGMENTS, length) * taper)
    spectra = np.ascontiguousarray(spectra.transpose(0, 3, 1, 2))
    energies = spectra.real**2 + spectra.imag**2
    crossed = spectra @ hermitian(spectra) - noise[:, None].astype(np.complex64)
    shared = abs(crossed) ** 2 - energies @ energies.swapaxes(2, 3)  # less each segment with itself

    # A bin counts by its power, not the square of it, or one common carrier would decide.
    share = 1 / (np.sqrt(energies.sum(axis=-1)) + 1e-30)
    own = np.maximum(np.einsum("pfkk->pfk", crossed).real, 0) * share
    return (shared * share[..., None] * share[:, :, None]).sum(axis=1) / _overlap(
        own, _LEAST_OVERLAP
    )


def fading_coherence(beams: Samples, noise: ComplexArray | float = 0.0) -> FloatArray:
    """(P, K, K) for beams (P, K, n), between which the noise has covariance (P, 1, K, K)."""
    crossed = covariance_of(beams.reshape(*beams.shape[:2], _MOMENTS, -1).swapaxes(1, 2)) - noise
    own = np.maximum(np.einsum("pbkk->pbk", crossed).real, 0)
    return (abs(crossed) ** 2).sum(axis=1) / _overlap(own, _LEAST_TIME_OVERLAP)


def _overlap(powers: FloatArray, least: float) -> FloatArray:
    """(P, K, K) of powers (P, bins, K)."""
    overlap = (powers.swapaxes(1, 2) @ powers).astype(float)
    whole = np.sqrt(np.einsum("pkk->pk", overlap))
    return np.maximum(overlap, least * whole[:, None] * whole[..., None]) + 1e-100
