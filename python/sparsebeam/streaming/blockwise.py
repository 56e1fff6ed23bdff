"""Blockwise timing: each window waits for its weights, so the output never depends on speed."""

from dataclasses import replace

import numpy as np

from ..maths.types import Channels, Samples
from ..settings.beam import BeamSettings
from .estimator import Estimator
from .moments import SAMPLES_FOR_STEERING
from .pace import Pace
from .planner import Planner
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

    def push(self, channels: Channels, start: int, stop: int, offset: int) -> None:
        if self._settings.freeze:
            self._emit(channels, start, stop, self.plan)
            return
        while start < stop:
            if not self._count:
                length = min(self._estimator.settings.snapshots, self.longest_hold)
                if stop - start >= length:  # all here, so it needs no copy
                    self._pass(channels, start, start + length, offset + start)
                    start += length
                    continue
                self._offset = offset + start
                if self._held.shape != (len(channels), length):
                    self._held = np.empty((len(channels), length), np.complex64)
            count = min(stop - start, self._held.shape[1] - self._count)
            for row, channel in zip(self._held, channels, strict=True):
                row[self._count : self._count + count] = channel[start : start + count]
            self._count += count
            start += count
            if self._count == self._held.shape[1]:
                self._release()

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

    def _release(self) -> None:
        count, self._count = self._count, 0
        if count >= max(_SHORTEST * self._held.shape[1] * (self.plan.power is not None), 1):
            self._pass(self._held, 0, count, self._offset)
        elif count:
            self._emit(self._held, 0, count, self.plan)

    def _pass(self, channels: Channels, start: int, stop: int, position: int) -> None:
        # In one piece, so that rounding is the same on every run.
        self._estimator.feed(channels, start, stop, position)
        if self._estimator.count and (covariance := self._estimator.finish()):
            self._pace.see(covariance, self._settings)
            if self._pace.due:
                self._solve(channels, start, stop)
        self._emit(channels, start, stop, self.plan)

    def _solve(self, channels: Channels, start: int, stop: int) -> None:
        covariance = self._pace.take()
        if len(covariance.matrices) == 1:
            kept = slice(start, min(stop, start + SAMPLES_FOR_STEERING))
            covariance = replace(covariance, samples=np.array([x[kept] for x in channels]))
        if plan := self._planner.plan(self._settings, covariance, self.plan):
            self.plan = plan
        else:
            self._pace.hurry()
