"""Pieces of a stream, each reduced to the same number of samples so that they form a batch."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...maths.types import ComplexArray, IndexArray, Samples
from ...subspace.whitening import rounded_up

_SIZES = 512 * 2 ** np.arange(5)  # the largest leaves about -40 dB of one source in another
_CLUSTER = 16  # neighbours that are taken together, so that short lags survive


@dataclass(frozen=True, eq=False)
class Pieces:
    samples: Samples  # (M, N)
    starts: IndexArray  # (P,)
    stops: IndexArray
    is_steady: bool = False  # sources fill the pieces: DC is left out, and envelopes are used

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def lengths(self) -> IndexArray:
        return self.stops - self.starts

    def batches(self) -> Iterator[tuple[IndexArray, "Pieces"]]:
        """Those of like length, and their rows."""
        sizes = _size_for(self.lengths)
        for size in np.unique(sizes):
            rows = np.flatnonzero(sizes == size)
            yield rows, Pieces(self.samples, self.starts[rows], self.stops[rows], self.is_steady)

    @cached_property
    def positions(self) -> IndexArray:
        """(P, n): a short piece repeats, and a long one is thinned."""
        size, lengths = int(_size_for(self.lengths.max())), self.lengths[:, None]
        steps = np.arange(size)
        if lengths.max() > size:
            skipped = np.maximum(lengths - size, 0)
            steps = steps + steps // _CLUSTER * skipped // (size // _CLUSTER - 1)
        return self.starts[:, None] + steps % lengths

    @cached_property
    def with_mean(self) -> Samples:
        """(P, M, n)"""
        return self.samples.take(self.positions, axis=1).swapaxes(0, 1)

    @cached_property
    def taken(self) -> Samples:
        taken = self.with_mean
        return taken - taken.mean(axis=-1, keepdims=True) if self.is_steady else taken

    @property
    def n_distinct(self) -> IndexArray:
        return np.minimum(self.lengths, self.positions.shape[1])

    @cached_property
    def covariances(self) -> ComplexArray:
        """(P, M, M), from every sample."""
        size = self.taken.shape[-1]
        matrices = covariance_of(self.taken)
        for row in np.flatnonzero(self.lengths > 2 * size):
            whole = self.samples[:, self.starts[row] : self.stops[row]]
            mean = whole.mean(axis=1, keepdims=True) if self.is_steady else 0
            matrices[row] = covariance_of(whole - mean)
        return rounded_up(matrices)

    def segments(self, rows: IndexArray, count: int, length: int) -> Samples:
        """(rows, M, count × length): unbroken segments, spread evenly over each piece."""
        lengths = self.lengths[rows, None, None]
        firsts = np.arange(count)[:, None] * np.maximum(lengths - length, 0) // (count - 1)
        places = self.starts[rows, None, None] + (firsts + np.arange(length)) % lengths
        taken = self.samples.take(places.reshape(len(rows), -1), axis=1).swapaxes(0, 1)
        return taken - taken.mean(axis=-1, keepdims=True) if self.is_steady else taken


def covariance_of(samples: Samples) -> ComplexArray:
    return (samples @ samples.conj().swapaxes(-1, -2)).astype(complex) / max(samples.shape[-1], 1)


def beams_of(weights: ComplexArray, samples: Samples) -> Samples:
    """wᴴx for weights (..., K, M) and samples (..., M, n)."""
    return weights.conj().astype(np.complex64) @ samples


def _size_for(lengths: IndexArray) -> IndexArray:
    return _SIZES[np.searchsorted(1.25 * _SIZES[:-1], lengths)]
