"""Blockwise timing: each window waits for its weights, so the output never depends on speed."""

from dataclasses import replace

import numpy as np

from ..maths.types import Channels, Samples
from ..settings.beam import BeamSettings
from .background import is_cancelled
from .estimator import Covariance, Estimator
from .moments import SAMPLES_FOR_STEERING
from .pace import Pace
from .planner import Plan, Planner
from .timing import Emit, Timing

_SHORTEST = 1 / 8  # of a window. Less, cut off by a gap or the end, keeps the last weights.


class Blockwise(Timing):
    """Every window is measured. One that differs from the last planned gets its own plan."""

    def __init__(
        self, estimator: Estimator, planner: Planner, settings: BeamSettings, emit: Emit
    ) -> None:
        super().__init__(estimator, planner, settings, emit)
        self._pace = Pace()
        self._held: Samples = np.empty((0, 0), np.complex64)
        self._count = self._offset = 0

    def portion(self, count: int) -> int:
        return self._estimator.up_to_a_window_end(count, self._count)

    def push(self, channels: Channels, start: int, stop: int, offset: int) -> None:
        if self._settings.freeze:
            self._emit(channels, start, stop, self.plan)
            return
        while start < stop:
            if not self._count and self._estimator.settings.snapshots <= self.longest_hold:
                start = self._pass_whole_windows(channels, start, stop, offset)
            if start < stop:
                start = self._hold(channels, start, stop, offset)

    def end_window(self, keep_partial: bool = False) -> None:
        self._release()
        self._estimator.discard()

    def restart(self, settings: BeamSettings) -> None:
        self._count = 0
        self._pace.restart()
        super().restart(settings)

    def stop(self, ended: bool) -> None:
        if ended:
            self._release()

    def _pass_whole_windows(self, channels: Channels, start: int, stop: int, offset: int) -> int:
        """They need no copy, and those with one plan leave together. Returns where they end."""
        sent = start
        for end, covariance in self._estimator.whole_windows(channels, start, stop, offset + start):
            if plan := self._plan_for(covariance, channels, start, end):
                if sent < start:
                    self._emit(channels, sent, start, self.plan)
                self.plan, sent = plan, start
            start = end
        if sent < start:
            self._emit(channels, sent, start, self.plan)
        return start

    def _hold(self, channels: Channels, start: int, stop: int, offset: int) -> int:
        """Copy samples up to the window's end. Returns where it stopped."""
        if not self._count:
            self._offset = offset + start
            shape = len(channels), min(self._estimator.settings.snapshots, self.longest_hold)
            if self._held.shape != shape:
                self._held = np.empty(shape, np.complex64)
        count = min(stop - start, self._held.shape[1] - self._count)
        for row, channel in zip(self._held, channels, strict=True):
            row[self._count : self._count + count] = channel[start : start + count]
        self._count += count
        if self._count == self._held.shape[1]:
            self._release()
        return start + count

    def _release(self) -> None:
        count, self._count = self._count, 0
        if not count:
            return
        if count >= _SHORTEST * self._held.shape[1] or self.plan.power is None:
            # In one piece, so that rounding is the same on every run.
            self._estimator.feed(self._held, 0, count, self._offset)
            covariance = self._estimator.finish() if self._estimator.count else None
            self.plan = self._plan_for(covariance, self._held, 0, count) or self.plan
        self._emit(self._held, 0, count, self.plan)

    def _plan_for(
        self, covariance: Covariance | None, channels: Channels, start: int, stop: int
    ) -> Plan | None:
        """None if this window keeps the weights before it."""
        if not covariance:
            return None
        self._pace.see(covariance, self._settings)
        if not self._pace.due or is_cancelled():
            return None
        covariance = self._pace.take()
        if len(covariance.matrices) == 1:
            kept = slice(start, min(stop, start + SAMPLES_FOR_STEERING))
            covariance = replace(covariance, samples=np.array([x[kept] for x in channels]))
        if not (plan := self._planner.plan(self._settings, covariance, self.plan)):
            self._pace.hurry()
        return plan
