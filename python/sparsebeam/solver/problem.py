"""What a selection method is given, and what it hands back."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType

import numpy as np

from ..maths.mvdr import mvdr, output_power, subset_powers
from ..maths.types import ComplexArray, FloatArray
from .rules import Rules


@dataclass(frozen=True, eq=False)
class Problem:
    """K positive definite problems on one subset: minimise their summed MVDR output power.

    Only usable antennas appear. Both arrays are normalised to entries of about 1.
    """

    covariances: ComplexArray  # (K, M, M)
    steering: ComplexArray  # (K, M)
    rules: Rules
    time_limit_s: float
    kernels: ModuleType  # the C++ kernels, or their NumPy twins

    def powers(self, subsets: Sequence[Sequence[int]]) -> FloatArray:
        return subset_powers(self.covariances, self.steering, subsets)

    @cached_property
    def whole_array_weights(self) -> ComplexArray:
        return mvdr(self.covariances, self.steering)

    @cached_property
    def whole_array_power(self) -> float:
        return float(output_power(self.whole_array_weights, self.covariances).sum())

    @property
    def effective_noise(self) -> float:
        """The white noise that would give the whole array its output power. Scales λ and ρ."""
        return self.whole_array_power / float(np.linalg.norm(self.whole_array_weights)) ** 2


@dataclass(frozen=True)
class Proposal:
    """A method's answer."""

    subset: list[int]
    outcome: str
    iterations: int
    runners_up: Sequence[list[int]] = ()  # more places for the swap search to start from
