"""When a pilot's weights are solved and which samples get them: live or blockwise.

Both keep samples back until it is known whether a pilot begins there, and cut the stream into
windows that begin anew at each pilot and at each packet's end.
"""

from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...maths.types import Channels
from ...settings.beam import BeamSettings
from ...settings.pilot import PilotSettings
from ...steering.pilot.detector import Detector
from ...steering.pilot.match import Match
from ...steering.pilot.steering import Sender
from ..estimator import Estimator
from ..planner import Plan
from ..timing import Emit, Timing
from .held import Held
from .planner import PilotPlanner, sinr_of

# (a pilot, the plan that its first sample gets): called before that sample is emitted.
Mark = Callable[[Match, Plan], None]

_SHORTEST = 1 / 8  # of a window. Less, unless it begins a packet, keeps the last weights.
_QUIET = 1.5  # times the expected noise


@dataclass(frozen=True, eq=False)
class Cut:
    """One window's place in the stream."""

    start: int
    stop: int
    sender: Sender | None

    @property
    def begins_packet(self) -> bool:
        return self.sender is not None and self.sender.match.position == self.start


class PilotTiming(Timing):
    _planner: PilotPlanner

    def __init__(
        self,
        estimator: Estimator,
        planner: PilotPlanner,
        settings: BeamSettings,
        pilot: PilotSettings,
        emit: Emit,
        mark: Mark,
    ) -> None:
        super().__init__(estimator, planner, settings, emit)
        self.pilot, self._mark = pilot, mark  # any thread may replace pilot
        self._held = Held(len(settings.array))
        self._detector = Detector(pilot, len(settings.array))
        self._senders: deque[Sender] = deque()  # found, and not yet reached by a cut
        self._sender: Sender | None = None
        self._cut_to = 0

    def use(self, settings: BeamSettings) -> None:
        if (pilot := self.pilot) is not self._detector.settings:
            old, self._detector = self._detector, Detector(pilot, len(settings.array))
            self._detector.take_over(old)
        super().use(settings)

    def restart(self, settings: BeamSettings) -> None:
        super().restart(settings)
        self._held.clear()
        self._detector.begin(0)
        self._senders.clear()
        self._sender, self._cut_to = None, 0

    def push(self, channels: Channels, start: int, stop: int, offset: int) -> None:
        self._held.append(channels, start, stop)
        self._advance(ended=False)

    def end_window(self, keep_partial: bool = False) -> None:
        self._advance(ended=True)
        self._detector.begin(self._held.end, same_packet=keep_partial)

    def stop(self, ended: bool) -> None:
        if ended:
            self.end_window()

    @abstractmethod
    def _deliver(self, cuts: Iterator[Cut]) -> None:
        """Take the windows that are complete, and emit what is ready."""

    def _advance(self, ended: bool) -> None:
        held, detector = self._held, self._detector
        matches = detector.find(held.between(held.first, held.end), held.first, ended)
        self._senders += [Sender(match, detector.settings) for match in matches]
        self._deliver(self._cuts(ended))
        held.first = self._cut_to

    @property
    def _window(self) -> int:
        snapshots = min(self._estimator.settings.snapshots, self.longest_hold // 2)
        return max(snapshots, 2 * len(self._detector.settings.pilot))

    def _cuts(self, ended: bool) -> Iterator[Cut]:
        decided, senders, window = self._detector.decided, self._senders, self._window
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
            yield Cut(start, self._cut_to, sender)

    def _is_worth_solving(self, cut: Cut) -> bool:
        if self._settings.freeze:
            return False
        if cut.begins_packet:
            return True
        if cut.sender is None and self._senders and self._senders[0].match.position == cut.stop:
            return False  # it would report that there is no pilot, just before one
        if cut.stop - cut.start < _SHORTEST * self._window:
            return self.plan.power is None
        return self.plan.settings is not self._settings or not self._is_quiet(cut)

    def _is_quiet(self, cut: Cut) -> bool:
        """Whether the beam passes only the noise that is expected, as it does between packets.

        Such a window has nothing to add, and would drop the null on a jammer that reacts to them.
        """
        plan, samples = self.plan, self._held.between(cut.start, cut.stop)
        with np.errstate(all="ignore"):
            power = np.var(plan.weights[0, 0, plan.indices].conj() @ samples[plan.indices])
        return plan.sinr_db is not None and bool(0 < power * sinr_of(plan) < _QUIET)

    def _solve_now(self, cut: Cut, settings: BeamSettings) -> None:
        samples = self._held.between(cut.start, cut.stop)
        plan = self._planner.plan_for(settings, cut.sender, samples, cut.start, self.plan)
        old = self.plan
        is_news = plan and (cut.sender or old.power is None or (plan.weights != old.weights).any())
        if plan and is_news:
            self.plan = plan

    def _send(self, start: int, stop: int) -> None:
        if stop > start:
            self._emit(self._held.between(start, stop), 0, stop - start, self.plan)


class PilotBlockwise(PilotTiming):
    """Each window waits for the weights solved from it, so each packet has its own throughout."""

    def _deliver(self, cuts: Iterator[Cut]) -> None:
        for cut in cuts:
            if self._is_worth_solving(cut):
                self._solve_now(cut, self._settings)
            if cut.sender and cut.begins_packet:
                self._mark(cut.sender.match, self.plan)
            self._send(cut.start, cut.stop)
