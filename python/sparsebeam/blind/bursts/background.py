"""What is heard between the bursts: noise, DC and any steady source.

It is the covariance of the blocks that have the least determinant together. See Rousseeuw and Van
Driessen, "A fast algorithm for the minimum covariance determinant estimator".
"""

from dataclasses import dataclass

import numpy as np

from ...maths.types import ComplexArray, FloatArray, IndexArray, Samples
from ...subspace.whitening import Whitening, hermitian

CELL = 16  # samples

_BLOCK, _MOST_BLOCKS, _FEWEST_BLOCKS = 4 * CELL, 512, 4
_QUIET_SHARE = 1 / 32  # of the blocks, to start from
_RARE = 1 / 8  # of the blocks: what is heard in fewer is no steady source
_STEPS = 4
_QUIET = 2.5  # standard deviations


@dataclass(frozen=True, eq=False)
class Background:
    mean: ComplexArray  # (M,)
    whiten: ComplexArray  # (M, M)
    dependence: float  # how many neighbouring samples count as one

    @property
    def covariance(self) -> ComplexArray:
        return np.linalg.inv(hermitian(self.whiten) @ self.whiten)

    @property
    def holds_a_source(self) -> bool:
        """Whether the channels are correlated."""
        covariance = self.covariance
        rms = np.sqrt(covariance.diagonal().real)
        return bool(np.linalg.cond(covariance / np.outer(rms, rms)) > 3)

    def cell_powers(self, samples: Samples) -> FloatArray:
        """The whitened power in each cell: 1 between bursts."""
        count, whiten = samples.shape[1] // CELL, self.whiten.astype(np.complex64)
        mean, powers = self.mean.astype(np.complex64)[:, None], np.empty(count)
        for first in range(0, count, 512):  # in parts that fit the cache
            part = samples[:, first * CELL : min(first + 512, count) * CELL]
            parts = (whiten @ (part - mean)).view(np.float32)
            sums = np.square(parts, out=parts).reshape(-1, 2 * CELL) @ np.ones(2 * CELL, np.float32)
            powers[first : first + 512] = sums.reshape(len(whiten), -1).sum(axis=0)
        return powers / (CELL * len(whiten))

    def quietest(self, antennas: IndexArray, reference: int) -> ComplexArray:
        """The weights of one antenna, less what the others hear of the background."""
        covariance = self.covariance
        weights = np.zeros(len(covariance), complex)
        weights[antennas] = np.linalg.solve(
            covariance[np.ix_(antennas, antennas)], antennas == reference
        )
        return weights / weights[reference]

    def scatter(self, n_samples: int) -> float:
        """The standard deviation of that power, over so many samples."""
        return (self.dependence / (n_samples * len(self.mean))) ** 0.5


def background_of(samples: Samples, earlier: Background | None) -> Background | None:
    """None if there are too few samples. `earlier` serves while the band has no gaps."""
    size, count = len(samples), samples.shape[1] // _BLOCK
    blocks = samples[:, : count * _BLOCK].reshape(size, count, _BLOCK)
    blocks = blocks[:, :: 1 + count // _MOST_BLOCKS].swapaxes(0, 1)
    blocks = blocks[blocks[..., 0].any(axis=1) & blocks[..., -1].any(axis=1)]  # zeros fill a gap
    if len(blocks) < _FEWEST_BLOCKS:
        return None
    centre = blocks.mean(axis=(0, 2))
    blocks = blocks - centre[:, None]  # so that a large DC is not rounded into the products
    means = blocks.mean(axis=2).astype(complex)
    products = (blocks @ hermitian(blocks)).astype(complex) / _BLOCK

    fewest = max(int(_QUIET_SHARE * len(blocks)), _FEWEST_BLOCKS)
    quiet, dependence = np.arange(len(blocks)), 1.0
    for step in range(2 * _STEPS + 1):
        mean = means[quiet].mean(axis=0)
        whiten = Whitening(products[quiet].mean(axis=0) - np.outer(mean, mean.conj())).whiten
        if step in (_STEPS, 2 * _STEPS):
            dependence = _dependence(whiten @ (blocks[quiet[:128]] - mean[:, None]))
        inverse = hermitian(whiten) @ whiten
        about_mean = (products.reshape(len(blocks), -1) @ inverse.conj().ravel()).real
        about_mean += ((mean - 2 * means).conj() @ inverse @ mean).real
        # The quietest few are quieter than the noise, so all that are like them are then let in.
        limit = size * (1 + _QUIET * (dependence / (_BLOCK * size)) ** 0.5) * (step >= _STEPS)
        quiet = np.flatnonzero(
            about_mean <= max(np.partition(about_mean, fewest - 1)[fewest - 1], limit)
        )
    found = Background(centre + mean, whiten, dependence)
    if len(quiet) > _RARE * len(blocks) or not found.holds_a_source:
        return found
    # Even the quietest blocks hold bursts. Each leaves a direction free, in which the noise shows.
    if earlier and np.linalg.slogdet(earlier.whiten)[1] > np.linalg.slogdet(whiten)[1]:
        return earlier
    spreads = products[quiet] - means[quiet, :, None] * means[quiet, None].conj()
    noise = np.median(np.linalg.eigvalsh(spreads)[:, 0]) / (1 - (size / _BLOCK) ** 0.5) ** 2
    return (
        Background(centre + means.mean(axis=0), np.eye(size, dtype=complex) / noise**0.5, 1.0)
        if noise > 0 and size < _BLOCK / 4
        else found
    )


def _dependence(white: ComplexArray) -> float:
    """From how much the power varies between the cells of quiet blocks (B, M, n)."""
    cells = (abs(white) ** 2).reshape(*white.shape[:2], -1, CELL).mean(axis=(1, 3))
    return max(float(cells.var(axis=1, ddof=1).mean()) * CELL * white.shape[1], 1.0)
