"""Finds the components that are one transmitter.

An echo, or a delay between channels, gives a transmitter several directions. What comes from them
differs only by a filter, so it is coherent at every frequency.
"""

import numpy as np
from scipy import fft

from ...maths.types import ComplexArray, FloatArray, IndexArray
from ...subspace.whitening import hermitian
from .pieces import Pieces, beams_of

_SEGMENTS = 16
_LONGEST_SEGMENT = 512  # an echo is recognised up to about a fifth of a segment late
_LEAST_OVERLAP = 0.2  # of two spectra: with less, all that they share is what leaked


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
    overlap = own.swapaxes(1, 2) @ own
    whole = np.sqrt(np.einsum("pkk->pk", overlap))
    overlap = np.maximum(overlap, _LEAST_OVERLAP * whole[:, None] * whole[..., None])
    return (shared * share[..., None] * share[:, :, None]).sum(axis=1) / (overlap + 1e-30)
