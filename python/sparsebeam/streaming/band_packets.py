"""Packets for a beam that has a filter on each antenna, in both timings."""

from dataclasses import replace

import numpy as np

from ..maths.fir import beam
from ..settings.beam import BeamSettings
from ..settings.pilot import PilotSettings
from ..steering.pilot.detector import Detector, WhiteningDetector
from ..steering.pilot.match import Match, in_beam, without_bad_samples
from ..steering.pilot.steering import Sender
from ..subspace.covariance import Covariance
from .estimator import Estimator
from .live_packets import WORSE, LivePackets
from .packets import Packets
from .planner import Plan
from .segmenter import Segment

_LEAD = 2048  # samples before a packet in which to look for a gap
# In the stream, on average. There are no quick weights, so it must solve more often than when flat.
_SAMPLES_A_SOLVE, _SOLVES_TOGETHER = 100_000, 8


class BandPackets(Packets):
    """Each Sender brings the samples around its pilot, and those before its first window."""

    def __init__(
        self, estimator: Estimator, pilot: PilotSettings, n_channels: int, n_bands: int, delay: int
    ) -> None:
        self._n_bands, self._delay, self.history = n_bands, delay, max(_LEAD, delay)
        super().__init__(estimator, pilot, n_channels)

    def restart(self) -> None:
        super().restart()
        self._measured_to = 0

    def measure(self, segment: Segment, plan: Plan, settings: BeamSettings) -> Covariance | None:
        heard = super().measure(segment, plan, settings)
        if not (heard and heard.cue):
            return heard
        first = max(self._measured_to, segment.offset - _LEAD * segment.begins, self.held.first)
        first = min(first, segment.offset)
        lead = without_bad_samples(self.held.between(first, segment.offset).copy())
        self._measured_to = segment.offset + segment.stop
        return replace(heard, cue=replace(heard.cue, lead=lead, lead_position=first))

    def _make_detector(self, pilot: PilotSettings) -> Detector:
        return WhiteningDetector(pilot, self._n_channels, self._n_bands // 2)

    def _sender_of(self, match: Match, pilot: PilotSettings) -> Sender:
        first = max(match.position - self._delay, self.held.first)
        # No further than is sure to have arrived, so that every run gives the same.
        length = len(pilot.pilot)
        last = min(match.position + length + min(length, self._delay), self.held.end)
        span = without_bad_samples(self.held.between(first, last).copy())
        return Sender(match, pilot, span=span, span_start=match.position - first)

    def _is_quiet(self, segment: Segment, plan: Plan) -> bool:
        return False  # filtering it would cost more than the tracker's test


def as_heard(sender: Sender, plan: Plan) -> Match:
    """The pilot as this plan's beam passes it: a Match on one channel."""
    output = beam(plan.weights[:, 0, plan.indices], sender.span[plan.indices])
    reach = len(plan.weights) // 8
    return in_beam(sender.match, sender.settings.pilot, output, sender.span_start, reach)


class LiveBandPackets(LivePackets):
    """A packet that the filters in use do not suit is solved in the stream, while time allows."""

    def _adopt(self, plan: Plan) -> None:
        if not (sender := self._newest) or self._settings.freeze:
            return
        before, after = _sinr(sender, self.plan), _sinr(sender, plan)
        if plan.window_offset >= self._served and after * WORSE > before:
            self.plan, self._promised = plan, after

    def _serve(self, sender: Sender) -> None:
        position = sender.match.position
        suits = self.plan.sinr_db is not None and _sinr(sender, self.plan) * WORSE > self._promised
        if suits or position < self._paid_until - _SOLVES_TOGETHER * _SAMPLES_A_SOLVE:
            return
        self._paid_until = max(self._paid_until, position) + _SAMPLES_A_SOLVE
        self._solve_in_stream(sender)
        self._served, self._promised = position, _sinr(sender, self.plan)


def _sinr(sender: Sender, plan: Plan) -> float:
    return as_heard(sender, plan).sinr_of(np.ones(1, complex))
