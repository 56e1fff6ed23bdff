"""Splits a covariance into sources and receiver noise. It needs no positions.

A source is an eigenvalue that noise would not give: see Kritchman and Nadler, "Non-Parametric
Detection of the Number of Signals". That holds only once the channels' noise is made equal.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import gammaincinv

from ..maths.types import ComplexArray, FloatArray, IndexArray

MOST_SOURCES = 24
STRONG = 10.0  # an eigenvalue over the noise, at which a source is worth a null

_FALSE_ALARM = 1e-4
_TRACY_WIDOM = 1.5  # its upper quantile, at about that rate
# Beyond the most, crosstalk would pass for a source. The fewest is where none were stated.
_FEWEST_SNAPSHOTS, _MOST_SNAPSHOTS = 32, 50_000
_LIKELY_NOISE_RATIO = 4.0  # between two receivers of one kind
_NOISE_STEPS = 12


@dataclass(frozen=True, eq=False)
class Subspace:
    """The eigenvectors of a covariance whose channels were each divided by their rms noise."""

    noise: FloatArray  # (M,): each channel's noise power
    values: FloatArray  # (M,): the largest first; noise gives 1
    vectors: ComplexArray  # (M, M), in columns
    count: int  # how many of them are sources
    snapshots: float  # how many independent samples the covariance seems to average

    @property
    def signal(self) -> ComplexArray:
        return self.vectors[:, : self.count]

    @property
    def clear_count(self) -> int:
        """How many sources stand well above what follows them, and not in a crowd."""
        excess = self.values - 1
        is_clear = (excess[:-1] > 3 * excess[1:]) | (excess[:-1] > 5)
        return int(np.flatnonzero(is_clear[: self.count]).max(initial=-1)) + 1

    @property
    def strengths(self) -> FloatArray:
        return np.maximum(self.values[: self.count] - 1, 1e-3)

    @property
    def sampling_errors(self) -> FloatArray:
        """The share of each signal eigenvector that is expected to be noise."""
        spare = len(self.values) - self.count
        return spare * (1 + self.strengths) / self.strengths**2 / self.snapshots


def shows_sources(snapshots: float, size: int) -> bool:
    """Whether noise's eigenvalues, which span (1 ± √(M/N))², stay within about 6 dB."""
    return snapshots >= 8 * size


def count_sources(values: FloatArray, snapshots: float) -> IndexArray:
    """For falling eigenvalues (..., M): up to the last that is too large beside those below it."""
    taken, largest, least_sum = _limits_by_chance(values.shape[-1], float(snapshots))
    below = values[..., ::-1].cumsum(axis=-1)[..., ::-1][..., taken + 1]
    return ((values[..., taken] * least_sum > largest * below) * (taken + 1)).max(-1, initial=0)


@lru_cache(maxsize=64)
def _limits_by_chance(size: int, snapshots: float) -> tuple[IndexArray, FloatArray, FloatArray]:
    """For each count of sources taken out: noise's largest eigenvalue, and the rest's least sum."""
    taken = np.arange(int(min(size, snapshots)) - 1)
    left, samples = size - taken, snapshots - taken
    edge = np.sqrt(samples) + np.sqrt(left)
    largest = edge**2 + _TRACY_WIDOM * edge * (samples**-0.5 + left**-0.5) ** (1 / 3)
    return taken, largest, gammaincinv((left - 1) * (samples - 1), _FALSE_ALARM)


def noise_floor(values: FloatArray, count: IndexArray | int) -> FloatArray:
    """The mean of falling eigenvalues (..., M) after the sources'."""
    is_noise = np.arange(values.shape[-1]) >= np.asarray(count)[..., None]
    return (values * is_noise).sum(axis=-1) / is_noise.sum(axis=-1)


def split(covariance: ComplexArray, snapshots: int | None, gain: FloatArray) -> Subspace:
    """The fewest sources that explain the covariance of live channels with these known gains."""
    power = covariance.diagonal().real
    # Noise may enter after the channels' gain, or before a gain that is known, or is not.
    shapes = [*([gain**2] if np.ptp(gain) else []), np.ones(len(power)), power]
    unexplained = _unexplained_power(covariance)
    spectra = np.array([_eigen(covariance, shape)[0] for shape in (*shapes, unexplained)])
    independent = _independent_snapshots(spectra, snapshots)
    counts = count_sources(spectra[:-1], independent)
    count, noise = int(counts.min()), shapes[counts.argmin()]

    if independent > 2 * len(power):  # enough to measure each channel's own noise
        # What cannot be predicted is at least the noise, so far above it lie only sources.
        certain = min(max(int((spectra[-1] > 3).sum()), 1), MOST_SOURCES)
        for fewer in range(certain, min(count, MOST_SOURCES + 1)):
            if (len(power) - fewer) ** 2 < len(power):
                break
            fitted = _fitted_noise(covariance, unexplained, fewer)
            is_enough = count_sources(_eigen(covariance, fitted)[0], independent) <= fewer
            if (is_enough or fewer == MOST_SOURCES) and _is_credible(fitted, shapes, fewer):
                count, noise = fewer, fitted
                break

    return _subspace(covariance, noise, min(count, MOST_SOURCES), snapshots, independent)


