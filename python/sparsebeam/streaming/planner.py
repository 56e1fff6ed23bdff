"""From settings and a covariance to the antennas and weights that a stream should use."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..maths.geometry import Array
from ..maths.health import CERTAIN_FAULTS, Faults, covariance_faults, describe
from ..maths.mvdr import lcmv
from ..maths.pointing import Climb
from ..maths.types import ComplexArray, FloatArray, IndexArray
from ..solver.rules import checked_rules
from ..solver.select import select
from ..solver.selection import Selection
from .estimator import Covariance
from .settings import BeamSettings
from .warnings import Warn

_ASSUMED_SNAPSHOTS = 1024  # when a covariance does not say
_ROUNDING = 2e-7  # of single-precision sums, which can leave a singular R slightly indefinite


@dataclass(frozen=True, eq=False)
class Plan:
    settings: BeamSettings
    indices: IndexArray
    weights: ComplexArray  # (bands, beams, M)
    status: str
    power: FloatArray | None = None  # (beams,): the estimated output power; None until solved
    faults: Faults = field(default_factory=dict)
    window_offset: int = 0
    iterations: int = 0
    seconds: float = 0.0
    steering: ComplexArray | None = None  # (bands, beams, M): the estimate that has wᴴa = 1


class Planner:
    """Adds to `select` what a radio needs: calibration, channel health, pointing, hysteresis.

    band_offsets_hz gives each matrix of a Covariance its distance from the carrier.
    """

    def __init__(self, warn: Warn, band_offsets_hz: Sequence[float] = (0.0,)) -> None:
        self._warn, self._band_offsets_hz = warn, band_offsets_hz
        self._aim: _Aim | None = None

    def initial(self, settings: BeamSettings) -> Plan:
        """The beam before any data: delay-and-sum on the first n_active allowed antennas."""
        aim = self._aimed(settings)
        rules, usable = checked_rules(
            len(aim.gain), settings.n_active, settings.include, settings.exclude, settings.groups
        )
        indices = np.array(rules.largest(usable * (1.0 + (aim.gain > 0))))
        weights = np.zeros_like(aim.looks)
        white = np.eye(len(indices), dtype=np.complex128)[None, None]
        nulls = np.repeat(aim.nulls[:, None], settings.n_beams, axis=1)
        weights[..., indices] = lcmv(white, aim.looks[..., indices], nulls[..., indices])
        return Plan(settings, indices, weights, "initial")

    def plan(
        self, settings: BeamSettings, covariance: Covariance, previous: Plan | None = None
    ) -> Plan | None:
        """None, after a warning, if this covariance has no solution."""
        try:
            return self._solve(settings, covariance, previous)
        except (ValueError, np.linalg.LinAlgError) as error:
            self._warn("no solution", f"keeping the last weights: {error}")
            return None

    def choose(
        self,
        settings: BeamSettings,
        matrices: ComplexArray,
        looks: ComplexArray,
        nulls: ComplexArray,
        **search: Any,
    ) -> Selection:
        """`select`, with the leading axes (bands, beams) on looks and on the results.

        matrices holds one for each band, or one for each band and beam.
        """
        n_bands, n_beams, n_antennas = looks.shape
        matrices = matrices.reshape(-1, n_antennas, n_antennas)
        if len(matrices) not in (1, n_bands * n_beams):
            matrices = np.repeat(matrices, n_beams, axis=0)
        selection = select(
            matrices,
            looks.reshape(-1, n_antennas),
            mismatch=settings.mismatch,
            loading=settings.loading,
            nulls=np.repeat(nulls, n_beams, axis=0),
            **search,
        )
        return replace(
            selection,
            weights=selection.weights.reshape(looks.shape),
            steering=selection.steering.reshape(looks.shape),
            power=np.reshape(selection.power, (n_bands, n_beams)),
        )

    def _solve(self, settings: BeamSettings, covariance: Covariance, previous: Plan | None) -> Plan:
        began = time.perf_counter()
        aim, matrices = self._aimed(settings), covariance.matrices
        faults = self._faults(settings, covariance, aim.gain)
        left_out = {*settings.exclude, *faults, *np.flatnonzero(aim.gain == 0).tolist()}
        looks = aim.corrected(covariance, left_out)

        selection = self.choose(
            settings,
            matrices,
            looks,
            aim.nulls,
            method=settings.method,
            previous=previous.indices if previous and previous.power is not None else None,
            hysteresis_db=settings.hysteresis_db,
            time_limit_s=settings.time_limit_s,
            **_rules_without(settings, left_out),
        )

        notes = [selection.status]
        if faults:
            notes.append(f"left out: {describe(faults)}")
        if settings.calibration_is_stale:
            notes.append("stale calibration")
        return Plan(
            settings,
            selection.indices,
            selection.weights,
            "; ".join(notes),
            np.mean(selection.power, axis=0),
            faults,
            covariance.offset,
            selection.iterations,
            time.perf_counter() - began,
            selection.steering,
        )

    def _faults(self, settings: BeamSettings, covariance: Covariance, gain: FloatArray) -> Faults:
        faults = covariance_faults(covariance.matrices.sum(axis=0), gain) | covariance.faults
        faults = {m: why for m, why in faults.items() if m not in settings.exclude}
        # Suspicion that falls on every channel says more about the signal than the channels.
        if not settings.check_channels or len(faults) + len(settings.exclude) == len(gain):
            faults = {m: why for m, why in faults.items() if why in CERTAIN_FAULTS}
        if set(faults.values()) - {"not finite"}:  # the estimator has reported those
            self._warn("channel faults", f"leaving out {describe(faults)}")
        return faults

    def _aimed(self, settings: BeamSettings) -> "_Aim":
        aim = self._aim
        if aim is None or aim.settings is not settings:
            aim = self._aim = _Aim(settings, self._band_offsets_hz)
        return aim


class _Aim:
    """The steering vectors that follow from the settings alone, worked out once."""

    def __init__(self, settings: BeamSettings, band_offsets_hz: Sequence[float]) -> None:
        self.settings = settings
        arrays = [_detuned(settings.array, offset) for offset in band_offsets_hz]
        self.looks = np.array([settings.looks_at(array) for array in arrays])  # (bands, beams, M)
        self.nulls = np.array([settings.nulls_at(array) for array in arrays])
        self.gain = abs(self.looks[0]).max(axis=0)
        self._climbs = []
        if settings.robust and settings.steering is None:
            positions = np.array([array.positions_wavelengths for array in arrays])
            tolerance = settings.pointing_tolerance_deg
            self._climbs = [Climb(positions, *look, tolerance) for look in settings.directions]

    def corrected(self, covariance: Covariance, left_out: set[int]) -> ComplexArray:
        """The looks, each turned toward its source."""
        kept = np.setdiff1d(np.arange(len(self.gain)), list(left_out), assume_unique=True)
        if not self._climbs or len(kept) < 2:
            return self.looks
        matrices = covariance.matrices[:, kept[:, None], kept]
        loading = _ROUNDING * len(kept) * np.eye(len(kept))
        matrices = matrices / abs(matrices).max() + loading
        inverses = np.zeros_like(covariance.matrices)
        inverses[:, kept[:, None], kept] = np.linalg.inv(matrices)
        snapshots = covariance.snapshots or _ASSUMED_SNAPSHOTS
        pairs = zip(self._climbs, self.looks.swapaxes(0, 1), strict=True)
        return np.stack([climb.corrected(a, inverses, snapshots) for climb, a in pairs], axis=1)


def _detuned(array: Array, offset_hz: float) -> Array:
    return array.retuned((array.freq_hz or 0) + offset_hz) if offset_hz else array


def _rules_without(settings: BeamSettings, left_out: set[int]) -> dict[str, Any]:
    """select's constraints, using fewer antennas if too few are left."""
    groups, n_active = settings.groups, settings.n_active
    if groups is not None:
        groups = [group for group in groups if not left_out.issuperset(group)]
        n_active = len(groups)
    n_active = min(n_active, settings.array.n_antennas - len(left_out))
    if not n_active:
        raise ValueError("none of the allowed antennas works")
    include = [antenna for antenna in settings.include if antenna not in left_out]
    return {"n_active": n_active, "include": include, "exclude": list(left_out), "groups": groups}
