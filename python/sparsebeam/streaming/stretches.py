"""The segmenter and the timing of the blocks that are told nothing: see blind/base.py."""

import time
from collections.abc import Iterator

import numpy as np

from ..blind.base import Blind, Span, Stretch
from ..maths.health import describe
from ..maths.held import Held
from ..maths.types import Channels, Samples
from ..settings.beam import BeamSettings
from ..settings.blind import BlindSettings
from ..steering.pilot.match import without_bad_samples
from ..steering.verdict import UNKNOWN
from ..subspace.covariance import Covariance
from .background import is_cancelled
from .channel_check import ChannelCheck
from .estimator import Estimator
from .planner import Plan
from .segmenter import Segment, Segmenter
from .timing import Timing
from .warnings import BAD_SAMPLES

_CHECKED = 16384  # samples of a stretch on which the channels' health is judged


class Stretches(Segmenter):
    """Segments of one length, with some of their neighbours' samples on either side."""

    def __init__(self, estimator: Estimator, span: Span, n_channels: int) -> None:
        self._span, self._held = span, Held(n_channels)
        super().__init__(estimator)

    def restart(self) -> None:
        super().restart()
        self._held.clear()
        self._cut_to = 0

    def push(self, channels: Channels, start: int, stop: int, offset: int) -> Iterator[Segment]:
        self._held.append(channels, start, stop)
        while self._held.end - self._cut_to >= self._span.step + self._span.after:
            yield self._cut(self._cut_to + self._span.step)

    def flush(self, keep_partial: bool = False) -> Iterator[Segment]:
        if self._cut_to < self._held.end:
            yield self._cut(self._held.end)
        self._held.first = self._cut_to  # nothing before a gap or a freeze is context for the next

    def measure(self, segment: Segment, plan: Plan, settings: BeamSettings) -> Covariance | None:
        """Only for the health of the channels."""
        samples = np.asarray(segment.channels)[:, -_CHECKED:]
        moments = self.estimator.moments_of(samples)
        if moments.is_silent():
            return None
        faults = moments.faults()
        return Covariance(moments.covariances(), moments.count, segment.offset, faults)

    def _cut(self, stop: int) -> Segment:
        held, start, self._cut_to = self._held, self._cut_to, stop
        # The last stretch may be short, and then looks further back.
        first = max(min(start, stop - self._span.step) - self._span.before, held.first)
        samples = held.between(first, min(stop + self._span.after, held.end))
        held.first = max(start - self._span.before, held.first)
        return Segment(samples, start - first, stop - first, start)


class StretchTiming(Timing[Stretches]):
    """Each stretch waits for its beams, so the output never depends on speed.

    Live and blockwise differ only in how long a stretch is.
    """

    _settings: BlindSettings

    def push(self, channels: Channels, start: int, stop: int, offset: int) -> None:
        self._deliver(self.segmenter.push(channels, start, stop, offset))

    def end_window(self, keep_partial: bool = False) -> None:
        self._deliver(self.segmenter.flush(keep_partial))

    def _deliver(self, segments: Iterator[Segment]) -> None:
        for segment in segments:
            given = np.asarray(segment.channels)
            samples = without_bad_samples(given)
            if samples is not given:
                self._warn(BAD_SAMPLES, "NaN, Inf or overflow: those samples count as zero")
            beams = self._beams(segment._replace(channels=samples), samples)
            self._output.emit(samples, segment.start, segment.stop, self.plan, beams)

    def _warn(self, topic: str, text: str) -> None:
        self.segmenter.estimator.warn(topic, text)

    def _beams(self, segment: Segment, samples: Samples) -> Samples:
        settings, began = self._settings, time.perf_counter()
        wanted = self._planner.wanted(settings)
        assert isinstance(wanted, Blind)
        heard = self.segmenter.measure(segment, self.plan, settings)
        channels = heard and ChannelCheck(settings, heard, wanted.channel_gain)
        if heard and channels:
            channels.drop_copies(heard)
        usable = channels.usable if channels else np.empty(0, np.intp)
        stretch, found = Stretch(samples, segment.start, segment.stop, segment.offset, usable), None
        if len(usable) and not is_cancelled():
            try:
                found = wanted.receive(stretch)  # during a bypass too, so that it resumes in phase
            except (ValueError, np.linalg.LinAlgError) as error:
                self._warn("no solution", f"passing one antenna: {error}")
        if settings.bypass is not None:
            found = wanted.one_antenna(stretch, settings.bypass, "bypassed")
        found = found or wanted.one_antenna(stretch, int(abs(wanted.nominal[0, 0]).argmax()))
        self._output.mark(found.bursts, self.plan)
        is_news = not settings.freeze or (found.status == "bypassed") != (
            self.plan.status == "bypassed"
        )
        if (verdict := found.verdict) and is_news:
            faults = channels.faults if channels else {}
            warnings = verdict.warnings + (f"Left out: {describe(faults)}.",) * bool(faults)
            if warnings:
                self._warn("verdict", " ".join(warnings))
            states, end = verdict.sinr_state, segment.offset + segment.stop - segment.start
            if known := self._planner.receiver_faults(end):  # the monitor has logged these
                warnings, states = (*known, *warnings), (UNKNOWN,) * len(states)
            self.plan = Plan(
                wanted,
                found.indices,
                found.weights[None],
                found.status,
                np.mean(abs(found.beams[:, -_CHECKED:]) ** 2, axis=1, dtype=float),
                faults,
                segment.offset,
                seconds=time.perf_counter() - began,
                sinr_db=verdict.sinr_db,
                gain_db=verdict.gain_db,
                warnings=warnings,
                covariance=heard,
                sinr_state=states,
            )
        return found.beams
