"""When a subset in use should give way to another."""

from dataclasses import dataclass

import numpy as np

from ..maths.mvdr import inner
from ..maths.types import BoolArray
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Incumbent:
    """Compares subsets by interference plus noise.

    Output power will not do: most of it is the wanted signal, the same for every subset, so at
    16 dB SINR a 3 dB gain shows as 0.05 dB.
    """

    problem: Problem
    subset: list[int]
    signal_power: float
    margin: float

    @classmethod
    def of(cls, problem: Problem, in_use: BoolArray, hysteresis_db: float) -> "Incumbent | None":
        """None if the subset in use is no longer allowed."""
        subset = np.flatnonzero(in_use).tolist()
        if not problem.rules.allows(subset):
            return None
        # The whole array leaves little but the signal and the noise that its weights pass.
        weights = problem.whole_array_weights
        noise_passed = (problem.noise * inner(weights, weights).real).sum()
        signal_power = problem.whole_array_power - noise_passed
        return cls(problem, subset, signal_power, 10 ** (hysteresis_db / 10))

    def yields_to(self, rival: list[int]) -> bool:
        if rival == self.subset:
            return False
        own, other = self.problem.powers([self.subset, rival]) - self.signal_power
        return bool(own > self.margin * other)
