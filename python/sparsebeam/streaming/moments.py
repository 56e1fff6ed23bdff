"""Running totals over one window of samples."""

import cmath
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _native
from ..maths.health import Faults, sample_faults
from ..maths.types import BoolArray, Channels, ComplexArray, Samples

SAMPLES_FOR_STEERING = 4096

_FEWEST_CLIPPED = 8  # some value is always the peak
_PLAINLY_ALIVE = 1e-3  # of the mean power
_PLAINLY_VARYING = 0.9  # the share of a channel's power that may be DC


class Moments:
    """It also keeps a copy of the first n_kept samples, for steering that needs more than R."""

    def __init__(self, n_channels: int, n_kept: int = 0) -> None:
        self.count, self._n_kept = 0, n_kept
        self._kept: list[Samples] = []
        self._products = np.zeros((n_channels, n_channels), np.complex128)
        self._sums = np.zeros(n_channels, np.complex128)
        self._peak = np.zeros(n_channels, np.float32)
        self._at_peak = np.zeros(n_channels, np.int64)

    def add(self, channels: Channels, start: int, stop: int, clip_level: float) -> None:
        totals = self._products, self._sums, self._peak, self._at_peak
        _native.accumulate(channels, start, stop, clip_level or np.inf, *totals)
        if (last := min(stop, start + self._n_kept - self.count)) > start:
            self._kept.append(np.array([channel[start:last] for channel in channels], np.complex64))
        self.count += stop - start

    def each_window(
        self, channels: Channels, start: int, length: int, count: int, clip_level: float
    ) -> Iterator[int]:
        """Become the totals of each of count windows in turn, and yield its first index.

        Start empty, and clear after each. It gives up Python's lock once, not for each window.
        """
        if type(self) is not Moments or self._n_kept:
            for first in range(start, start + count * length, length):
                self.add(channels, first, first + length, clip_level)
                yield first
            return
        own = self._products, self._sums, self._peak, self._at_peak
        rows: list[Any] = [np.zeros((count, *total.shape), total.dtype) for total in own]
        stop = start + count * length
        _native.accumulate_windows(channels, start, stop, clip_level or np.inf, *rows)
        for first, *totals in zip(range(start, stop, length), *rows, strict=True):
            self._products, self._sums, self._peak, self._at_peak = totals
            self.count = length
            yield first

    @property
    def samples(self) -> Samples | None:
        if len(self._kept) > 1:
            self._kept = [np.hstack(self._kept)]
        return self._kept[0] if self._kept else None

    def clear(self) -> None:
        self.count, self._kept = 0, []
        for total in (self._products, self._sums, self._peak, self._at_peak):
            total.fill(0)

    def covariances(self) -> ComplexArray:
        """(bands, M, M), with one band here."""
        return (self._products.view(float) / self.count).view(complex)[None]

    def mean(self) -> ComplexArray:
        """0 on a channel that is not finite."""
        sums = self._sums
        if not cmath.isfinite(self._products.trace()):
            sums = np.where(self.non_finite(), 0, sums)
        return sums / self.count

    def is_plainly_sound(self) -> bool:
        """True only if `faults` would find none. It takes a tenth as long."""
        powers = self._products.diagonal().real.tolist()
        least, total = min(powers), sum(powers)
        return (
            total < math.inf
            and least * len(powers) > _PLAINLY_ALIVE * total
            and max(map(abs, self._sums.tolist())) ** 2 < _PLAINLY_VARYING * least * self.count
            and max(self._at_peak.tolist()) < _FEWEST_CLIPPED
        )

    def is_silent(self) -> bool:
        return not self._products.any()

    def non_finite(self) -> BoolArray:
        return ~np.isfinite(self._products.diagonal())

    def faults(self) -> Faults:
        bad = self.non_finite()
        power = np.where(bad, 0, self._products.diagonal().real) / self.count
        clipped = np.where(self._at_peak >= _FEWEST_CLIPPED, self._at_peak, 0) / (2 * self.count)
        faults = sample_faults(power, self.mean(), clipped)
        return faults | dict.fromkeys(np.flatnonzero(bad).tolist(), "not finite")

    def clipped_channels(self, clip_level: float) -> list[int]:
        """Those that reached a stated clip level at all."""
        reached = self._peak >= np.float32(clip_level or np.inf)
        return np.flatnonzero(reached & (self._at_peak >= _FEWEST_CLIPPED)).tolist()
