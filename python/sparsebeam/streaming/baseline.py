"""What has come and gone since a plan was made, and which of that may be the wanted signal."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..maths.mvdr import unit
from ..maths.types import BoolArray, ComplexArray, FloatArray
from ..steering.base import SignalModel
from ..subspace.covariance import Covariance
from ..subspace.whitening import ROUNDING, Whitening, hermitian, ratios_by_chance
from .planner import Plan

_STEP = 4.0  # a change of power. Chance correlation between two sources can give 2
# Squared cosines above which a signature may be the wanted signal's. Once that has been heard it
# is known well. Before, echoes can take it far from the plane wave.
_LIKE_HEARD, _LIKE_UNHEARD = 0.9, 0.25
_HEARD = 10.0  # the wanted signal's power after the whole array's beam, over the noise's
_GLITCH = 1e10  # a rise in power that is beyond any radio
_TOLERANCE_STEP_DEG = 2.0


@dataclass(frozen=True, eq=False)
class Changes:
    """The new covariance is about Σ ratios·v vᴴ over the signatures v. The old is Σ v vᴴ."""

    ratios: FloatArray  # (K,): only those that are far from 1
    signatures: ComplexArray  # (K, M)
    duals: ComplexArray  # (K, M): uᴴv is 1 for its own signature, and 0 for the others
    may_be_wanted: BoolArray  # (beams, K)
    floor_moved: bool  # everything is louder or quieter, as after a change of gain

    def interferers(self) -> tuple[ComplexArray, ComplexArray]:
        """(n, M) each: those that have arrived, and those that have left. R gains or loses v vᴴ."""
        vectors = self.signatures * np.sqrt(abs(self.ratios[:, None] - 1))
        unwanted = ~self.may_be_wanted.any(axis=0)
        return vectors[unwanted & (self.ratios > 1)], vectors[unwanted & (self.ratios < 1)]

    def applied_to(self, matrix: ComplexArray, beam: int | None = None) -> ComplexArray:
        """The matrix with these changes. For a beam, without those that may be its signal."""
        counted = np.ones(len(self.ratios), bool) if beam is None else ~self.may_be_wanted[beam]
        gains = counted * (np.sqrt(np.minimum(self.ratios, 1)) - 1)
        fade = np.eye(len(matrix)) + (self.signatures.T * gains) @ self.duals.conj()
        rises = counted * np.maximum(self.ratios - 1, 0)
        return fade @ matrix @ fade.conj().T + (self.signatures.T * rises) @ self.signatures.conj()


class Baseline:
    """The scene that a solved plan of one band was made for."""

    def __init__(self, plan: Plan) -> None:
        assert plan.covariance and plan.reading and plan.steering is not None
        self._reading = plan.reading
        self.plan, self.covariance, self.steering = plan, plan.covariance, plan.steering[0]
        self.usable = plan.wanted.channel_gain > 0
        self.usable[[*plan.faults, *plan.settings.exclude]] = False
        self._mask = np.outer(self.usable, self.usable)
        heard = self.covariance.matrices[0] * self._mask
        self._floor = ROUNDING * heard.trace().real * np.eye(len(heard))
        self.matrix = heard + self._floor
        self.noise = max(float(plan.reading.noise[self.usable].mean()), self._floor[0, 0])

    def prepare(self) -> None:
        """Work out now what the first call of `changes` would, so that it is quick."""
        _ = self._looks, self._is_heard

    def reading_with(self, changes: Changes, beam: int) -> SignalModel:
        """The plan's reading for one beam, with the interferers as they are now."""
        old, own = self._reading, (slice(None), slice(beam, beam + 1))
        wanted = old.signatures[0, beam] * np.sqrt(old.powers[0, beam])
        signal = np.outer(wanted, wanted.conj())
        matrix = changes.applied_to((old.matrices[0] - signal) * self._mask, beam) + signal
        leak = np.broadcast_to(old.leak, len(self.steering))[beam]
        return replace(
            old,
            matrices=matrix[None],
            signatures=old.signatures[own],
            powers=old.powers[own],
            leak=leak,
            is_sure=np.broadcast_to(old.is_sure, len(self.steering))[beam],
        )

    def changes(self, new: Covariance) -> Changes:
        """By the generalised eigenvectors of the new covariance and the plan's."""
        whitening = self._whitening
        ratios, vectors = whitening.compare(new.matrices[0] * self._mask + self._floor)
        counts = new.snapshots or math.inf, self.covariance.snapshots or math.inf
        lowest, highest = np.multiply(ratios_by_chance(len(ratios), *counts), (1 / _STEP, _STEP))
        ratios = abs(ratios)
        blur = ROUNDING * ratios.max()
        far = ((ratios > highest + blur) | (ratios < lowest - blur)) & (ratios.max() < _GLITCH)
        signatures = (whitening.colour @ vectors[:, far]).T
        duals = (hermitian(whitening.whiten) @ vectors[:, far]).T
        # Each wanted signal's power now, over what it was, as the whole array's beam finds it.
        shares = abs(vectors.conj().T @ self._whitened_steering) ** 2
        kept = shares.sum(axis=0) / (1 / np.where(far, ratios + ROUNDING, 1) @ shares)
        may_be_wanted = self._may_be_wanted(signatures, kept > 1 / _STEP)
        moved_together = max((ratios > _STEP).sum(), (ratios < lowest).sum())
        floor_moved = moved_together >= max(self.usable.sum(), 2)
        return Changes(ratios[far], signatures, duals, may_be_wanted, floor_moved)

    @cached_property
    def _whitening(self) -> Whitening:
        return Whitening(self.matrix)

    def _may_be_wanted(self, signatures: ComplexArray, still_there: BoolArray) -> BoolArray:
        if (np.count_nonzero(self.steering, axis=1) == 1).all():  # power inversion wants none
            return np.zeros((len(self.steering), len(signatures)), bool)
        coherence = (abs(self._looks.conj() @ unit(signatures).T) ** 2).max(axis=1)
        # A wanted signal that has faded where it was may have come back somewhere else.
        # One that is tracked is on its way there.
        in_place = self._is_heard & still_there & (not self.plan.settings.track)
        return coherence > np.where(in_place, _LIKE_HEARD, _LIKE_UNHEARD)[:, None]

    @cached_property
    def _is_heard(self) -> BoolArray:
        return 1 / (abs(self._whitened_steering) ** 2).sum(axis=0) > _HEARD * self.noise

    @cached_property
    def _whitened_steering(self) -> ComplexArray:
        """(M, beams)."""
        return self._whitening.whiten @ unit(self.steering * self.usable).T

    @cached_property
    def _looks(self) -> ComplexArray:
        """(beams, n, M): unit vectors spread over those that each wanted signal may have."""
        wanted, settings = self.plan.wanted, self.plan.settings
        looks = [self.steering[:, None], wanted.nominal[0][:, None]]
        if len(alternatives := wanted.alternatives()):
            looks.append(alternatives)
        if wanted.directions is not None and settings.robust:
            reach = settings.pointing_tolerance_deg
            turns = np.linspace(-reach, reach, 2 * math.ceil(reach / _TOLERANCE_STEP_DEG) + 1)
            az, el = wanted.directions.T[..., None]
            looks.append(wanted.response * settings.array.steering(az + turns, el + 0 * turns))
        return unit(np.concatenate(looks, axis=1) * self.usable)
