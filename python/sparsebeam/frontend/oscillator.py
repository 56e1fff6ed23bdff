"""A complex oscillator whose samples do not depend on how the stream is cut."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..maths.types import Samples

_TABLE = 1024


@dataclass(frozen=True)
class Oscillator:
    """exp(2πj (turns + frequency · n)) at sample n."""

    frequency: float = 0.0  # cycles a sample
    turns: float = 0.0

    def between(self, start: int, stop: int) -> Samples:
        """A coarse phasor for each 1024 samples, times one table: far quicker than exp."""
        rows = range(start // _TABLE, -(-stop // _TABLE))
        turns = self.turns + self.frequency * _TABLE % 1 * np.array(rows) % 1
        phasors = _phasors(turns)[:, None] * self._table
        return phasors.ravel()[start % _TABLE :][: stop - start]

    def retuned(self, frequency: float, at: int) -> "Oscillator":
        """Another frequency from this sample on, with no step in phase."""
        step = (Fraction(self.frequency) - Fraction(frequency)) * at
        return Oscillator(frequency, (self.turns + float(step % 1)) % 1)

    @cached_property
    def _table(self) -> Samples:
        return _phasors(self.frequency * np.arange(_TABLE))


def _phasors(turns: np.ndarray) -> Samples:
    return np.exp(2j * np.pi * turns).astype(np.complex64)
