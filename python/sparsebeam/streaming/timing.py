"""When weights are solved and which samples get them: live or blockwise."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from ..maths.types import Channels, Samples
from ..settings.beam import BeamSettings
from .background import Background
from .estimator import Estimator
from .planner import Plan, Planner

# (channels, start, stop, plan): form the beams of those samples. Every sample comes once, in order.
Emit = Callable[[Channels, int, int, Plan], None]

_BAD_WINDOW_REST_S = 0.003  # or a silent radio would cost more than a working one


class Timing(ABC):
    longest_hold = sys.maxsize  # samples that it may keep back

    def __init__(
        self, estimator: Estimator, planner: Planner, settings: BeamSettings, emit: Emit
    ) -> None:
        self._estimator, self._planner, self._emit = estimator, planner, emit
        self._settings = settings
        self.plan = planner.initial(settings)

    def use(self, settings: BeamSettings) -> None:
        """Take the settings for the samples that follow."""
        old = self._settings
        if settings is old:
            return
        retuned = settings.array.freq_hz != old.array.freq_hz
        if retuned or settings.freeze != old.freeze:
            self.end_window(keep_partial=not retuned)
        if retuned:
            self._estimator.forget()
        self._settings = settings
        if self.plan.power is None:
            self.plan = self._planner.initial(settings)

    def restart(self, settings: BeamSettings) -> None:
        """Begin a new stream as if nothing had come before."""
        self.longest_hold = sys.maxsize
        self._estimator.forget()
        self._planner.forget()
        self._settings, self.plan = settings, self._planner.initial(settings)

    @abstractmethod
    def push(self, channels: Channels, start: int, stop: int, offset: int) -> None:
        """Take samples start..stop. offset is the stream position of index 0."""

    @abstractmethod
    def end_window(self, keep_partial: bool = False) -> None:
        """The next sample does not follow on from the last."""

    @abstractmethod
    def stop(self, ended: bool) -> None:
        """The flowgraph has paused, or its input has ended."""


class Live(Timing):
    """Samples pass at once with the newest weights. A window opens whenever the solver is free."""

    def __init__(
        self, estimator: Estimator, planner: Planner, settings: BeamSettings, emit: Emit
    ) -> None:
        super().__init__(estimator, planner, settings, emit)
        self._solver: Background[Plan] = Background()

    def push(self, channels: Channels, start: int, stop: int, offset: int) -> None:
        self._adopt(self._solver.take())
        self._emit(channels, start, stop, self.plan)
        estimator, settings, previous = self._estimator, self._settings, self.plan
        if settings.freeze or not self._solver.ready:
            return
        if not estimator.count and not estimator.settings.skip:
            start = max(start, stop - estimator.settings.snapshots)  # the newest samples
        while start < stop:
            start = estimator.feed(channels, start, stop, offset + start)
            if estimator.full:
                if covariance := estimator.finish():
                    self._solver.submit(partial(self._planner.plan, settings, covariance, previous))
                else:
                    self._solver.rest(_BAD_WINDOW_REST_S)
                return

    def end_window(self, keep_partial: bool = False) -> None:
        if not keep_partial:
            self._estimator.discard()

    def restart(self, settings: BeamSettings) -> None:
        self._solver.take(wait=True)
        super().restart(settings)

    def stop(self, ended: bool) -> None:
        self._solver.close()

    def _adopt(self, plan: Plan | None) -> None:
        settings = self._settings
        if plan and not settings.freeze and plan.settings.array.freq_hz == settings.array.freq_hz:
            self.plan = plan


class Blockwise(Timing):
    """Each window waits for the weights solved from it, so the output never depends on speed."""

    _SHORTEST = 1 / 8  # of a window. Less, cut off by a gap or the end, keeps the last weights.
    _held: Samples = np.empty((0, 0), np.complex64)
    _count = _offset = 0

    def push(self, channels: Channels, start: int, stop: int, offset: int) -> None:
        if self._settings.freeze:
            self._emit(channels, start, stop, self.plan)
            return
        while start < stop:
            if not self._count:
                self._open_window(len(channels), offset + start)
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
        super().restart(settings)

    def stop(self, ended: bool) -> None:
        if ended:
            self._release()

    def _open_window(self, n_channels: int, offset: int) -> None:
        self._offset = offset
        shape = n_channels, min(self._estimator.settings.snapshots, self.longest_hold)
        if self._held.shape != shape:
            self._held = np.empty(shape, np.complex64)

    def _release(self) -> None:
        count, self._count = self._count, 0
        if not count:
            return
        solved_before = self.plan.power is not None
        if count >= self._SHORTEST * self._held.shape[1] or not solved_before:
            # One pass over the whole window, so that rounding is the same on every run.
            self._estimator.feed(self._held, 0, count, self._offset)
            if self._estimator.count and (covariance := self._estimator.finish()):
                self.plan = self._planner.plan(self._settings, covariance, self.plan) or self.plan
        self._emit(self._held, 0, count, self.plan)


TIMINGS: dict[str, type[Timing]] = {"live": Live, "blockwise": Blockwise}
