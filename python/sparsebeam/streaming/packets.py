"""Segments that begin anew at each pilot and at each packet's end."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter

import numpy as np

from ..maths.health import Faults, is_dead
from ..maths.held import Held
from ..maths.types import Channels
from ..settings.beam import BeamSettings
from ..settings.pilot import PilotSettings
from ..steering.pilot.detector import Detector
from ..steering.pilot.match import Match, without_bad_samples
from ..steering.pilot.steering import Sender
from ..subspace.covariance import Covariance
from .estimator import Estimator
from .planner import Plan
from .segmenter import SHORTEST, Segment, Segmenter
from .warnings import BAD_SAMPLES

_QUIET = 1.5  # times the expected noise

_position_of = attrgetter("match.position")


class Packets(Segmenter):
    """Keeps samples back until it is known whether a pilot begins there. Each cue is a Sender."""

    history = 0  # samples that it keeps after their segment has left

    def __init__(self, estimator: Estimator, pilot: PilotSettings, n_channels: int) -> None:
        self.pilot, self._n_channels = pilot, n_channels  # any thread may replace pilot
        self.held, self.detector = Held(n_channels), self._make_detector(pilot)
        super().__init__(estimator)

    def restart(self) -> None:
        super().restart()
        self.held.clear()
        self.detector.begin(0)
        self.senders: deque[Sender] = deque()  # found, and not yet reached by a segment
        self._sender: Sender | None = None
        self._cut_to = 0

    def push(self, channels: Channels, start: int, stop: int, offset: int) -> Iterator[Segment]:
        self.held.first = max(self._cut_to - self.history, self.held.first)
        self.held.append(channels, start, stop)
        return self._segments(self._search(ended=False), ended=False)

    def flush(self, keep_partial: bool = False) -> Iterator[Segment]:
        decided = self._search(ended=True)
        self.detector.begin(self.held.end, same_packet=keep_partial)
        return self._segments(decided, ended=True)

    def first_of(self, sender: Sender) -> Segment:
        """As much of its first segment as has arrived. Its samples must still be held."""
        return self._segment(sender.match.position, self.first_stop(sender), sender)

    def first_stop(self, sender: Sender) -> int:
        """The position at which `first_of` ends."""
        start, window = sender.match.position, self._window
        stop = start + min(window, sender.settings.packet_length or window)
        later = bisect_right(self.senders, start, key=_position_of)
        if later < len(self.senders):
            stop = min(stop, self.senders[later].match.position)
        return min(stop, self.held.end)

    def measure(self, segment: Segment, plan: Plan, settings: BeamSettings) -> Covariance | None:
        if not (self._may_be_news(segment, plan, settings) and (found := self._measured(segment))):
            return None
        is_idle = not segment.cue and plan.power is not None and plan.settings is settings
        return None if is_idle and found.faults == plan.faults else found

    @property
    def _window(self) -> int:
        snapshots = min(self.estimator.settings.snapshots, self.longest_hold // 2)
        return max(snapshots, 2 * len(self.detector.settings.pilot))

    def _make_detector(self, pilot: PilotSettings) -> Detector:
        return Detector(pilot, self._n_channels)

    def _sender_of(self, match: Match, pilot: PilotSettings) -> Sender:
        return Sender(match, pilot)

    def _search(self, ended: bool) -> int:
        """Returns the position before which every pilot has been found."""
        if (pilot := self.pilot) is not self.detector.settings:
            old, self.detector = self.detector, self._make_detector(pilot)
            self.detector.take_over(old)
        held = self.held
        matches = self.detector.find(held.between(held.first, held.end), held.first, ended)
        self.senders += [self._sender_of(match, pilot) for match in matches]
        return self.detector.decided

    def _segments(self, decided: int, ended: bool) -> Iterator[Segment]:
        senders, window = self.senders, self._window
        while (start := self._cut_to) < decided:
            if senders and senders[0].match.position == start:
                self._sender = senders.popleft()
            stop = min(start + window, senders[0].match.position) if senders else start + window
            sender = self._sender
            if sender and sender.settings.packet_length:
                if (packet_end := sender.match.position + sender.settings.packet_length) > start:
                    stop = min(stop, packet_end)
                else:
                    sender = replace(sender, is_silent=True)
            if stop >= decided and not ended:
                return
            self._cut_to = min(stop, decided)
            yield self._segment(start, self._cut_to, sender)

    def _segment(self, start: int, stop: int, sender: Sender | None) -> Segment:
        begins = sender is not None and sender.match.position == start
        precedes = bool(self.senders) and self.senders[0].match.position == stop
        samples = self.held.between(start, stop)
        return Segment(samples, 0, stop - start, start, None, sender, begins, precedes)

    def _may_be_news(self, segment: Segment, plan: Plan, settings: BeamSettings) -> bool:
        if segment.begins:
            return True
        if segment.cue is None and segment.precedes:
            return False  # it would report that there is no pilot, just before one
        if segment.stop < SHORTEST * self._window:
            return plan.power is None
        if plan.settings is not settings or plan.sinr_db is None:
            return True
        return not self._is_quiet(segment, plan)

    def _is_quiet(self, segment: Segment, plan: Plan) -> bool:
        """Between packets the beam passes only noise. Such a window has nothing to add, and would
        drop the null on a jammer that reacts to them.
        """
        with np.errstate(all="ignore"):
            weights = plan.weights[0, 0, plan.indices]
            power = np.var(weights.conj() @ np.asarray(segment.channels)[plan.indices])
        return bool(0 < power * plan.sinr < _QUIET)

    def _measured(self, segment: Segment) -> Covariance | None:
        """A packet is too precious to drop for a burst of bad samples, so those are cut out."""
        samples, warn = np.array(segment.channels), self.estimator.warn
        moments = self.estimator.moments_of(samples)
        faults: Faults = {}
        if bad := moments.non_finite().nonzero()[0].tolist():
            warn(BAD_SAMPLES, f"NaN, Inf or overflow on channels {bad}")
            samples = without_bad_samples(samples)
            faults = {m: "not finite" for m in bad if not samples[m].any()}
            moments = self.estimator.moments_of(samples)
        matrices, mean = moments.covariances(), moments.mean()
        power = np.einsum("bii->i", matrices).real / len(matrices)
        varying = power - abs(mean) ** 2
        dead = is_dead(np.where(varying > 1e-5 * power, varying, 0))  # or stuck at one value
        if dead.all() or not np.isfinite(matrices).all():
            warn(BAD_SAMPLES, "no channel carries a signal")
            return None
        faults = dict.fromkeys(np.flatnonzero(dead).tolist(), "dead") | faults
        found = Covariance(matrices, segment.stop, segment.offset, faults, None, samples, mean)
        if not (sender := segment.cue):
            return found
        silent = np.flatnonzero(is_dead(sender.match.samples.var(axis=1))).tolist()
        return replace(found, cue=sender, unheard=[m for m in silent if m not in faults])
