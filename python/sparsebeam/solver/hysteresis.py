"""When a subset in use should give way to another."""

from typing import NamedTuple

from .problem import Problem


class Incumbent(NamedTuple):
    """Compares subsets by interference plus noise.

    Output power will not do if R holds the wanted signal. That is the same for every subset, so
    at 16 dB SINR a 3 dB gain shows as 0.05 dB.
    """

    problem: Problem
    subset: list[int]
    hysteresis_db: float
    signal_power: float | None  # in the problem's units, summed over its beams; None if unknown

    def yields_to(self, rival: list[int]) -> bool:
        if rival == self.subset:
            return False
        own, other = self.problem.power(self.subset), self.problem.power(rival)
        margin = 10 ** (self.hysteresis_db / 10)
        if own <= other or margin == 1:
            return own > other
        # (own - signal) / (other - signal) passes the margin if the signal is stronger than this.
        enough = other - (own - other) / (margin - 1)
        if self.signal_power is not None:
            return self.signal_power > enough
        return enough < 0 or self.problem.signal_exceeds(enough)
