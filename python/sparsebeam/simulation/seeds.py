"""One seed gives each random quantity its own stream, so changing one leaves the others alone."""

from enum import IntEnum

import numpy as np

from ..maths import checks


class Draw(IntEnum):
    NOISE, RESPONSE, POSITIONS, ROOM, TAPS, FADING, BURSTS = range(7)

    def generator(self, seed: int) -> np.random.Generator:
        return np.random.default_rng([checks.whole_number("seed", seed, 0), self])
