"""When weights are solved and which samples get them. See live.py and blockwise.py."""

import sys
from abc import ABC, abstractmethod
from typing import Protocol

from ..maths.types import Channels, Samples
from ..settings.beam import BeamSettings
from .estimator import Estimator
from .planner import Plan, Planner


class Emit(Protocol):
    def __call__(
        self, channels: Channels, start: int, stop: int, plan: Plan, beams: Samples | None = None, /
    ) -> Samples:
        """Send out and return the beams of those samples, forming them unless they are given.

        Every sample comes once, in order.
        """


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

    def portion(self, count: int) -> int:
        """How many of count samples to push now. The rest are offered again at once."""
        return count

    @abstractmethod
    def push(self, channels: Channels, start: int, stop: int, offset: int) -> None:
        """Take samples start..stop. offset is the stream position of index 0."""

    @abstractmethod
    def end_window(self, keep_partial: bool = False) -> None:
        """The next sample does not follow on from the last."""

    @abstractmethod
    def stop(self, ended: bool) -> None:
        """The flowgraph has paused, or its input has ended."""
