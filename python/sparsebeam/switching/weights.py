"""Weights for the L antennas that are connected now."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..maths.mvdr import inner, lcmv, mvdr, output_power
from ..maths.types import ComplexArray, FloatArray, Samples
from ..solver.mismatch import robust_steering
from ..steering.learning.confidence import MAY_BE_AN_INTERFERER, OFF_THE_VECTOR
from ..steering.learning.diagnosis import NOT_FOUND
from ..steering.verdict import Verdict, judge
from ..streaming.planner import Plan
from .pool import Pool
from .refiner import Refiner
from .sounding import Pattern

# The share of the tolerated mismatch that is left once a sounding has estimated the steering.
# The whole of it would, on so few antennas, often take in an interferer.
_MISMATCH_LEFT = 0.05
_LEAST_LOADING = 1e-9
_STRONG_DB = 12.0  # an SINR from which the signature's error costs something
_POWER_STEP = 1.25  # of the output, after which the SINR is judged again
_SAME_SOURCE = 0.3  # the coherence of two beams' outputs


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
        self._is_strong = _is_strong(plan.sinr_db)
        self._learnt_at: FloatArray | float = 1.0  # the output power at the last `learn`
        self.is_refined = False
        self.warnings = self._sounding_warnings = plan.warnings
        self._refiner = None
        if plan.reading and wanted.mismatch and self._healthy.all():
            self._refiner = Refiner(self._steering, plan.reading.noise[antennas])

    def has_news(self, pool: Pool, weights: ComplexArray) -> bool:
        """Whether `learn` is worth its milliseconds: a weak, steady signal has nothing to teach."""
        if not self._refiner:
            return False
        if self._is_strong or pool.solves == 1:
            return True
        ratios = output_power(weights, pool.covariance) / self._learnt_at
        return pool.solves > 1 and bool((np.maximum(ratios, 1 / ratios) > _POWER_STEP).any())

    def learn(
        self, pool: Pool, samples: Samples | None, weights: ComplexArray
    ) -> tuple[ComplexArray, Verdict | None]:
        """The weights, improved by the signature that these samples show, and how good they are."""
        if not self._refiner:
            return weights, None
        self._learnt_at = output_power(weights, pool.covariance)
        try:
            reading = self._refiner.read(pool, samples)
        except np.linalg.LinAlgError:
            return weights, None
        everyone, learnt = self._working(()), reading.signatures[0]
        if self._refiner.is_heard:
            better = self._solve(pool.covariance, learnt, everyone, mismatch=0)
            if better is None or not _pass_one_source(weights, better, pool.covariance):
                return weights, None
            weights, self._steering, self.is_refined = better, learnt, True
        # Samples of the held antennas cannot show that the sounding chose the right source.
        if {MAY_BE_AN_INTERFERER, OFF_THE_VECTOR} & set(self._sounding_warnings):
            reading = replace(reading, is_sure=False)
        verdict = judge(reading, weights[None], np.array(everyone))
        self._is_strong = _is_strong(verdict.sinr_db)
        is_found = self._refiner.is_heard
        kept = [text for text in self._sounding_warnings if not (is_found and text in NOT_FOUND)]
        new = [each.warning for each in self._refiner.confidences if each.warning]
        self.warnings = tuple(dict.fromkeys([*kept, *new]))
        return weights, verdict

    def weights(
        self, covariance: ComplexArray, faulty: Collection[int] = ()
    ) -> ComplexArray | None:
        """(beams, L), zero on the faulty receivers. None if no beam can be formed."""
        return self._solve(covariance, self._steering, self._working(faulty), self.mismatch)

    def _working(self, faulty: Collection[int]) -> list[int]:
        return [
            receiver for receiver in self._healthy.nonzero()[0].tolist() if receiver not in faulty
        ]

    def _solve(
        self, covariance: ComplexArray, wanted: ComplexArray, used: list[int], mismatch: float
    ) -> ComplexArray | None:
        matrix, steering = covariance[used][:, used], wanted[:, used]
        power = matrix.trace().real
        if not (0 < power < np.inf and steering.any(axis=1).all()):
            return None
        matrix = (matrix * (len(used) / power) + self._loading * np.eye(len(used)))[None]
        if np.linalg.eigvalsh(matrix).min() <= 0:  # rounding, in a stream without noise
            matrix += 1e-5 * np.eye(len(used))
        if mismatch:
            steering = robust_steering(matrix, steering, mismatch)
        weights = np.zeros_like(self._steering)
        if 0 < len(self._nulls) < len(used):
            nulls = np.tile(self._nulls[:, used], (len(steering), 1, 1))
            weights[:, used] = lcmv(matrix, steering, nulls)
        else:
            weights[:, used] = mvdr(matrix, steering)
        return weights


def _is_strong(sinr_db: FloatArray | None) -> bool:
    return sinr_db is not None and bool(sinr_db.max() > _STRONG_DB)


def _pass_one_source(old: ComplexArray, new: ComplexArray, covariance: ComplexArray) -> bool:
    """A beam that had turned to an interferer would share nothing with the one that nulled it."""
    shared = abs(inner(old, new @ covariance.T)) ** 2
    both = output_power(old, covariance) * output_power(new, covariance)
    return bool((shared > _SAME_SOURCE * both).all())
