"""Live timing: samples pass at once, and a thread beside the stream chooses the antennas."""

import math
import threading
import time
from functools import partial

import numpy as np

from ..maths.types import Channels, Samples
from ..settings.beam import BeamSettings
from ..settings.window import WindowSettings
from ..subspace.covariance import Covariance
from .adapter import Adapter
from .estimator import Estimator
from .live_tracker import LiveTracker
from .moments import Moments
from .planner import Plan
from .segmenter import Windows
from .timing import Timing

# All M antennas are measured this often in a steady scene, or for this share of the time if less.
_LOOK_S, _LOOKING_SHARE = 0.025, 0.05
# Adapting may take this share of the time, and this much at a stretch.
_ADAPTING_SHARE, _ADAPTING_S = 0.25, 0.02
_LOUDER = 3.0
_FIRST_PLAN_S = 0.1  # the longest that a stream waits, once. A plan takes a few milliseconds


class Live(Timing[Windows]):
    """The held antennas' weights adapt on every window, before its samples leave."""

    _adapter: Adapter | None

    def push(self, channels: Channels, start: int, stop: int, offset: int) -> None:
        plan = self._solver.take()
        if self._settings.freeze:
            self._output.emit(channels, start, stop, self.plan)
            return
        if plan and plan.settings.array.freq_hz == self._settings.array.freq_hz:
            self._adopt(plan)
        if self._first_job is None:
            self._start(channels, start, stop, offset)
            self._form_beams(channels, start, stop, offset)
        else:
            self._form_beams(channels, start, stop, offset)
            self._look(channels, start, stop, offset)

    def use(self, settings: BeamSettings) -> None:
        if settings is not self._settings:
            if settings.array.freq_hz != self._settings.array.freq_hz:
                self._adapter = self._tracker.baseline = None
            super().use(settings)
            self._tracker.hurry()

    def end_window(self, keep_partial: bool = False) -> None:
        if not keep_partial:
            self.segmenter.estimator.discard()

    def restart(self, settings: BeamSettings) -> None:
        super().restart(settings)
        # For surprises. Faults in them are the planner's to report.
        whole = WindowSettings(snapshots=2**26)
        self._spotter = Estimator(Moments(len(settings.array)), whole, lambda *_: None)
        self._tracker = LiveTracker()
        self._adapter = None
        self._first_job: threading.Event | None = None  # set once it has ended
        self._next_look = self._looking_s = 0.0
        self._adapt_from = -math.inf  # when the time spent adapting has been paid back
        self._resting = False  # after a useless window, or a silent radio would cost the most

    def _start(self, channels: Channels, start: int, stop: int, offset: int) -> None:
        """Wait for the first plan, or a file would pour through the first weights meanwhile."""
        window = self.segmenter.estimator.settings.snapshots
        self._look(channels, start, min(stop, start + window), offset)
        has_ended = self._first_job and self._first_job.wait(_FIRST_PLAN_S)
        if has_ended and (plan := self._solver.take(wait=True)):
            self._adopt(plan)

    def _adopt(self, plan: Plan) -> None:
        self.plan = self._tracker.adopt(plan, self.plan)
        caution = max(self._adapter.caution / 2, 1) if self._adapter else 1
        baseline = self._tracker.baseline
        self._adapter = (
            Adapter(baseline, self.segmenter.estimator.warn, caution) if baseline else None
        )

    def _form_beams(self, channels: Channels, start: int, stop: int, offset: int) -> None:
        window = self.segmenter.estimator.settings.snapshots
        while start < stop and (adapter := self._adapter) and time.monotonic() > self._adapt_from:
            beams = self._output.space(stop - start)
            sound_to, end = adapter.form_beams(channels, start, window, beams)
            if sound_to > start:
                self._output.emit(
                    channels, start, sound_to, self.plan, beams[:, : sound_to - start]
                )
            if (start := sound_to) < stop:
                self._meet_surprise(adapter, channels, start, end, offset)
                self._output.emit(channels, start, end, self.plan)
                start = end
        if start < stop:
            beams, expected = self._output.emit(channels, start, stop, self.plan), self.plan.power
            # With no adapter, as for sub-bands, a louder beam calls the planner.
            if expected is not None and _energy(beams) > _LOUDER * expected.sum() * (stop - start):
                self._tracker.hurry()

    def _meet_surprise(
        self, adapter: Adapter, channels: Channels, start: int, stop: int, offset: int
    ) -> None:
        began = time.thread_time()
        self._spotter.feed(channels, start, stop, offset + start)
        changes = None
        if covariance := self._spotter.finish():
            covariance, changes = self._tracker.study(covariance)
        if covariance and changes and len(changes.ratios):
            adapter.adapt(covariance, changes)
            self.plan, self._next_look = adapter.plan, 0.0
            self._tracker.hurry()
        else:  # narrow signals have fewer independent samples than the watch allows for
            adapter.caution = min(2 * adapter.caution, stop - start + adapter.caution)
        paid_from = max(self._adapt_from, time.monotonic() - _ADAPTING_S / _ADAPTING_SHARE)
        self._adapt_from = paid_from + (time.thread_time() - began) / _ADAPTING_SHARE

    def _look(self, channels: Channels, start: int, stop: int, offset: int) -> None:
        estimator = self.segmenter.estimator
        if not estimator.count:
            is_awaited = self._tracker.hurried and self._solver.ready and not self._resting
            if not is_awaited and time.monotonic() < self._next_look:
                return
            if not estimator.settings.skip:
                start = max(start, stop - estimator.settings.snapshots)  # the newest samples
        began = time.thread_time()
        while start < stop and not estimator.full:
            start = estimator.feed(channels, start, stop, offset + start)
        if ended := estimator.full:
            covariance = estimator.finish()
            self._resting = not covariance
            if covariance:
                self._consider(covariance)
        self._looking_s += time.thread_time() - began
        if ended:
            self._next_look = time.monotonic() + max(_LOOK_S, self._looking_s / _LOOKING_SHARE)
            self._looking_s = 0.0

    def _consider(self, covariance: Covariance) -> None:
        tracker, adapter = self._tracker, self._adapter
        covariance, changes = tracker.watch(covariance, self._settings)
        if changes and adapter:
            adapter.adapt(covariance, changes)
            self.plan = adapter.plan
        if tracker.due and self._solver.ready:
            self._first_job = self._first_job or threading.Event()
            self._solver.submit(partial(self._plan, self._settings, tracker.take(), self.plan))

    def _plan(self, settings: BeamSettings, covariance: Covariance, last: Plan) -> Plan | None:
        """On the solver's thread."""
        try:
            return self._planner.plan(settings, covariance, last)
        finally:
            if self._first_job:
                self._first_job.set()


def _energy(beams: Samples) -> float:
    return float(np.vdot(beams, beams).real)
