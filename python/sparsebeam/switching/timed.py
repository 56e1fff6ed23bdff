"""Drives a switch through a radio's command queue, and works out from rx_time when it acted.

A radio says nothing when a command runs, and runs a late one at once. But it can be asked for a
fresh rx_time tag. Asked for behind a batch of commands, that tag is a receipt: it shows how far
the stream had come when the batch was handed over. Without one in time, the pattern is unknown.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from ..streaming.clocks import Time
from ..streaming.warnings import Warn
from .protocol import Command, Report
from .sounding import Pattern

# Each pattern with its time, or None for at once. A request for a receipt must follow them.
Send = Callable[[list[tuple[Fraction | None, Pattern]]], None]

_LONGEST_LEAD_S = 2.0


@dataclass
class _Step:
    time: Fraction  # exact, since a float cannot hold a date to the nearest sample
    report: Report
    dwell: Fraction


class TimedSwitch:
    """Keeps at most one batch of batch_size patterns in the radio's queue."""

    def __init__(
        self, send: Send, warn: Warn, batch_size: int, lead_s: float, latency_s: float, timed: bool
    ) -> None:
        self._send, self._warn, self._timed = send, warn, timed
        self._batch_size = batch_size if timed else 1
        self._least_lead_s, self._latency = lead_s, Fraction(latency_s)
        self.lead_s = lead_s
        self._rate = self._zero = Fraction(0)  # sample n is at zero + n / rate
        self._waiting: deque[Report] = deque()
        self._dwell = 0
        self._batch: deque[_Step] = deque()
        self._sent_at = self._free_at = self._give_up_at = Fraction(0)
        self._safe_from: Fraction | None = None  # None until the batch's receipt has come
        self._connected: Pattern | None = None
        self._reports: dict[int, Report] = {}

    def request(self, command: Command) -> None:
        self._waiting, self._dwell = deque(command.reports()), command.dwell

    def stamp(self, position: int, time: Time, rate: float) -> None:
        """An rx_time tag. Take the reports up to its position first."""
        now = time[0] + Fraction(time[1])
        jump = (now - self._time_of(position)) * self._rate if self._rate else math.inf
        self._rate = Fraction(rate)
        self._zero = now - position / self._rate
        if jump < -0.5:  # the clock was set back: no time that was worked out holds
            self._free_at = now
            if self._batch:
                self._batch.clear()
                self._connected = None
        elif jump < 0.5 and self._batch:  # a tag after lost samples need not be a receipt
            self._receive(now)
        self._reports[position] = Report(self._connected)

    def reports(self, start: int, stop: int) -> dict[int, Report]:
        """By position, for start..stop. Each stretch of the stream comes here once, in order."""
        self._report_steps(start, stop)
        reports, self._reports = self._reports, {}
        return reports

    def send_due(self, position: int) -> None:
        """Send the next batch if the last is through. Needs a stamp first."""
        if not (self._batch or self._waiting):
            return
        now = self._time_of(position)
        if self._batch and self._safe_from is None and now >= self._give_up_at:
            self._repeat_last(now)
        elif not self._batch and (self._timed or now >= self._free_at):
            self._send_batch(now)

    def _time_of(self, position: int) -> Fraction:
        return self._zero + position / self._rate

    def _report_steps(self, start: int, stop: int) -> None:
        while self._batch:
            step, safe_from = self._batch[0], self._safe_from
            position = max(start, round((step.time - self._zero) * self._rate))
            if position >= stop:
                return
            if safe_from is not None and step.time >= safe_from:
                self._batch.popleft()
                self._connected, self._reports[position] = step.report.antennas, step.report
                self._free_at = step.time + step.dwell
                continue
            if self._connected is not None:
                self._connected, self._reports[position] = None, Report(None)
            if safe_from is None:
                return
            # The late ones have all run by then, and the last of them has stayed.
            while len(self._batch) > 1 and self._batch[1].time <= safe_from:
                self._batch.popleft()
            self._batch[0].time = safe_from

    def _receive(self, now: Fraction) -> None:
        first, self._safe_from = self._safe_from is None, now + self._latency
        if not first:
            return
        needed_s = float(self._safe_from - self._sent_at)
        if self._timed and self._batch[0].time < self._safe_from:
            self._warn(
                "late",
                f"switch commands took {needed_s:.3g} s with a lead of {self.lead_s:.3g} s: "
                "leaving out the samples in doubt and lengthening the lead",
            )
        wanted_s = min(max(1.5 * needed_s, 0.9 * self.lead_s), _LONGEST_LEAD_S)
        self.lead_s = max(self._least_lead_s, wanted_s)

    def _send_batch(self, now: Fraction) -> None:
        lead = math.ceil(self.lead_s * self._rate) / self._rate if self._timed else 0
        first, dwell = max(now + lead, self._free_at), self._dwell / self._rate
        for n in range(min(self._batch_size, len(self._waiting))):
            self._batch.append(_Step(first + n * dwell, self._waiting.popleft(), dwell))
        self._hand_over(now, self._timed)

    def _repeat_last(self, now: Fraction) -> None:
        """Whether the batch was lost or is still on its way, its last pattern does no harm."""
        self._warn("no receipt", "the radio sent no rx_time tag for a command: repeating it")
        self.lead_s = max(self._least_lead_s, min(2 * self.lead_s, _LONGEST_LEAD_S))
        self._batch = deque([self._batch[-1]])
        self._hand_over(now, timed=False)

    def _hand_over(self, now: Fraction, timed: bool) -> None:
        self._sent_at, self._safe_from = now, None
        self._give_up_at = max(now, self._batch[-1].time) + Fraction(self.lead_s)
        self._send([(s.time if timed else None, s.report.antennas or ()) for s in self._batch])