def split_like(covariance: ComplexArray, snapshots: int, earlier: Subspace) -> Subspace:
    """Quicker than `split`, for more samples of the same scene: the noise keeps its shape."""
    return _subspace(covariance, earlier.noise, earlier.count, snapshots, earlier.snapshots)


def _subspace(
    covariance: ComplexArray, noise: FloatArray, count: int, stated: int | None, independent: float
) -> Subspace:
    values, vectors = _eigen(covariance, noise)
    # Each source's eigenvector has taken one sample's worth of noise with it.
    level = noise_floor(values, count) / (1 - count / (stated or np.inf))
    return Subspace(noise * level, values / level, vectors, count, independent)


def _eigen(covariance: ComplexArray, noise: FloatArray) -> tuple[FloatArray, ComplexArray]:
    scale = noise**-0.5
    values, vectors = np.linalg.eigh(covariance * scale * scale[:, None])
    rounding = max(1e-13 * values[-1], -5 * values[0])
    return np.maximum(values[::-1], rounding), vectors[:, ::-1]


def _unexplained_power(covariance: ComplexArray) -> FloatArray:
    """What the other channels cannot predict of each: nearly its noise."""
    power = covariance.diagonal().real
    values, vectors = _eigen(covariance, power)
    return power / (abs(vectors) ** 2 @ (1 / values))


def _independent_snapshots(spectra: FloatArray, stated: int | None) -> float:
    """The stated count, or fewer if the smaller half of the eigenvalues scatter too much for it."""
    size = len(spectra[0])
    rank = int((spectra[0] > 1e5 * spectra[0][-1]).sum())
    if stated is None and size / 2 < rank < size - 1:  # fewer samples than channels
        return rank
    half = max((size + 1) // 2, 2)
    smaller = spectra[:, -half:]
    departures = smaller * (smaller.shape[1] / smaller.sum(axis=1, keepdims=True)) - 1
    scatter = half / smaller.shape[1] * (departures**2).sum(axis=1).min() + 1e-12
    # Snapshots × scatter is about half a χ² variable. Unstated, err toward few; stated, many.
    likely = gammaincinv((half**2 - 1) / 2, 1e-3 if stated is None else 0.999) / scatter
    seen = float(min(max(likely, _FEWEST_SNAPSHOTS, 2 * size), _MOST_SNAPSHOTS))
    if stated and half < 4:  # so few eigenvalues scatter as much if they are all sources
        seen = max(seen, min(stated, _MOST_SNAPSHOTS) / 8)
    # A receiver's filter makes neighbouring samples alike, so long windows count for half.
    return seen if stated is None else min(seen, stated, stated / 2 + 4 * size)


def _fitted_noise(covariance: ComplexArray, unexplained: FloatArray, count: int) -> FloatArray:
    """Each channel's noise beside count sources: Fisher scoring, as in factor analysis."""
    # Without a floor, one channel's noise could be taken for a source.
    noise, floor = unexplained, unexplained * max(1 - 6 * count / len(unexplained), 0.02)
    for _ in range(_NOISE_STEPS):
        values, vectors = _eigen(covariance, noise)
        level, rest = values[count:].mean(), vectors[:, count:]
        information = abs(rest @ rest.conj().T) ** 2 + 1e-3 * np.eye(len(noise))
        step = np.linalg.solve(information, abs(rest) ** 2 @ (values[count:] / level - 1))
        before, noise = noise, np.maximum(noise * level * (1 + step).clip(0.5, 2), floor)
        if abs(noise / before - 1).max() < 0.005:
            break
    return noise


def _is_credible(noise: FloatArray, shapes: list[FloatArray], count: int) -> bool:
    """With few channels to spare, some uneven noise can always be found to mimic a source."""
    has_spare = (len(noise) - count) ** 2 >= 2 * len(noise)
    return has_spare or any(np.ptp(np.log(noise / s)) < np.log(_LIKELY_NOISE_RATIO) for s in shapes)
