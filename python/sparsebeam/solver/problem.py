"""What a selection method is given, and what it hands back."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np

from ..maths.types import ComplexArray, FloatArray
from .rules import Rules


@dataclass(eq=False)
class Problem:
    """K positive definite problems on one subset: minimise their summed MVDR output power.

    Only usable antennas appear. Covariances and steering are normalised to entries of about 1.
    """

    covariances: ComplexArray  # (K, M, M)
    steering: ComplexArray  # (K, M)
    heard: ComplexArray  # (K, M, M) or (1, M, M): without the stand-ins for fixed nulls
    rules: Rules
    time_limit_s: float
    kernels: ModuleType  # the C++ kernels, or their NumPy versions

    def power(self, subset: Sequence[int]) -> float:
        return sum(self.kernels.mvdr_on(self.covariances, self.steering, subset)[1])

    @cached_property
    def _whole_array(self) -> tuple[ComplexArray, list[float]]:
        return self.kernels.mvdr_on(self.covariances, self.steering, range(len(self.rules.group)))

    @property
    def whole_array_weights(self) -> ComplexArray:
        return self._whole_array[0]

    @property
    def whole_array_power(self) -> float:
        return sum(self._whole_array[1])

    @cached_property
    def noise(self) -> FloatArray:
        """(K,) or (1,): the noise power, taken as the smallest eigenvalue."""
        return np.linalg.eigvalsh(self.heard)[:, 0]

    def signal_exceeds(self, power: float) -> bool:
        """The whole array leaves little but the signal and the noise that its weights pass."""
        weights, room = self.whole_array_weights, self.whole_array_power - power
        if room <= 0:
            return False
        if len(self.heard) > 1:
            return bool(np.vdot(weights, self.noise[:, None] * weights).real < room)
        # The same question, without finding the eigenvalue.
        most_noise = room / np.vdot(weights, weights).real
        return not self.kernels.eigenvalues_exceed(self.heard, most_noise)

    @cached_property
    def effective_noise(self) -> float:
        """The white noise that would give the whole array its output power. Scales λ and ρ."""
        weights = self.whole_array_weights
        return self.whole_array_power / float(np.vdot(weights, weights).real)


class Proposal(NamedTuple):
    """A method's answer."""

    subset: list[int]
    outcome: str
    iterations: int
    runners_up: Sequence[list[int]] = ()  # more places for the swap search to start from
