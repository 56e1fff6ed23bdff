"""When a bursty source is on the air."""

from collections.abc import Sequence

import numpy as np

LONGEST_BURST = 2**31  # samples
LEAST_DUTY_CYCLE = 1e-6


class Bursts:
    """Bursts of one length, with exponential gaps before each, as in unslotted ALOHA."""

    def __init__(self, seed: Sequence[int]) -> None:
        self._rng = np.random.default_rng(seed)
        self._timing: tuple[int, float] | None = None
        self._is_on, self._left = True, 0

    def on_air(self, count: int, length: int, duty_cycle: float) -> np.ndarray:
        """For each of the next count samples. A length of 0 is always on."""
        if (length, duty_cycle) != self._timing:  # do not wait out a gap of the old timing
            self._timing, self._is_on, self._left = (length, duty_cycle), True, 0
        mask, done = np.ones(count, bool), 0
        while length and done < count:
            if not self._left:
                self._is_on = not self._is_on
                self._left = length if self._is_on else self._gap(length / duty_cycle - length)
            run = min(self._left, count - done)
            mask[done : done + run] = self._is_on
            done, self._left = done + run, self._left - run
        return mask

    def _gap(self, mean: float) -> int:
        return int(self._rng.geometric(1 / (1 + mean))) - 1
