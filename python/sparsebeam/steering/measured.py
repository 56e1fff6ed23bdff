"""The wanted signal is the one with a steering vector that the user has measured."""

import numpy as np

from ..maths.geometry import Array
from ..maths.types import ComplexArray, FloatArray
from .learning.learner import Learner


class Measured(Learner):
    least_match = 0.6  # it was measured with the echoes in it

    def nominal_on(self, array: Array) -> ComplexArray:
        return self.settings.steering

    @property
    def channel_gain(self) -> FloatArray:
        # An antenna that misses the wanted signal still hears the interferers, and can cancel them.
        gain = abs(self.nominal[0]).max(axis=0)
        return np.where(gain > 0, gain, gain.max())
