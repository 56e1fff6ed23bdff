"""The beam on one pattern, from the sample at which it was connected."""

import numpy as np

from ..maths.mvdr import output_power
from ..maths.types import Channels, ComplexArray
from ..streaming.moments import Moments
from ..streaming.planner import Plan
from ..subspace.covariance import Covariance
from .offsets import at_antennas
from .pool import Pool
from .settings import SwitchSettings
from .sounding import Pattern
from .survey import Model
from .weights import PatternBeam

_PREVIEW, _CHECKS = 32, (32, 128)  # samples for each receiver
_CHANCE = 8.0  # times the power that weights fitted to so few samples save by luck


class Connection:
    """Starts from the weights that the last sounding predicts, and checks them on early samples.

    Weights from a few samples cancel some of the signal, so they take over only if far quieter.
    """

    def __init__(self, pattern: Pattern, settled_at: int, plan: Plan, model: Model | None) -> None:
        self.pattern, self.settled_at = pattern, settled_at
        self.beam, self.pool = PatternBeam(plan, pattern), Pool()
        size = len(pattern)
        self.dc = model.dc if model else None  # (L,): the receivers' offsets
        predicted = np.eye(size, dtype=complex)
        if model:
            predicted = model.covariance.matrices[0][np.ix_(pattern, pattern)]
        self.weights = self.beam.weights(predicted)
        self._moments, self._previewed = Moments(size), False
        self._checks = [size * count for count in _CHECKS]

    @property
    def samples_to_check(self) -> int | None:
        return self._checks[0] - self._moments.count if self._checks else None

    def preview(self, channels: Channels, start: int, stop: int, switching: SwitchSettings) -> None:
        """Check the weights, once, on samples about to be used: settled ones, if they are there.

        With wrong weights, a few samples let through more interference than the rest of a dwell.
        """
        size = len(self.pattern)
        if not self._previewed and stop - start >= 2 * size:
            self._previewed, ahead = True, Moments(size)
            stop = min(stop, start + switching.settling + _PREVIEW * size)
            ahead.add(channels, max(start, stop - _PREVIEW * size), stop, 0)
            self._check(ahead, switching)

    def add(self, channels: Channels, start: int, stop: int, switching: SwitchSettings) -> None:
        """Take settled samples, no more than samples_to_check."""
        if self._checks:
            self._moments.add(channels, start, stop, 0)
            if not self.samples_to_check:
                self._checks.pop(0)
                self._check(self._moments, switching)

    def adopt(self, weights: ComplexArray) -> None:
        """Weights from the pool end the early checks."""
        self.weights, self._checks, self._previewed = weights, [], True
        self.pool.solved()

    def _check(self, moments: Moments, switching: SwitchSettings) -> None:
        if moments.non_finite().any():
            return
        heard = Covariance(moments.covariances(), mean=moments.mean())
        covariance = at_antennas(heard, switching, self.dc)
        fresh, old = self.beam.weights(covariance, moments.faults()), self.weights
        if fresh is None:
            return
        luck = 1 + _CHANCE * (len(covariance) - 1) / moments.count
        limit = luck * output_power(fresh, covariance)
        if old is None or (output_power(old, covariance) > limit).any():
            self.weights = fresh
