"""What a beamformer asks of a switch, and what the switch reports back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..streaming.warnings import Warn
from .sounding import Pattern

_LEAST_PATIENCE, _MOST_PATIENCE = 2**16, 2**26  # samples
_RADIO_PATIENCE_S = 0.5


@dataclass(frozen=True)
class Command:
    """Connect each pattern for at least dwell samples and stay on the last.

    It replaces whatever an earlier command has left to do.
    """

    patterns: tuple[Pattern, ...]
    dwell: int = 0
    offset: int = 0  # the sample at which to begin, or at once if that has passed
    serial: int | None = None

    def reports(self) -> list["Report"]:
        *passing, last = self.patterns
        return [*map(Report, passing), Report(last, self.serial)]


@dataclass(frozen=True)
class Report:
    """What is connected from one sample on. Only this decides which antennas a sample is from."""

    antennas: Pattern | None  # None: not known
    completes: int | None = None  # the serial of the command whose last pattern this is


class Requests:
    """Sends commands, and tells when one is overdue. It learns how slow the switch is."""

    def __init__(self, send: Callable[[Command], None], warn: Warn) -> None:
        self.deadline: int | None = None  # None when nothing is outstanding
        self._send, self._warn = send, warn
        self._serial = self._dwell = self._ends_at = 0
        self._patience = self._least_patience = _LEAST_PATIENCE

    def expect_radio(self, rate: float) -> None:
        """A radio's delays are times, so at a high rate they are many samples."""
        self._least_patience = max(
            _LEAST_PATIENCE, int(min(_RADIO_PATIENCE_S * rate, _MOST_PATIENCE))
        )
        before = self._patience
        self._be_patient(before)
        if self.deadline is not None:
            self.deadline += self._patience - before

    def send(self, patterns: Sequence[Pattern], dwell: int, offset: int) -> None:
        self._serial += 1
        self._dwell, self._ends_at = dwell, offset + dwell * (len(patterns) - 1)
        self.deadline = offset + self._patience
        self._send(Command(tuple(patterns), dwell, offset, self._serial))

    def hear(self, report: Report, position: int, moved: bool) -> None:
        if report.completes == self._serial:
            self.deadline = None
            self._be_patient(2 * (position - self._ends_at))
        elif moved and self.deadline is not None:
            self.deadline = max(self.deadline, position + self._dwell + self._patience)

    def expire(self, position: int) -> None:
        if self.deadline is not None and position >= self.deadline:
            self._warn(
                "no answer",
                f"no `switch` tag for {self._patience} samples after a command: asking again. "
                "The switch is slow, lost the command, or is not joined to the `switch` port",
            )
            self.deadline = None
            self._be_patient(2 * self._patience)

    def _be_patient(self, samples: int) -> None:
        self._patience = min(max(samples, self._least_patience), _MOST_PATIENCE)
