"""From a stretch of samples and the pilot before it to antennas and weights."""

from dataclasses import replace

import numpy as np

from ...maths.health import Faults, is_dead
from ...maths.mvdr import output_power
from ...maths.types import Samples
from ...settings.beam import BeamSettings
from ...steering.pilot.match import without_bad_samples
from ...steering.pilot.steering import Pilot, Sender
from ..estimator import Covariance
from ..moments import Moments
from ..planner import Plan, Planner
from ..warnings import BAD_SAMPLES, Warn

_DROWNED = (
    "The packet is weaker than the noise and interference left in the beam. Raise n_active, or "
    "add channels."
)


class PilotPlanner(Planner):
    def __init__(self, warn: Warn) -> None:
        super().__init__(warn, make_steering=Pilot)

    def plan_for(
        self,
        settings: BeamSettings,
        sender: Sender | None,
        samples: Samples,
        offset: int,
        previous: Plan,
    ) -> Plan | None:
        """None, after a warning, if these samples (M, n) have no solution."""
        covariance = self._covariance(samples, offset)
        if covariance is None:
            return None
        wanted = self.wanted(settings)
        assert isinstance(wanted, Pilot)
        wanted.sender = sender
        unheard = []
        if sender:  # a channel that has come back since the pilot
            silent = is_dead(sender.match.samples.var(axis=1))
            unheard = [m for m in np.flatnonzero(silent).tolist() if m not in covariance.faults]
        in_use = previous if previous.sinr_db is not None else None
        plan = self.plan(settings, covariance, in_use, unheard)
        if plan is None:
            return None
        plan = replace(plan, power=output_power(plan.weights[0], covariance.matrices[0]))
        if sender is None:
            return replace(plan, status="no pilot", sinr_db=None, gain_db=None)
        return with_figures(plan, *wanted.sinr_and_gain_db(plan.weights[0, 0]))

    def _covariance(self, samples: Samples, offset: int) -> Covariance | None:
        moments = _moments(samples)
        faults: Faults = {}
        if (bad := moments.non_finite()).any():
            self._warn(BAD_SAMPLES, f"NaN, Inf or overflow on channels {bad.nonzero()[0].tolist()}")
            samples = without_bad_samples(samples)
            faults = {m: "not finite" for m in bad.nonzero()[0].tolist() if not samples[m].any()}
            moments = _moments(samples)
        matrices, mean = moments.covariances(), moments.mean()
        power = matrices[0].diagonal().real
        varying = power - abs(mean) ** 2
        dead = is_dead(np.where(varying > 1e-5 * power, varying, 0))  # or stuck at one value
        if dead.all() or not np.isfinite(matrices).all():
            self._warn(BAD_SAMPLES, "no channel carries a signal")
            return None
        faults = dict.fromkeys(np.flatnonzero(dead).tolist(), "dead") | faults
        return Covariance(matrices, moments.count, offset, faults, samples=samples, mean=mean)


def with_figures(plan: Plan, sinr_db: float, gain_db: float) -> Plan:
    """With its SINR and its gain over the best antenna, and a warning if the first is poor."""
    warnings = (*plan.warnings, _DROWNED) if sinr_db < 0 else plan.warnings
    return replace(
        plan, sinr_db=np.array([sinr_db]), gain_db=np.array([gain_db]), warnings=warnings
    )


def sinr_of(plan: Plan) -> float:
    """Its estimated SINR as a ratio, or 0 before any pilot."""
    return 0.0 if plan.sinr_db is None else float(10 ** (plan.sinr_db[0] / 10))


def _moments(samples: Samples) -> Moments:
    moments = Moments(len(samples))
    moments.add(samples, 0, samples.shape[1], 0.0)
    return moments
