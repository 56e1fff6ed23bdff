"""Pools the held antennas' windows for as long as the scene stays the same."""

import math

import numpy as np

from .. import _native
from ..maths.health import Faults
from ..maths.types import ComplexArray

_LONGEST_WAIT = 16  # windows between solves, and about how many the pool remembers
_OVERSAMPLING = 2  # filtered signals have fewer independent samples than a window counts
_ROUNDING = 1e-7  # of single-precision sums, over the trace


class Pool:
    """Weights from many windows cancel less of a strong signal, and need solving less often.

    So they are solved at once on a change, and then after 2, 4, 8 ... windows.
    """

    covariance: ComplexArray  # (L, L): the mean since the last change

    def __init__(self) -> None:
        self.snapshots = self._windows = 0
        self.changes = 0
        self.solves = 0  # since the last change
        self._weights: ComplexArray | None = None
        self._faults: Faults = {}
        self._solved_on = 0  # snapshots

    def add(self, covariance: ComplexArray, snapshots: int, faults: Faults) -> bool:
        """Take a window. Returns whether new weights are due: hand those to `solved`."""
        if faults != self._faults or not self._weights_suit(covariance, snapshots):
            self.covariance, self.snapshots, self._windows = covariance, snapshots, 1
            self._faults, self._weights, self.solves = faults, None, 0
            self.changes += 1
            return True
        self._windows += 1
        self.snapshots = min(self.snapshots + snapshots, _LONGEST_WAIT * snapshots)
        share = snapshots / self.snapshots
        self.covariance = self.covariance + share * (covariance - self.covariance)
        return self._windows % _LONGEST_WAIT == 0 or self._windows in (2, 4, 8)

    def solved(self, weights: ComplexArray) -> None:
        self.solves += 1
        self._weights, self._solved_on = weights, self.snapshots
        self._used = weights.any(axis=0).nonzero()[0].tolist()
        self._loading = _ROUNDING * self.covariance.trace().real * np.eye(len(self.covariance))
        # Whatever shaped them, they are the MVDR weights of the steering vector Rw / wᴴRw.
        heard = weights @ (self.covariance + self._loading).T
        self._steering = heard / (weights.conj() * heard).sum(axis=1, keepdims=True)

    def _weights_suit(self, covariance: ComplexArray, snapshots: int) -> bool:
        """Whether this window's own weights would be no quieter than chance explains."""
        if self._weights is None:
            return False
        spare = len(self._used) - 1
        scatter = _OVERSAMPLING * (1 / snapshots + 1 / self._solved_on)
        chance = (spare + 4 * math.sqrt(spare) + 2) * scatter
        matrix = covariance + self._loading
        for weights, steering in zip(self._weights, self._steering, strict=True):
            (least,) = _native.mvdr_on(matrix[None], steering[None], self._used)[1]
            if not np.vdot(weights, matrix @ weights).real <= least * (1 + min(chance, 0.5)):
                return False
        return True
