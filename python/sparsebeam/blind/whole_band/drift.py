"""Follows a noise source whose signature moves within a stretch, as it does when people walk by.

A null that stands still for the stretch would leak, or spend a second antenna on the source. So
each block is turned by the least rotation that holds the source still. The receivers' noise is the
same after a rotation, and the signals only seem to fade a little.
"""

import numpy as np

from ...maths.mvdr import inner
from ...maths.types import ComplexArray
from ...subspace.whitening import ROUNDING, hermitian
from .batches import eigh, principal, sandwich
from .occupancy import quiet_bins
from .signatures import phase_of
from .tiles import Tiles

_MOST_STUDIED = 128  # bins
_FEWEST_STUDIED = 8
_WORTHWHILE = 0.03  # the logarithm of the noise that turning removes: about 0.1 dB


def rotations_of(tiles: Tiles) -> ComplexArray | None:
    """(blocks, M, M), from the signature in the block before the tiles' own to each block's.

    None if they would remove no noise.
    """
    matrices, n_frames = tiles.covariances, tiles.counts.sum()
    stride = -(-len(matrices) // (2 * _MOST_STUDIED))
    levels = np.log(eigh(matrices[::stride])[0].clip(np.finfo(float).tiny))
    bins = stride * np.flatnonzero(quiet_bins(levels, n_frames))
    if len(bins) < 2 * _FEWEST_STUDIED:
        return None
    # Fitted to every other bin and judged on the rest, so that chance does not pass for drift.
    fitted, judged = tiles.sums_in(bins[::2]), tiles.sums_in(bins[1::2])
    signatures = principal(fitted.sum(axis=1))
    if (
        _volume(judged) - _volume(sandwich(hermitian(_from_first(signatures, tiles)), judged))
        < _WORTHWHILE
    ):
        return None
    return _from_first(principal(fitted.sum(axis=1) + judged.sum(axis=1)), tiles)


def _from_first(signatures: ComplexArray, tiles: Tiles) -> ComplexArray:
    """Each is the rotation in the plane of two unit vectors, as two reflections."""
    first = signatures[tiles.own.start - 1]
    later = signatures * phase_of(inner(signatures, first))[:, None]
    later[tiles.counts == 0] = first
    middle = (first + later) / np.sqrt(1 + inner(later, first).real)[:, None]
    across = middle[:, :, None] * middle[:, None].conj()
    return np.eye(len(first)) - across + 2 * later[:, :, None] * first.conj()


def _volume(sums: ComplexArray) -> float:
    """The mean logarithm of each bin's determinant, over all blocks."""
    powers = eigh(sums.sum(axis=0))[0]
    return float(np.log(powers + ROUNDING * powers[:, -1:] + 1e-300).sum(axis=1).mean())
