"""Cuts the runs of energy out of a stream, as pieces that each hold few enough sources."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...maths.types import BoolArray, FloatArray, IndexArray, Samples
from ...subspace.whitening import Whitening
from ..separation.pieces import covariance_of
from .background import CELL, Background

_SMOOTHED = 5  # cells: about the shortest burst
# Standard deviations. They lie far apart, so that a long faint signal is not cut into bursts.
_GOES_ON, _BEGINS = 2.0, 8.0
_DEEPEST_BEAT = 20.0  # the mean power of two stations, over that of their quietest moments
_PILE_UP = 256  # samples for each channel: a run that is longer may be a crowd
_FINEST = 128  # samples between the looks at a run's power
_UNSTEADY = 0.2  # the median change in its logarithm, if sources come and go between looks


class Run(NamedTuple):
    start: int
    stop: int
    window: int  # 0 if it can be taken whole, or else the length of the windows that it needs


def runs_in(samples: Samples, background: Background, longest: int) -> list[Run]:
    """Those that are longer than `longest`, and no crowd, are stations and are left out."""
    powers = uniform_filter1d(background.cell_powers(samples), _SMOOTHED, mode="nearest")
    excess = (powers - 1) / background.scatter(_SMOOTHED * CELL)
    edges = np.flatnonzero(np.diff(excess > _GOES_ON, prepend=False, append=False)).reshape(-1, 2)
    peaks = np.r_[0, np.cumsum(excess > _BEGINS)]
    is_burst = peaks[edges[:, 1]] > peaks[edges[:, 0]]
    edges = edges[is_burst & ~_flickers(edges, powers, background, longest // CELL)] * CELL
    edges[edges == len(powers) * CELL] = samples.shape[1]
    runs = []
    for start, stop in edges.tolist():
        window = 0
        if stop - start > _PILE_UP * max(len(samples), 3):
            window = _window_for(samples[:, start:stop], background, longest)
        if window or stop - start <= longest:
            runs.append(Run(start, stop, window))
    return runs


def _flickers(
    edges: IndexArray, powers: FloatArray, background: Background, longest: int
) -> BoolArray:
    """Which runs are parts of a signal that lasts, and dips below the threshold briefly.

    A faint one does, and so do stations that beat, if the background is their quietest moments.
    """
    starts, stops = edges.T
    sums, lengths = np.r_[0, np.cumsum(powers)], stops - starts
    means = (sums[stops] - sums[starts]) / lengths
    pairs = np.maximum(means[1:], means[:-1])
    gaps = (starts[1:] - stops[:-1]) / np.maximum(lengths[1:], lengths[:-1])
    goes_on = (gaps < 1 / 2) & (pairs < 1 + 2 * _BEGINS * background.scatter(_SMOOTHED * CELL))
    goes_on |= (gaps < 1 / 8) & (pairs < _DEEPEST_BEAT) & background.holds_a_source
    chains = np.cumsum(np.r_[True, ~goes_on])[: len(edges)]
    return (np.bincount(chains, lengths) > longest / 2)[chains] & (np.bincount(chains) > 2)[chains]


def _window_for(run: Samples, background: Background, longest: int) -> int:
    """Whitened by the run's covariance, sources that stay have a steady power as they beat."""
    mean = background.mean.astype(np.complex64)[:, None]
    white = background.whiten.astype(np.complex64) @ (run - mean)
    own = Whitening(covariance_of(white))
    if len(run) < 2 or own.powers[-2] < 2:
        return 0
    powers: FloatArray = (abs(own.whiten.astype(np.complex64) @ white) ** 2).sum(axis=0)
    scale, merged = _FINEST, _FINEST
    while len(powers) >= max(6 * merged, 24) and 4 * scale <= longest:
        powers = powers[: len(powers) // merged * merged].reshape(-1, merged).mean(axis=1)
        if np.median(abs(np.diff(np.log(powers + 1e-30)))) > _UNSTEADY:
            return 4 * scale
        scale, merged = 2 * scale, 2
    return 0


def between(runs: list[Run], total: int) -> IndexArray | None:
    """The positions outside the runs, or None for all."""
    if not runs:
        return None
    edges = np.r_[0, np.array(runs)[:, :2].ravel(), total]
    return np.flatnonzero(np.repeat(np.arange(len(edges) - 1) % 2 == 0, np.diff(edges)))
