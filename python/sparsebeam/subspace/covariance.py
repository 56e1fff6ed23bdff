"""The statistic that every stage passes on, and the one way of averaging it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..maths.health import Faults
from ..maths.types import ComplexArray, Samples

_ASSUMED_SNAPSHOTS = 1024  # when a message does not say
_NOTHING = np.empty(0, np.complex128)


@dataclass(frozen=True, eq=False)
class Covariance:
    matrices: ComplexArray  # (bands, M, M); flat is one band
    snapshots: int | None = None  # how many samples it averages, the remembered ones included
    offset: int = 0  # the first sample of its newest window
    faults: Faults = field(default_factory=dict)
    freq_hz: float | None = None
    samples: Samples | None = None  # (M, n): the start of its newest window, if kept
    mean: ComplexArray | None = None  # (M,): each channel's DC, which the matrices include
    window: int | None = None  # the samples in its newest window
    # (n, M): pulsed interferers to null, though it may not hold them. Each would add v vᴴ.
    remembered: ComplexArray = field(default_factory=lambda: _NOTHING)
    unheard: Sequence[int] = ()  # antennas that it says nothing about
    cue: Any = None  # what the segmenter knows of its window, such as whose packet it is
    run: int = 1  # how many covariances in a row have shown this scene

    @property
    def n_snapshots(self) -> int:
        return self.snapshots or _ASSUMED_SNAPSHOTS

    def without_dc(self, offsets: ComplexArray) -> "Covariance":
        """Of the samples less these offsets. It has one band."""
        assert self.mean is not None
        left = self.mean - offsets
        change = np.outer(left, left.conj()) - np.outer(self.mean, self.mean.conj())
        return replace(self, matrices=self.matrices + change)


def average(covariances: Sequence[Covariance], weights: Sequence[float] = ()) -> Covariance:
    """The last, with the mean statistics of all. Each weighs its snapshots, unless weights say."""
    if len(covariances) == 1:
        return covariances[0]
    counts = np.array(weights or [each.n_snapshots for each in covariances])
    shares, matrices = counts / counts.sum(), np.array([each.matrices for each in covariances])
    means = [each.mean for each in covariances if each.mean is not None]
    return replace(
        covariances[-1],
        matrices=(shares @ matrices.reshape(len(shares), -1)).reshape(matrices.shape[1:]),
        snapshots=round(counts.sum()),
        mean=shares @ means if len(means) == len(shares) else None,
    )


class Series(NamedTuple):
    """Sound windows of one length, one after another. It spares making a Covariance of each."""

    matrices: ComplexArray  # (windows, bands, M, M)
    means: ComplexArray  # (windows, M)
    window: int


class Pool:
    """An `average` that grows. It adds in order, so its rounding ignores how they were batched."""

    def __init__(self, first: Covariance) -> None:
        self._newest, self._unit = first, first.n_snapshots
        self._matrices, self._mean, self._count = first.matrices, first.mean, 1.0

    def add(self, new: Covariance) -> None:
        share = new.n_snapshots / self._unit
        self._matrices = self._matrices + share * new.matrices
        if self._mean is not None:
            self._mean = None if new.mean is None else self._mean + share * new.mean
        self._newest, self._count = new, self._count + share

    def fits(self, series: Series) -> bool:
        return series.window == self._unit and self._mean is not None

    def extend(self, series: Series) -> None:
        """As `add` for each window of a series that fits, but none becomes the newest."""
        self._matrices = _added(self._matrices, series.matrices)
        self._mean = _added(self._mean, series.means)
        self._count += len(series.means)

    def average(self) -> Covariance:
        if self._count == 1:
            return self._newest
        return replace(
            self._newest,
            matrices=self._matrices / self._count,
            snapshots=round(self._count * self._unit),
            mean=None if self._mean is None else self._mean / self._count,
        )


def _added(total: Any, terms: ComplexArray) -> ComplexArray:
    return np.add.accumulate(np.concatenate((total[None], terms)))[-1]
