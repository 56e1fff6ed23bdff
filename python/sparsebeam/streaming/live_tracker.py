"""The tracker of a block that plans beside its stream, and so does not see every window."""

import time
from dataclasses import replace

import numpy as np

from ..maths.mvdr import inner, output_power
from ..settings.beam import BeamSettings
from ..subspace.covariance import Covariance
from .baseline import Baseline, Changes
from .planner import Plan
from .pulses import Pulses
from .tracker import Tracker

_REPORT_S = 0.2  # the longest between plans, so that displays and warnings stay current
_LEAST_GAIN = 10 ** (0.1 / 10)  # in SINR, for which new weights are worth a tag
_MOST_DRIFT = 0.01  # of the wanted signal's gain, before weights are renewed anyway
_FEWEST_AN_ANTENNA = 4  # snapshots, to tell that an interferer is silent


class LiveTracker(Tracker):
    """It also remembers pulsed interferers, and keeps weights that are still good."""

    def __init__(self) -> None:
        super().__init__()
        self._pulses = Pulses()
        self.baseline: Baseline | None = None  # of the newest plan, if it has one band
        self._target: object = None
        self._planned_at = 0.0

    @property
    def due(self) -> bool:
        return super().due or time.monotonic() > self._planned_at + _REPORT_S

    def watch(
        self, covariance: Covariance, settings: BeamSettings
    ) -> tuple[Covariance, Changes | None]:
        """Take a whole window. Returns it as `study` does, or with None if nothing has changed."""
        if settings is not self._settings and (target := _target_of(settings)) != self._target:
            self._pulses.forget()  # one of them may be wanted now
            self._target, self.baseline = target, None
        covariance = self._with_pulses(covariance)
        if not self.see(covariance, settings) or not self.baseline:
            self._listen(covariance)
            return covariance, None
        return self.study(covariance)

    def study(self, covariance: Covariance) -> tuple[Covariance, Changes | None]:
        """The covariance with the interferers to remember, and its changes from the baseline."""
        if not self.baseline:
            return covariance, None
        changes = self.baseline.changes(covariance)
        if not changes.floor_moved and covariance.faults == self.baseline.covariance.faults:
            self._pulses.note(*changes.interferers(), self.baseline.noise, covariance.offset)
        self._listen(covariance)
        return self._with_pulses(covariance), changes

    def take(self) -> Covariance:
        """What to plan on."""
        self._planned_at = time.monotonic()
        return self._with_pulses(super().take())

    def adopt(self, new: Plan, old: Plan | None) -> Plan:
        """The new plan, with the old weights if they are nearly as good."""
        if old and self.has_settled and _still_good(old, new):
            new = replace(new, weights=old.weights, dc=old.dc)
        is_current = len(new.weights) == 1 and _target_of(new.settings) == self._target
        self.baseline = Baseline(new) if is_current else None
        return new

    def _with_pulses(self, covariance: Covariance) -> Covariance:
        remembered = self._pulses.remembered(covariance.offset)
        if not (len(remembered) or len(covariance.remembered)):
            return covariance
        return replace(covariance, remembered=remembered)

    def _listen(self, covariance: Covariance) -> None:
        matrix, baseline = covariance.matrices[0], self.baseline
        if baseline and (covariance.snapshots or np.inf) >= _FEWEST_AN_ANTENNA * len(matrix):
            self._pulses.listen(matrix, baseline.noise, covariance.offset)


def _target_of(settings: BeamSettings) -> object:
    """Whatever says which signal is wanted, and how each source reaches the channels."""
    vectors = settings.steering, settings.calibration.response if settings.calibration else None
    contents = [None if values is None else values.tobytes() for values in vectors]
    return settings.array, settings.directions, settings.reference, contents


def _still_good(old: Plan, new: Plan) -> bool:
    if old.settings is not new.settings or not np.array_equal(old.indices, new.indices):
        return False
    assert new.covariance and new.reading and new.steering is not None
    drift = inner(old.weights - new.weights, new.steering)
    if abs(drift).max() > _MOST_DRIFT or (old.dc is None) != (new.dc is None):
        return False
    disturbance, remembered = new.reading.disturbance, new.covariance.remembered
    if len(remembered):
        disturbance = disturbance + remembered.T @ remembered.conj()
    own, best = (output_power(plan.weights, disturbance).sum(axis=0) for plan in (old, new))
    if old.dc is not None and new.dc is not None:
        own += (abs(old.weights.conj() @ (old.dc - new.dc)) ** 2).sum(axis=0)
    noise = (abs(new.weights) ** 2 @ new.reading.noise).sum(axis=0)
    return bool((own - best < (_LEAST_GAIN - 1) * np.maximum(best, noise)).all())
