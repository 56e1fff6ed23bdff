"""The last stage: when weights are solved, and which samples get them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, Protocol, TypeVar

from ..maths.types import Channels, Samples
from ..settings.beam import BeamSettings
from .background import Background
from .planner import Plan, Planner
from .segmenter import Segmenter

Cutter = TypeVar("Cutter", bound=Segmenter)


class Output(Protocol):
    def emit(
        self, channels: Channels, start: int, stop: int, plan: Plan, beams: Samples | None = None, /
    ) -> Samples:
        """Send out and return the beams of those samples, forming them unless they are given.

        Every sample comes once, in order.
        """

    def space(self, count: int, /) -> Samples:
        """(beams, count): where to form the beams that will be emitted next."""

    def mark(self, cues: Sequence[Any], plan: Plan, /) -> None:
        """Packets begin, with this plan. It is called before those samples are emitted."""


class Timing(ABC, Generic[Cutter]):
    plan: Plan
    _settings: BeamSettings

    def __init__(
        self, segmenter: Cutter, planner: Planner, settings: BeamSettings, output: Output
    ) -> None:
        self.segmenter, self._planner, self._output = segmenter, planner, output
        self._solver: Background[Plan] = Background()  # its thread starts with its first job
        self.restart(settings)

    def use(self, settings: BeamSettings) -> None:
        """Take the settings for the samples that follow."""
        old = self._settings
        if settings is old:
            return
        retuned = settings.array.freq_hz != old.array.freq_hz
        if retuned or settings.freeze != old.freeze:
            self.end_window(keep_partial=not retuned)
        if retuned:
            self.segmenter.estimator.forget()
        self._settings = settings
        if self.plan.power is None:
            self.plan = self._planner.initial(settings)

    def restart(self, settings: BeamSettings) -> None:
        """Begin a new stream as if nothing had come before."""
        self._solver.take(wait=True)
        self.segmenter.restart()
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

    def stop(self, ended: bool) -> None:
        """The flowgraph has paused, or its input has ended."""
        if ended:
            self.end_window()
        self._solver.close()
