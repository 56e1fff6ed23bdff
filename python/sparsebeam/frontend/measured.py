"""A value with its standard error, and the two things that are done with one."""

import math
from typing import NamedTuple

SURE = 5.0  # standard errors: chance passes this about once in two million


class Measured(NamedTuple):
    value: float
    error: float

    def rules_out(self, value: float, least: float = 0.0) -> bool:
        """Whether it surely differs from this value, and by more than least."""
        return abs(self.value - value) > max(SURE * self.error, least)

    def averaged_with(self, new: "Measured", memory: float) -> "Measured":
        """By inverse variance, with this one's weight times memory. A contradiction replaces it."""
        if math.isinf(new.error):
            return self
        if abs(new.value - self.value) > SURE * math.hypot(new.error, self.error):
            return new
        old_weight, weight = memory / self.error**2, 1 / new.error**2
        total = old_weight + weight
        return Measured((old_weight * self.value + weight * new.value) / total, total**-0.5)


UNKNOWN = Measured(0.0, math.inf)
