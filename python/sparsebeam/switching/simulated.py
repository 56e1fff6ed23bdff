"""An antenna switch in software."""

from collections import deque

import numpy as np

from ..maths.types import Channels, FloatArray
from .protocol import Command, Report
from .sounding import Pattern, Reach, pattern_with


class SimulatedSwitch:
    """Acts delay samples late, then fades from the old antenna to the new over settling samples."""

    def __init__(self, reach: Reach, gains: FloatArray, delay: int, settling: int) -> None:
        self._gains, self._delay, self._settling = gains.astype(np.float32), delay, settling
        self.pattern: Pattern = pattern_with((), reach)
        self._before = self.pattern
        self._position, self._switched_at = 0, -settling
        self._steps = deque([(0, Report(self.pattern))])

    def request(self, command: Command) -> None:
        first = max(command.offset, self._position) + self._delay
        while self._steps and self._steps[-1][0] >= first:
            self._steps.pop()
        self._steps += [(first + n * command.dwell, r) for n, r in enumerate(command.reports())]

    def push(self, antennas: Channels, count: int, receivers: Channels) -> dict[int, Report]:
        """Fill count samples of each receiver. Returns the reports by index into them."""
        reports, start = {}, 0
        while self._steps and (index := self._steps[0][0] - self._position) < count:
            self._copy(antennas, start, index, receivers)
            self._switched_at, reports[index] = self._steps.popleft()
            self._before, self.pattern = self.pattern, reports[index].antennas or self.pattern
            start = index
        self._copy(antennas, start, count, receivers)
        self._position += count
        return reports

    def _copy(self, antennas: Channels, start: int, stop: int, receivers: Channels) -> None:
        elapsed = self._position + start - self._switched_at
        fading = slice(start, min(stop, start + max(self._settling - elapsed, 0)))
        for receiver, old, new in zip(receivers, self._before, self.pattern, strict=True):
            with np.errstate(invalid="ignore"):
                np.multiply(antennas[new][start:stop], self._gains[new], out=receiver[start:stop])
                if old != new and fading.stop > start:
                    left = 1 - (elapsed + np.arange(fading.stop - start)) / self._settling
                    previous = self._gains[old] * antennas[old][fading]
                    receiver[fading] += left * (previous - receiver[fading])
