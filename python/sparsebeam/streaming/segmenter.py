"""The second stage: which samples share one set of weights."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..maths.types import Channels, Samples
from ..settings.beam import BeamSettings
from ..subspace.covariance import Covariance
from .estimator import Estimator
from .planner import Plan

SHORTEST = 1 / 8  # of a window. Less, cut off by a gap or the end, keeps the last weights.


class Segment(NamedTuple):
    channels: Channels  # good until the segmenter is given more samples
    start: int
    stop: int
    offset: int  # the stream position of start
    covariance: Covariance | None = None  # if it came for free
    cue: Any = None  # for the steering, such as whose packet it is
    begins: bool = False  # it is the first of its packet
    precedes: bool = False  # a packet begins just after it


class Segmenter(ABC):
    """Every sample comes back once, in order."""

    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator
        self.restart()

    def restart(self) -> None:
        self.longest_hold = sys.maxsize  # samples that it may keep back
        self.estimator.forget()

    def portion(self, count: int) -> int:
        """How many of count samples to push now. The rest are offered again at once."""
        return count

    @abstractmethod
    def push(self, channels: Channels, start: int, stop: int, offset: int) -> Iterator[Segment]:
        """The segments that samples start..stop complete. offset is the position of index 0."""

    @abstractmethod
    def flush(self, keep_partial: bool = False) -> Iterator[Segment]:
        """All that it holds. Unless keep_partial, the next sample does not follow on."""

    @abstractmethod
    def measure(self, segment: Segment, plan: Plan, settings: BeamSettings) -> Covariance | None:
        """Of the newest segment. None if it should keep that plan."""


class Windows(Segmenter):
    """Segments of `snapshots` samples."""

    def restart(self) -> None:
        super().restart()
        self._held: Samples = np.empty((0, 0), np.complex64)
        self._count = self._offset = 0

    def portion(self, count: int) -> int:
        return self.estimator.up_to_a_window_end(count, self._count)

    def push(self, channels: Channels, start: int, stop: int, offset: int) -> Iterator[Segment]:
        estimator = self.estimator
        while start < stop:
            if not self._count and estimator.settings.snapshots <= self.longest_hold:
                for end, found in estimator.whole_windows(channels, start, stop, offset + start):
                    yield Segment(channels, start, end, offset + start, found)
                    start = end
            if start < stop:
                start = self._hold(channels, start, stop, offset)
                if self._count == self._held.shape[1]:
                    yield self._release()

    def flush(self, keep_partial: bool = False) -> Iterator[Segment]:
        if self._count:
            yield self._release()
        self.estimator.discard()

    def measure(self, segment: Segment, plan: Plan, settings: BeamSettings) -> Covariance | None:
        if segment.channels is not self._held:
            return segment.covariance
        if segment.stop < SHORTEST * self._held.shape[1] and plan.power is not None:
            return None
        # In one piece, so that rounding is the same on every run.
        self.estimator.feed(self._held, 0, segment.stop, segment.offset)
        return self.estimator.finish() if self.estimator.count else None

    def _hold(self, channels: Channels, start: int, stop: int, offset: int) -> int:
        """Copy samples up to the window's end. Returns where it stopped."""
        if not self._count:
            self._offset = offset + start
            shape = len(channels), min(self.estimator.settings.snapshots, self.longest_hold)
            if self._held.shape != shape:
                self._held = np.empty(shape, np.complex64)
        count = min(stop - start, self._held.shape[1] - self._count)
        for row, channel in zip(self._held, channels, strict=True):
            row[self._count : self._count + count] = channel[start : start + count]
        self._count += count
        return start + count

    def _release(self) -> Segment:
        count, self._count = self._count, 0
        return Segment(self._held, 0, count, self._offset)


class EveryWindow(Windows):
    """Each is planned. One matrix for the whole band can hide a change that spoils a filter."""

    def measure(self, segment: Segment, plan: Plan, settings: BeamSettings) -> Covariance | None:
        heard = super().measure(segment, plan, settings)
        return heard and replace(heard, cue=segment.offset)
