"""The wanted signal is the one with a steering vector that the user has measured."""

import numpy as np

from ..maths.geometry import Array
from ..maths.types import ComplexArray, FloatArray
from .learning.learner import Learner
from .learning.recognition import RARE

_WIDEST = 0.4  # a misfit


class Measured(Learner):
    def least_match(self, n_antennas: int) -> float:
        """It was measured with the echoes in it, so only the tolerances are allowed for; or more,
        on so many antennas that an interferer would hardly ever come as near."""
        by_chance = RARE ** (1 / max(n_antennas - 1, 1))
        return 1 - max(2 * self.tolerance, min(by_chance, _WIDEST))

    def nominal_on(self, array: Array) -> ComplexArray:
        return self.settings.steering

    @property
    def channel_gain(self) -> FloatArray:
        # An antenna that misses the wanted signal still hears the interferers, and can cancel them.
        gain = abs(self.nominal[0]).max(axis=0)
        return np.where(gain > 0, gain, gain.max())
