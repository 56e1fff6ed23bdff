"""Weights for the L antennas that are connected now."""

from collections.abc import Collection

import numpy as np

from ..maths.mvdr import lcmv, mvdr
from ..maths.types import ComplexArray
from ..solver.mismatch import robust_steering
from ..streaming.planner import Plan
from .sounding import Pattern

# The share of the tolerated mismatch that is left once a sounding has estimated the steering.
# The whole of it would, on so few antennas, often take in an interferer.
_MISMATCH_LEFT = 0.05
_LEAST_LOADING = 1e-9


class PatternBeam:
    """A plan's steering, nulls and healthy antennas, as one pattern sees them."""

    def __init__(self, plan: Plan, pattern: Pattern) -> None:
        wanted, antennas = plan.wanted, list(pattern)
        steering = wanted.nominal if plan.steering is None else plan.steering
        self.mismatch = wanted.mismatch * _MISMATCH_LEFT
        self._steering = steering[0][:, antennas]
        self._nulls = wanted.nulls[0][:, antennas]
        # Power inversion, on a pattern that lacks its reference.
        self._steering[~self._steering.any(axis=1), 0] = 1
        self._healthy = (wanted.channel_gain[antennas] > 0) & [
            m not in plan.faults for m in antennas
        ]
        self._loading = max(plan.settings.loading, _LEAST_LOADING)

    def weights(
        self, covariance: ComplexArray, faulty: Collection[int] = ()
    ) -> ComplexArray | None:
        """(beams, L), zero on the faulty receivers. None if no beam can be formed."""
        used = [receiver for receiver in np.flatnonzero(self._healthy) if receiver not in faulty]
        matrix, steering = covariance[used][:, used], self._steering[:, used]
        power = matrix.trace().real
        if not (0 < power < np.inf and steering.any(axis=1).all()):
            return None
        matrix = (matrix * (len(used) / power) + self._loading * np.eye(len(used)))[None]
        if np.linalg.eigvalsh(matrix).min() <= 0:  # rounding, in a stream without noise
            matrix += 1e-5 * np.eye(len(used))
        if self.mismatch:
            steering = robust_steering(matrix, steering, self.mismatch)
        weights = np.zeros_like(self._steering)
        if 0 < len(self._nulls) < len(used):
            nulls = np.tile(self._nulls[:, used], (len(steering), 1, 1))
            weights[:, used] = lcmv(matrix, steering, nulls)
        else:
            weights[:, used] = mvdr(matrix, steering)
        return weights
