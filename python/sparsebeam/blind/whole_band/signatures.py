"""Each signal's whitened signature, at the resolution in time or frequency that suits it.

A fading signal needs short averages over all its bins. A wide one in echoes needs a long average
in each bin. Each choice is fitted to every other block and scored on the blocks between, so the
choice follows the signal and not its noise, and so does the reported SNR.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import gammainccinv

from ..._native import output_power
from ...maths.mvdr import inner
from ...maths.types import BoolArray, ComplexArray, FloatArray, IndexArray
from .batches import principal
from .signals import bin_weights, pool, times

_SIGNIFICANT = 3.0  # standard errors of a score
_FALSE_ALARMS = 1e-4  # a block
_OVERLAP = 1.5  # neighbouring tiles that count as one snapshot
_WORTHWHILE = 1.1  # a gain in power. Chasing less would only modulate a strong signal


@dataclass(frozen=True, eq=False)
class Signatures:
    labels: IndexArray  # (bins,): the signal that each belongs to
    vectors: ComplexArray  # (blocks, bins, M), of length 1. Their phase is continuous in time
    is_selective: BoolArray  # (bins,): it has a vector of its own, of any phase, for all blocks
    pooled: ComplexArray  # (signals, M): the one vector that suits each signal best
    snr: FloatArray  # (bins,): what those vectors give on samples that they were not fitted to
    power: FloatArray  # (bins,): all that stands above the noise


def phase_of(values: ComplexArray) -> ComplexArray:
    return np.exp(1j * np.angle(values))


def follow(
    excess: ComplexArray, counts: FloatArray, bins: IndexArray, labels: IndexArray
) -> Signatures:
    """excess is (bins, blocks, M, M): each tile's whitened sum of xxᴴ, less its frames times I."""
    size = excess.shape[-1]
    halves = np.array([np.einsum("ftij->fij", excess[:, parity::2]) for parity in (0, 1)])
    totals = halves.sum(axis=0) / counts.sum()
    weight = bin_weights(totals)
    blocks = pool(excess, weight, labels)
    pooled = principal(blocks.sum(axis=1))
    # Where a signal is silent, its own direction at the level of the noise keeps the vector still.
    rest = pooled[:, :, None] * pooled[:, None].conj() * np.sqrt(size)

    scatter = np.sqrt(np.bincount(labels, weight**2))[:, None, None]
    by_chance = _SIGNIFICANT * np.sqrt(counts.sum()) * scatter[:, 0, 0]
    in_time, tested = _in_time(blocks, counts, rest * scatter, by_chance)
    own = principal(blocks)
    has_jumped = _has_jumped(blocks, own, tested, counts, weight, labels)
    in_time[has_jumped] = tested[has_jumped] = own[has_jumped]
    in_time[:, 1:] *= np.cumprod(phase_of(inner(in_time[:, 1:], in_time[:, :-1])), 1)[..., None]
    vectors = in_time[labels]
    halves_rest = rest[labels] * weight[:, None, None] * np.sqrt(counts.sum() / 2)
    in_frequency, own_gains = _in_frequency(halves, weight, halves_rest, bins, labels)
    gains = output_power(tested[labels], excess).sum(axis=1)
    # Here strong bins count for more, since they show a slight distortion that would limit them.
    lead = np.bincount(labels, np.sqrt(weight) * (own_gains - gains))
    is_selective = (lead > _SIGNIFICANT * np.sqrt(counts.sum() * np.bincount(labels, weight)))[
        labels
    ]
    vectors[is_selective] = in_frequency[is_selective, None]
    snr = np.where(is_selective, own_gains, gains) / counts.sum()
    return Signatures(
        labels, vectors.swapaxes(0, 1), is_selective, pooled, snr, np.einsum("fmm->f", totals).real
    )


