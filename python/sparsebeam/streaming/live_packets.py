"""Live timing for packets: samples pass once searched, and windows are solved beside the stream."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..maths.metrics import decibels
from ..maths.mvdr import mvdr
from ..maths.types import Channels, IndexArray
from ..settings.beam import BeamSettings
from ..steering.pilot.channel import loaded_for_distortion
from ..steering.pilot.match import Match
from ..steering.pilot.steering import DROWNED, Sender
from ..steering.verdict import MEASURED
from .packets import Packets
from .planner import Plan
from .segmenter import Segment
from .timing import Timing

FROM_THE_PILOT = "from the pilot alone"

_SAMPLES_A_SOLVE = 500_000  # in the stream, on average; two may come together
WORSE = 2.0  # the loss of SINR for which a packet gets weights of its own


class LivePackets(Timing[Packets]):
    """A packet cannot wait if it is the first, or if its pilot shows a new sender or a new jammer.

    The stream then solves greedily by itself, but so seldom that it keeps up. At other times it
    only finds new weights for the antennas in use.
    """

    _sent = 0
    _newest: Sender | None = None
    _served = 0  # the position of the newest pilot that got weights of its own
    _paid_until = 0  # the position by which the solves in the stream will have been paid for
    _promised = 0.0  # the SINR that the weights in use had on the pilot, when they were new
    _antennas: IndexArray  # the newest choice, even if its weights came too late to be used

    def restart(self, settings: BeamSettings) -> None:
        super().restart(settings)
        self._sent = self._served = self._paid_until = 0
        self._newest = None

    def push(self, channels: Channels, start: int, stop: int, offset: int) -> None:
        self._deliver(self.segmenter.push(channels, start, stop, offset))

    def end_window(self, keep_partial: bool = False) -> None:
        self._deliver(self.segmenter.flush(keep_partial))

    def _deliver(self, segments: Iterator[Segment]) -> None:
        if plan := self._solver.take():
            self._adopt(plan)
        unmarked: list[Sender] = []  # those with one plan are marked together, which is quicker
        for sender in self.segmenter.senders:
            if sender.match.position >= self._sent:
                self._newest, before = sender, self.plan
                if not self._settings.freeze:
                    self._serve(sender)
                if self.plan is before:
                    unmarked.append(sender)
                else:
                    self._output.mark(unmarked, before)
                    self._output.mark([sender], self.plan)
                    self._send_to(sender.match.position, before)
                    unmarked = []
        self._output.mark(unmarked, self.plan)
        complete = [segment for segment in segments if not self._settings.freeze]
        if complete and self._newest is None:
            self._solve_now(complete[-1], self._settings)  # quick: there is nothing to choose
        # The sample before a packet waits, since that packet's tags lie on it.
        detector = self.segmenter.detector
        self._send_to(detector.decided - detector.may_begin_next, self.plan)
        if self._solver.ready:
            self._submit([s for s in complete if s.cue and s.cue.match.position >= self._served])

    def _send_to(self, position: int, plan: Plan) -> None:
        if (count := position - self._sent) > 0:
            self._output.emit(self.segmenter.held.between(self._sent, position), 0, count, plan)
            self._sent = position

    def _solve_now(self, segment: Segment, settings: BeamSettings) -> None:
        if heard := self.segmenter.measure(segment, self.plan, settings):
            self.plan = self._planner.plan(settings, heard, self.plan) or self.plan

    def _solve_in_stream(self, sender: Sender) -> None:
        """For the packet of one of the segmenter's senders."""
        self._solver.take(wait=True)  # the planner serves one thread at a time
        self._solve_now(self.segmenter.first_of(sender), replace(self._settings, method="greedy"))

    def _submit(self, segments: list[Segment]) -> None:
        """The newest packet, or else the newest window."""
        for segment in sorted(segments, key=lambda each: (each.begins, each.offset), reverse=True):
            if heard := self.segmenter.measure(segment, self.plan, self._settings):
                self._solver.submit(partial(self._planner.plan, self._settings, heard, self.plan))
                return

    def _adopt(self, plan: Plan) -> None:
        settings, match = self._settings, self._newest and self._newest.match
        if not match or settings.freeze or plan.settings.array.freq_hz != settings.array.freq_hz:
            return
        self._antennas = plan.indices
        old, new = self.plan.weights[0, 0], plan.weights[0, 0]
        before, after = match.sinr_of(old), match.sinr_of(new)
        suits_newest = after * WORSE**2 > min(before, plan.sinr)
        if plan.window_offset < (self._served if suits_newest else match.position):
            return  # it is for a sender or a jammer that has gone
        # This may be the middle of a packet, which a step of phase or gain would ruin.
        if before > 1 and after and plan.steering is not None:
            step = np.vdot(match.vector, old) / np.vdot(match.vector, new)
            plan = replace(
                plan, weights=plan.weights * step, steering=plan.steering / step.conjugate()
            )
        self.plan, self._promised = plan, after

    def _serve(self, sender: Sender) -> None:
        """Give this pilot's packet weights of its own, if it needs them."""
        match, is_first = sender.match, self.plan.sinr_db is None
        quick = None if is_first else self._reweighed(match)
        if not (is_first or quick):
            return
        self.plan = quick or self.plan
        if is_first or match.position >= self._paid_until - _SAMPLES_A_SOLVE:
            self._paid_until = max(self._paid_until, match.position) + _SAMPLES_A_SOLVE
            self._solve_in_stream(sender)
            self._antennas = self.plan.indices
        self._served, self._promised = match.position, match.sinr_of(self.plan.weights[0, 0])

    def _reweighed(self, match: Match) -> Plan | None:
        """Weights from the pilot alone, if those in use have got worse and these are not."""
        sinr, antennas = match.sinr_of(self.plan.weights[0, 0]), self._antennas
        if sinr * WORSE > self._promised or not match.vector[antennas].any():
            return None
        weights = np.zeros_like(match.vector)
        vector, residual = match.vector[antennas], match.residual[np.ix_(antennas, antennas)]
        weights[antennas] = mvdr(loaded_for_distortion(residual, vector), vector)
        if not (better := match.sinr_of(weights)) > sinr * WORSE:
            return None
        alone = (abs(match.vector) ** 2 / match.residual.diagonal().real).max()
        return replace(
            self.plan,
            indices=antennas,
            weights=weights[None, None],
            steering=match.vector[None, None],
            status=FROM_THE_PILOT,
            power=np.array([1 + 1 / better]),
            window_offset=match.position,
            sinr_db=decibels([better]),
            gain_db=decibels([better / alone]),
            sinr_state=(MEASURED,),
            warnings=(DROWNED,) * (better < 1),
        )
