"""Finds the components that are one transmitter.

An echo, or a delay between channels, gives a transmitter several directions. What comes from them
differs only by a filter, so it is coherent at every frequency.
"""

import numpy as np
from scipy import fft

from ...maths.types import BoolArray, ComplexArray, IndexArray
from ...subspace.whitening import hermitian
from .pieces import Pieces, beams_of

_SEGMENTS = 16
_LONGEST_SEGMENT = 512  # an echo is recognised up to about a fifth of a segment late
# Lower finds later echoes, but joins stations that send the same preamble on the same carrier.
_COHERENT = 0.45
_LEAST_OVERLAP = 0.03  # of two spectra: with less, all that they share is what leaked


def are_echoes(
    pieces: Pieces, rows: IndexArray, weights: ComplexArray, noise: ComplexArray
) -> BoolArray:
    """(P, K, K) for beams (P, K, M), between which the noise has covariance (P, K, K)."""
    size = pieces.positions.shape[1]
    length = min(size // (16 if size <= 512 else 8), _LONGEST_SEGMENT)
    beams = beams_of(weights, pieces.segments(rows, _SEGMENTS, length))
    taper = np.hanning(length + 2)[1:-1].astype(np.float32)
    taper /= np.linalg.norm(taper) * _SEGMENTS**0.5
    spectra = fft.fft(beams.reshape(*beams.shape[:2], _SEGMENTS, length) * taper)
    energies = (spectra.real**2 + spectra.imag**2).reshape(beams.shape)
    by_chance = energies @ energies.swapaxes(1, 2)

    spectra = np.ascontiguousarray(spectra.transpose(0, 3, 1, 2))
    crossed = spectra @ hermitian(spectra) - noise[:, None].astype(np.complex64)
    own = np.maximum(np.einsum("pfkk->pkf", crossed).real, 0)
    overlap = own @ own.swapaxes(1, 2)
    whole = np.sqrt(np.einsum("pkk->pk", overlap))
    overlap = np.maximum(overlap, _LEAST_OVERLAP * whole[:, None] * whole[..., None])
    return (abs(crossed) ** 2).sum(axis=1) - by_chance > _COHERENT * overlap