def _in_time(
    blocks: ComplexArray, counts: FloatArray, rest: ComplexArray, by_chance: FloatArray
) -> tuple[ComplexArray, ComplexArray]:
    """(signals, blocks, M) vectors, and those fitted to the other half of the blocks."""
    n_signals, n_blocks = blocks.shape[:2]
    lags = abs(np.subtract.outer(np.arange(n_blocks), np.arange(n_blocks)))
    reaches = np.array([np.inf, *(r for r in (24, 12, 6, 3.5, 2) if r < n_blocks)])
    terms = np.hstack([blocks, rest[:, None]]).reshape(n_signals, n_blocks + 1, -1).view(float)

    def smoothed(kernels: FloatArray) -> ComplexArray:
        shares = np.concatenate([kernels, np.sqrt(kernels**2 @ counts)[..., None]], axis=-1)
        sums = (shares @ terms).view(complex)
        return principal(sums.reshape(*sums.shape[:-1], *rest.shape[1:]))

    tried = smoothed(((1 - lags / reaches[:, None, None]).clip(0) * (lags % 2))[:, None])
    scores = output_power(tried, blocks).sum(axis=2)
    scores[0] += by_chance  # a steady signal must keep its phase through its pauses
    best = scores.argmax(axis=0)
    # With the other half of the blocks, a shorter average is as good.
    vectors = smoothed((1 - lags / (0.8 * reaches[best, None, None])).clip(0))
    return vectors, tried[best, np.arange(n_signals)]


def _has_jumped(
    blocks: ComplexArray,
    own: ComplexArray,
    expected: ComplexArray,
    counts: FloatArray,
    weight: FloatArray,
    labels: IndexArray,
) -> BoolArray:
    """(signals, blocks): where one source is heard that the blocks around do not predict.

    So it is when transmitters take turns. This is the likelihood-ratio test of the two vectors.
    """
    total, squares = (np.bincount(labels, each)[:, None] for each in (weight, weight**2))
    scale = total * np.maximum(counts, 1)
    along, before = (output_power(each, blocks).clip(0) / scale for each in (own, expected))
    beside = np.einsum("stmm->st", blocks).real / scale - along
    evidence = (along - before - np.log((1 + along) / (1 + before))) * scale * total / squares
    is_sure = evidence > _OVERLAP * gammainccinv(blocks.shape[-1], _FALSE_ALARMS)
    return is_sure & (along > _WORTHWHILE * before) & (along - before > beside)


def _in_frequency(
    halves: ComplexArray,
    weight: FloatArray,
    rest: ComplexArray,
    bins: IndexArray,
    labels: IndexArray,
) -> tuple[ComplexArray, FloatArray]:
    """(bins, M) vectors, and what each bin's gave on the other half of the blocks."""
    count, weighted = len(bins), halves.swapaxes(0, 1) * weight[:, None, None, None]
    widths = np.bincount(labels)[labels]
    gains = np.zeros(count)
    sums_of_best, best = weighted.sum(axis=1), np.full(labels.max() + 1, -np.inf)
    for reach in (1, 4, 16):
        if not len(rows := np.flatnonzero(widths > 2 * reach)):
            break
        near = (rows[:, None] + np.arange(1 - reach, reach)).clip(-1, count)
        inside = (near >= 0) & (near < count) & (labels[near % count] == labels[rows, None])
        kernel = inside * (1 - abs(bins[near % count] - bins[rows, None]) / reach).clip(0)
        starts = np.arange(0, near.size + 1, near.shape[1])
        smooth = sparse.csr_matrix(
            (kernel.ravel(), near.ravel() % count, starts), (len(rows), count)
        )
        sums = times(smooth, weighted) + rest[rows, None] * np.sqrt(reach)
        tried = np.zeros(count)
        tried[rows] = output_power(principal(sums), halves[::-1, rows].swapaxes(0, 1)).sum(axis=1)
        scores = np.where(
            np.bincount(labels) > 2 * reach, np.bincount(labels, np.sqrt(weight) * tried), -np.inf
        )
        wins = (scores > best)[labels]
        gains[wins], sums_of_best[wins] = tried[wins], sums[wins[rows]].sum(axis=1)
        best = np.maximum(best, scores)
    vectors = principal(sums_of_best)
    return vectors, np.where(np.isfinite(best)[labels], gains, -np.inf)
