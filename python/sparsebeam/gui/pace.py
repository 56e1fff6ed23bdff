"""Keeps the display from taking time that the stream needs."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_BUSY = 0.7  # cores that the rest of the process uses
_SPARE = 8  # times the share, when it uses fewer


class FramePace:
    """Lets a job run again once the time that it took has been earned back."""

    def __init__(self, share: float) -> None:
        """share is the part of one core that the job may take beside a busy stream."""
        self._share, self._spent_s = share, 0.0
        self._free_turns = 3  # the first ones set things up, and would take seconds to earn back
        self._clock_s, self._process_s = time.monotonic(), time.process_time()

    @contextmanager
    def charged(self) -> Iterator[None]:
        began = time.thread_time()
        try:
            yield
        finally:
            self._spent_s += time.thread_time() - began

    def take_turn(self) -> bool:
        """Whether the job may run now."""
        clock_s, process_s = time.monotonic(), time.process_time()
        passed_s = clock_s - self._clock_s
        is_busy = process_s - self._process_s - self._spent_s > _BUSY * passed_s
        if self._free_turns:
            self._free_turns -= self._spent_s > 0.002
        elif self._spent_s > passed_s * self._share * (1 if is_busy else _SPARE):
            return False
        self._spent_s, self._clock_s, self._process_s = 0.0, clock_s, process_s
        return True
