"""What a selection method is given, and what it hands back."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType

import numpy as np

from ..maths.mvdr import mvdr_with_power, subset_powers
from ..maths.types import ComplexArray, FloatArray
from .rules import Rules


@dataclass(frozen=True, eq=False)
class Problem:
    """K positive definite problems on one subset: minimise their summed MVDR output power.

    Only usable antennas appear. Covariances and steering are normalised to entries of about 1.
    """

    covariances: ComplexArray  # (K, M, M)
    steering: ComplexArray  # (K, M)
    noise: FloatArray  # (K,) or (1,): the noise power, taken as the smallest eigenvalue
    rules: Rules
    time_limit_s: float
    kernels: ModuleType  # the C++ kernels, or their NumPy twins

    def powers(self, subsets: Sequence[Sequence[int]]) -> FloatArray:
        return subset_powers(self.covariances, self.steering, subsets)

    @cached_property
    def _whole_array(self) -> tuple[ComplexArray, FloatArray]:
        return mvdr_with_power(self.covariances, self.steering)

    @property
    def whole_array_weights(self) -> ComplexArray:
        return self._whole_array[0]

    @property
    def whole_array_power(self) -> float:
        return float(self._whole_array[1].sum())

    @cached_property
    def effective_noise(self) -> float:
        """The white noise that would give the whole array its output power. Scales λ and ρ."""
        weights = self.whole_array_weights
        return self.whole_array_power / float(np.vdot(weights, weights).real)


@dataclass(frozen=True)
class Proposal:
    """A method's answer."""

    subset: list[int]
    outcome: str
    iterations: int
    runners_up: Sequence[list[int]] = ()  # more places for the swap search to start from
