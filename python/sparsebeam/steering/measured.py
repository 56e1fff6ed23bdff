"""The wanted signal is the one with a steering vector that the user has measured."""

from ..maths.geometry import Array
from ..maths.types import ComplexArray
from .base import Steering


class Measured(Steering):
    def nominal_on(self, array: Array) -> ComplexArray:
        return self.settings.steering
