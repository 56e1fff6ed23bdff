"""Follows noise sources whose signatures move within a stretch, as they do when people walk by.

A null that stands still for the stretch would leak, or spend two antennas on one source. So
each block is turned by the least rotation that holds the sources still. The receivers' noise is
the same after a rotation, and the signals only seem to fade a little.
"""

from collections.abc import Iterator

import numpy as np

from ...maths.types import ComplexArray
from ...subspace.count import STRONG
from ...subspace.whitening import ROUNDING, hermitian
from .batches import eigh, sandwich
from .occupancy import quiet_bins
from .tiles import Tiles

_MOST_STUDIED, _FEWEST_STUDIED = 256, 16  # bins
_SAME_SOURCES = 0.1  # the squared sine by which their span may turn from one block to the next
_WORTHWHILE = 0.03  # the logarithm of the noise that turning removes: about 0.1 dB


def rotations_of(tiles: Tiles) -> ComplexArray | None:
    """(blocks, M, M), from the sources' span in the block before the tiles' own to each block's.

    None if they would remove no noise.
    """
    stride = -(-len(tiles.covariances) // _MOST_STUDIED)
    levels = np.log(eigh(tiles.covariances[::stride])[0].clip(np.finfo(float).tiny))
    bins = stride * np.flatnonzero(quiet_bins(levels, tiles.counts.sum()))
    if len(bins) < _FEWEST_STUDIED:
        return None
    # Fitted to every other bin and judged on the rest, so that chance does not pass for drift.
    fitted, judged = tiles.sums_in(bins[::2]), tiles.sums_in(bins[1::2])
    best, least = None, _volume(judged) - _WORTHWHILE
    for spans in _projectors(fitted.sum(axis=1)):
        rotations = _rotations(spans[tiles.own.start - 1], spans)
        if (volume := _volume(sandwich(hermitian(rotations), judged))) < least:
            best, least = rotations, volume
    return best


def _projectors(sums: ComplexArray) -> Iterator[ComplexArray]:
    """Onto the span of the loudest few sources in each block, for each count that stands out.

    It is held through their pauses.
    """
    powers, axes = eigh(sums)
    for first in range(1, sums.shape[-1]):
        if len(heard := np.flatnonzero(powers[:, first] > STRONG * abs(powers[:, first - 1]))):
            nearest = abs(np.subtract.outer(np.arange(len(sums)), heard)).argmin(axis=1)
            spans = axes[heard[nearest], :, first:]
            projectors = spans @ hermitian(spans)
            steps = np.linalg.norm(np.diff(projectors, axis=0), axis=(1, 2)) ** 2 / 2
            if (steps < _SAME_SOURCES).all():
                yield projectors


def _rotations(first: ComplexArray, later: ComplexArray) -> ComplexArray:
    """Davis and Kahan's direct rotation from one projector's span to each of some others'."""
    eye = np.eye(len(first))
    left, _, right = np.linalg.svd(later @ first + (eye - later) @ (eye - first))
    return left @ right


def _volume(sums: ComplexArray) -> float:
    """The mean logarithm of each bin's determinant, over all blocks."""
    powers = eigh(sums.sum(axis=0))[0]
    return float(np.log(powers + ROUNDING * powers[:, -1:] + 1e-300).sum(axis=1).mean())
