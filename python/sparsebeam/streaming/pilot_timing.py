"""When a pilot's weights are solved and which samples get them: live or blockwise.

Both keep samples back until it is known whether a pilot begins there, and cut the stream into
windows that begin anew at each pilot and at each packet's end.
"""

from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..maths.mvdr import mvdr
from ..maths.types import Channels
from ..settings.beam import BeamSettings
from ..settings.pilot import PilotSettings
from ..steering.pilot.detector import Detector
from ..steering.pilot.match import Match
from ..steering.pilot.signature import loaded_for_distortion
from ..steering.pilot.steering import Sender
from .background import Background
from .estimator import Estimator
from .held import Held
from .pilot_planner import PilotPlanner, with_figures
from .planner import Plan
from .timing import Emit, Timing

# (a pilot, the plan that its first sample gets): called just before that sample is emitted.
Mark = Callable[[Match, Plan], None]

_SHORTEST = 1 / 8  # of a window. Less, unless it begins a packet, keeps the last weights.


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
    def _deliver(self, matches: list[Match], cuts: Iterator[Cut]) -> None:
        """Take the new pilots and the windows that are complete, and emit what is ready."""

    def _advance(self, ended: bool) -> None:
        held, detector = self._held, self._detector
        matches = detector.find(held.between(held.first, held.end), held.first, ended)
        self._senders += [Sender(match, detector.settings) for match in matches]
        self._deliver(matches, self._cuts(ended))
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
            if stop > decided and not ended:
                return
            self._cut_to = min(stop, decided)
            yield Cut(start, self._cut_to, sender)

    def _is_worth_solving(self, cut: Cut) -> bool:
        is_long = cut.stop - cut.start >= _SHORTEST * self._window
        if cut.sender is None and self._senders:  # a pilot is coming, so do not say that none is
            return False
        return not self._settings.freeze and (
            is_long or cut.begins_packet or self.plan.power is None
        )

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

    def _deliver(self, matches: list[Match], cuts: Iterator[Cut]) -> None:
        for cut in cuts:
            if self._is_worth_solving(cut):
                self._solve_now(cut, self._settings)
            if cut.sender and cut.begins_packet:
                self._mark(cut.sender.match, self.plan)
            self._send(cut.start, cut.stop)


class PilotLive(PilotTiming):
    """Samples pass once they have been searched, and windows are solved beside the stream.

    A packet that the weights in use would serve badly gets weights from its pilot alone, at once.
    """

    _WORSE = 2.0  # the loss of SINR that counts as serving badly
    _sent = 0
    _promised = np.inf  # the SINR of the weights in use, on the pilot that they were solved for
    _served = 0  # the newest pilot that needed weights of its own
    _newest: Match | None = None

    def __init__(
        self,
        estimator: Estimator,
        planner: PilotPlanner,
        settings: BeamSettings,
        pilot: PilotSettings,
        emit: Emit,
        mark: Mark,
    ) -> None:
        super().__init__(estimator, planner, settings, pilot, emit, mark)
        self._solver: Background[Plan] = Background()
        self._antennas = self.plan.indices

    def restart(self, settings: BeamSettings) -> None:
        self._solver.take(wait=True)
        super().restart(settings)
        self._sent, self._served, self._newest = 0, 0, None

    def stop(self, ended: bool) -> None:
        super().stop(ended)
        self._solver.close()

    def _deliver(self, matches: list[Match], cuts: Iterator[Cut]) -> None:
        if plan := self._solver.take():
            self._adopt(plan)
        for match in matches:
            self._send(self._sent, match.position)
            self._sent, self._newest = match.position, match
            if not self._settings.freeze:
                self._serve(match)
            self._mark(match, self.plan)
        worthy = [cut for cut in cuts if self._is_worth_solving(cut)]
        if worthy and self._newest is None:  # quick, since there is nothing to choose
            self._solve_now(worthy[-1], self._settings)
        self._send(self._sent, self._detector.decided)
        self._sent = self._detector.decided
        worthy = [cut for cut in worthy if cut.sender and cut.sender.match.position >= self._served]
        if worthy and self._solver.ready:
            cut = next((cut for cut in reversed(worthy) if cut.begins_packet), worthy[-1])
            samples = self._held.between(cut.start, cut.stop).copy()
            arguments = self._settings, cut.sender, samples, cut.start, self.plan
            self._solver.submit(partial(self._planner.plan_for, *arguments))

    def _adopt(self, plan: Plan) -> None:
        settings, match = self._settings, self._newest
        if not match or settings.freeze or plan.settings.array.freq_hz != settings.array.freq_hz:
            return
        self._antennas = plan.indices
        if plan.window_offset < self._served:  # its sender or its jammers have gone
            return
        # This may be the middle of a packet, which a step of phase or gain would ruin.
        old, new = self.plan.weights[0, 0], plan.weights[0, 0]
        if match.sinr_of(old) > 1 and (gain := np.vdot(match.vector, new)):
            plan = replace(plan, weights=plan.weights * np.vdot(match.vector, old) / gain)
        self.plan, self._promised = plan, match.sinr_of(new)

    def _serve(self, match: Match) -> None:
        if self.plan.sinr_db is None:
            self._solver.take(wait=True)  # the planner serves one thread at a time
            sender, start = Sender(match, self._detector.settings), match.position
            cut = Cut(start, start + len(sender.settings.pilot), sender)
            self._solve_now(cut, replace(self._settings, method="greedy"))
            self._antennas = self.plan.indices
        elif not self._reweigh(match):
            return
        self._served, self._promised = match.position, match.sinr_of(self.plan.weights[0, 0])

    def _reweigh(self, match: Match) -> bool:
        """Take new weights on the chosen antennas, if they are much better."""
        sinr, antennas = match.sinr_of(self.plan.weights[0, 0]), self._antennas
        if sinr * self._WORSE > self._promised or not match.vector[antennas].any():
            return False
        weights = np.zeros_like(match.vector)
        vector, residual = match.vector[antennas], match.residual[np.ix_(antennas, antennas)]
        weights[antennas] = mvdr(loaded_for_distortion(residual, vector), vector)
        if not (better := match.sinr_of(weights)) > sinr * self._WORSE:
            return False
        alone = (abs(match.vector) ** 2 / match.residual.diagonal().real).max()
        plan = replace(
            self.plan,
            indices=antennas,
            weights=weights[None, None],
            steering=match.vector[None, None],
            status="from the pilot alone",
            power=np.array([1 + 1 / better]),
            window_offset=match.position,
        )
        self.plan = with_figures(plan, 10 * np.log10(better), 10 * np.log10(better / alone))
        return True


PILOT_TIMINGS: dict[str, type[PilotTiming]] = {"live": PilotLive, "blockwise": PilotBlockwise}
