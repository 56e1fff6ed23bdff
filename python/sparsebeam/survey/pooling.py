"""Makes one signal of those that share a band and could not be told apart.

A fading transmitter looks the same: over time its signature fills every dimension.
"""

import numpy as np
from scipy.ndimage import find_objects, label

from ..maths.types import ComplexArray
from .lobes import Lobe
from .spill import skirt_of

_FAINT = 1e-3  # of the strongest band. Below it, the sidelobes of several signals mix
_NARROWER = 8  # times: such a signal is told from the pool by its spectrum


def pooled(lobes: list[Lobe], matrices: ComplexArray, least_peak: float) -> list[Lobe]:
    """matrices (bands, M, M) are over the noise. A pool's strengths are of all in its bands."""
    lobes = _with_unexplained(lobes, matrices, least_peak)
    left, pools = sorted(lobes, key=lambda lobe: -len(lobe.bands)), []
    while pool := next((lobe for lobe in left if lobe.is_mixed), None):
        left.remove(pool)
        while part := next((lobe for lobe in left if _belongs(lobe, pool)), None):
            left.remove(part)
            pool = Lobe.joined(pool, part)
        pools.append(pool)
    return [*left, *(_all_in(pool.bands[0], pool.bands[-1] + 1, matrices) for pool in pools)]


def _with_unexplained(lobes: list[Lobe], matrices: ComplexArray, least_peak: float) -> list[Lobe]:
    """A pool for each busy stretch that has no one signature, and is mostly in no lobe."""
    values, vectors = np.linalg.eigh(matrices)
    strengths = values - 1
    total = strengths.sum(axis=1)
    explained = np.zeros(len(total))
    for lobe in lobes:
        own = skirt_of(lobe, values, vectors) * (lobe.peak > 10 * total)  # its sidelobes
        own[lobe.bands] = lobe.strengths
        explained += own
    for (run,) in find_objects(label(total > max(least_peak, _FAINT * total.max()))[0]):
        is_mixed = strengths[run, -2].sum() > 0.1 * strengths[run, -1].sum()
        if (
            is_mixed
            and explained[run].sum() < total[run].sum() / 4
            and total[run].max() > 4 * least_peak
        ):
            lobes = [lobe for lobe in lobes if not run.start <= sum(lobe.core) / 2 < run.stop]
            lobes.append(_all_in(run.start, run.stop, matrices))
    return lobes


def _belongs(lobe: Lobe, pool: Lobe) -> bool:
    shared = np.isin(lobe.bands, pool.bands).sum()
    is_alike = 1 / _NARROWER < len(lobe.bands) / len(pool.bands) < _NARROWER
    return bool(shared and lobe.is_mixed) or (is_alike and lobe.gap_to(pool) <= 2 and shared > 0)


def _all_in(start: int, stop: int, matrices: ComplexArray) -> Lobe:
    bands = np.arange(start, stop)
    values, vectors = np.linalg.eigh(matrices[bands])
    strengths = np.maximum((values - 1).sum(axis=1), 1e-3)
    return Lobe(
        bands,
        vectors[..., -1],
        strengths,
        np.ones(len(bands)),
        np.zeros(len(bands), bool),
        is_mixed=True,
    )
