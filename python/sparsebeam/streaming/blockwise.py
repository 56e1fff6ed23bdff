"""Blockwise timing: each segment waits for its weights, so the output never depends on speed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..maths.types import Channels, Samples
from ..settings.beam import BeamSettings
from .background import is_cancelled
from .moments import SAMPLES_FOR_STEERING
from .planner import Plan
from .segmenter import Segment, Segmenter
from .timing import Timing
from .tracker import Tracker


class Blockwise(Timing[Segmenter]):
    """Every segment is measured. One that differs from the last planned gets its own plan."""

    def restart(self, settings: BeamSettings) -> None:
        self._tracker = Tracker()
        self.segmenter.estimator.skim = lambda series: self._tracker.skim(series, self._settings)
        # The sample before a packet, with its plan. It waits, since that packet's tags lie on it.
        self._last: tuple[Samples, Plan] | None = None
        super().restart(settings)

    def portion(self, count: int) -> int:
        return self.segmenter.portion(count)

    def push(self, channels: Channels, start: int, stop: int, offset: int) -> None:
        self._deliver(self.segmenter.push(channels, start, stop, offset), channels)

    def end_window(self, keep_partial: bool = False) -> None:
        self._deliver(self.segmenter.flush(keep_partial), ())

    def _deliver(self, segments: Iterator[Segment], given: Channels) -> None:
        """Segments that lie in the given samples and share a plan leave together: it is quicker."""
        start = stop = 0
        for segment in segments:
            plan = self._plan_for(segment)
            if start < stop and (plan or segment.channels is not given):
                self._output.emit(given, start, stop, self.plan)
                start = stop
            self.plan = plan or self.plan
            if segment.begins:
                self._output.mark([segment.cue], self.plan)
            if self._last:
                self._output.emit(self._last[0], 0, 1, self._last[1])
                self._last = None
            if segment.precedes:
                self._emit_all_but_last(segment)
            elif segment.channels is given:
                start, stop = start if start < stop else segment.start, segment.stop
            else:
                self._output.emit(segment.channels, segment.start, segment.stop, self.plan)
        if start < stop:
            self._output.emit(given, start, stop, self.plan)

    def _emit_all_but_last(self, segment: Segment) -> None:
        last = segment.stop - 1
        if segment.start < last:
            self._output.emit(segment.channels, segment.start, last, self.plan)
        self._last = np.array([x[last : last + 1] for x in segment.channels]), self.plan

    def _plan_for(self, segment: Segment) -> Plan | None:
        """None if it keeps the weights before it."""
        settings, tracker = self._settings, self._tracker
        if settings.freeze or not (heard := self.segmenter.measure(segment, self.plan, settings)):
            return None
        tracker.see(heard, settings)
        if not tracker.due or is_cancelled():
            return None
        heard = tracker.take()
        if heard.samples is None:
            kept = slice(segment.start, min(segment.stop, segment.start + SAMPLES_FOR_STEERING))
            heard = replace(heard, samples=np.array([x[kept] for x in segment.channels]))
        if not (plan := self._planner.plan(settings, heard, self.plan)):
            tracker.hurry()
        return plan
