"""From settings and a covariance to the antennas and weights that a stream should use."""

import time
from collections.abc import Collection, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..calibration.response import STALE
from ..maths.health import Faults, describe
from ..maths.mvdr import lcmv
from ..maths.types import ComplexArray, FloatArray, IndexArray
from ..settings.beam import BeamSettings
from ..solver.rules import checked_rules
from ..solver.select import select
from ..solver.selection import Selection
from ..steering.base import Estimate, SignalModel, Steering, SteeringFactory, Window
from ..steering.choose import steering_for
from .channel_check import ChannelCheck
from .estimator import Covariance
from .pulses import with_remembered
from ..steering.verdict import judge, plain_reading
from .warnings import Warn

_FEWEST_AN_ANTENNA = 8  # snapshots. With fewer, chance would raise warnings
_ASSUMED_SNAPSHOTS = 1024  # when a covariance does not say


@dataclass(frozen=True, eq=False)
class Plan:
    wanted: Steering  # how the wanted signal was named
    indices: IndexArray
    weights: ComplexArray  # (bands, beams, M)
    status: str
    power: FloatArray | None = None  # (beams,): the estimated output power; None until solved
    faults: Faults = field(default_factory=dict)
    window_offset: int = 0
    iterations: int = 0
    seconds: float = 0.0
    steering: ComplexArray | None = None  # (bands, beams, M): the estimate that has wᴴa = 1
    sinr_db: FloatArray | None = None  # (beams,): the estimated output SINR
    gain_db: FloatArray | None = None  # (beams,): that, over the best single antenna's
    warnings: tuple[str, ...] = ()  # sentences that name a cause and a remedy
    source_directions: FloatArray | None = None  # (beams, 2): where each wanted source was found
    covariance: Covariance | None = None  # what it was solved from
    dc: ComplexArray | None = None  # (M,): channel offsets, if the beam is wᴴ(x - dc)
    reading: SignalModel | None = None  # what was heard, as the wanted signals and the rest

    @property
    def settings(self) -> BeamSettings:
        return self.wanted.settings


class Planner:
    """Adds to `select` what a radio needs: channel health, the wanted signal, hysteresis.

    band_offsets_hz gives each matrix of a Covariance its distance from the carrier.
    """

    def __init__(
        self,
        warn: Warn,
        band_offsets_hz: Sequence[float] = (0.0,),
        make_steering: SteeringFactory = steering_for,
    ) -> None:
        self._warn, self._band_offsets_hz = warn, band_offsets_hz
        self._make_steering = make_steering
        self._wanted: Steering | None = None

    def wanted(self, settings: BeamSettings) -> Steering:
        """The Steering for these settings, made once."""
        wanted = self._wanted
        if wanted is None or wanted.settings is not settings:
            earlier, wanted = wanted, self._make_steering(settings, self._band_offsets_hz)
            if earlier:
                wanted.take_over_from(earlier)
            self._wanted = wanted
        return wanted

    def forget(self) -> None:
        """Drop what was learnt of the wanted signal. No solve may be under way."""
        self._wanted = None

    def initial(self, settings: BeamSettings) -> Plan:
        """The beam before any data: delay-and-sum on the first n_active allowed antennas."""
        wanted = self.wanted(settings)
        rules, usable = checked_rules(
            len(settings.array),
            settings.n_active,
            settings.include,
            settings.exclude,
            settings.groups,
        )
        heard = wanted.nominal[0].any(axis=0)
        indices = np.array(rules.largest(usable * (1.0 + heard)))
        weights = np.zeros_like(wanted.nominal)
        white = np.eye(len(indices), dtype=np.complex128)[None, None]
        nulls = np.repeat(wanted.nulls[:, None], settings.n_beams, axis=1)
        weights[..., indices] = lcmv(white, wanted.nominal[..., indices], nulls[..., indices])
        return Plan(wanted, indices, weights, "initial")

    def plan(
        self,
        settings: BeamSettings,
        covariance: Covariance,
        previous: Plan | None = None,
        unheard: Collection[int] = (),
    ) -> Plan | None:
        """None, after a warning, if this covariance has no solution.

        unheard names antennas that it says nothing about.
        """
        try:
            return self.solve(settings, covariance, previous, unheard)
        except CancelledError:  # the flowgraph is stopping
            return None
        except (ValueError, np.linalg.LinAlgError) as error:
            self._warn("no solution", f"keeping the last weights: {error}")
            return None

    def choose(
        self, wanted: Steering, matrices: ComplexArray, estimate: Estimate, **search: Any
    ) -> Selection:
        """The antennas, and weights of shape (bands, beams, M). search goes to `select`."""
        return select_for_bands(wanted.settings, matrices, estimate, wanted.nulls, **search)

    def solve(
        self,
        settings: BeamSettings,
        covariance: Covariance,
        previous: Plan | None = None,
        unheard: Collection[int] = (),
    ) -> Plan:
        """As `plan`, but it raises ValueError where that warns."""
        began = time.perf_counter()
        wanted, snapshots = self.wanted(settings), covariance.snapshots or _ASSUMED_SNAPSHOTS
        channels = ChannelCheck(settings, covariance, snapshots, wanted.channel_gain, unheard)
        usable = channels.usable
        estimate = wanted.estimate(
            Window(covariance.matrices, snapshots, usable, covariance.samples, covariance.mean)
        )
        if not estimate.is_heard:
            channels.distrust_fades()
        if set(channels.faults.values()) - {"not finite"}:  # the estimator has reported those
            self._warn("channel faults", f"leaving out {describe(channels.faults)}")

        heard = matrices = covariance.matrices if estimate.matrices is None else estimate.matrices
        if len(pulses := covariance.remembered):
            n_nulls = settings.n_active - 1 - wanted.nulls.shape[1]
            matrices = with_remembered(heard[0], pulses, estimate.vectors[0], usable, n_nulls)[None]
        reading = estimate.reading
        selection = self.choose(
            wanted,
            matrices,
            estimate,
            method=settings.method,
            previous=previous.indices if previous and previous.power is not None else None,
            hysteresis_db=settings.hysteresis_db,
            signal_power=reading.powers.ravel() if reading and settings.robust else None,
            time_limit_s=settings.time_limit_s,
            **_rules_without(settings, channels.left_out, estimate.include),
        )

        reading = reading or plain_reading(heard, selection.steering, usable, snapshots)
        verdict = judge(reading, selection.weights, usable)
        is_chance = estimate.reading and reading.snapshots < _FEWEST_AN_ANTENNA * len(usable)
        warnings = () if is_chance else (*estimate.warnings, *verdict.warnings)
        if warnings:
            self._warn("verdict", " ".join(warnings))
        notes = _notes(settings, channels.faults)
        return Plan(
            wanted,
            selection.indices,
            selection.weights,
            "; ".join([selection.status, *notes]),
            np.mean(selection.power, axis=0),
            channels.faults,
            covariance.offset,
            selection.iterations,
            time.perf_counter() - began,
            selection.steering,
            verdict.sinr_db,
            verdict.gain_db,
            (*warnings, *notes.values()),
            estimate.directions,
            replace(covariance, samples=None),
            estimate.dc,
            reading,
        )


def select_for_bands(
    settings: BeamSettings,
    matrices: ComplexArray,
    estimate: Estimate,
    nulls: ComplexArray,
    **search: Any,
) -> Selection:
    """`select`, with the leading axes (bands, beams) on the results.

    matrices holds one for each band, or one for each band and beam.
    """
    n_bands, n_beams, n_antennas = shape = estimate.vectors.shape
    rms = np.ones(n_antennas) if estimate.rms is None else estimate.rms / estimate.rms.max()
    matrices = matrices.reshape(-1, n_antennas, n_antennas) / np.outer(rms, rms)
    if len(matrices) not in (1, n_bands * n_beams):
        matrices = np.repeat(matrices, n_beams, axis=0)
    selection = select(
        matrices,
        estimate.vectors.reshape(-1, n_antennas) / rms,
        mismatch=estimate.mismatch,
        loading=settings.loading,
        nulls=np.repeat(nulls, n_beams, axis=0) / rms,
        **search,
    )
    return replace(
        selection,
        weights=selection.weights.reshape(shape) / rms,
        steering=selection.steering.reshape(shape) * rms,
        power=np.reshape(selection.power, (n_bands, n_beams)),
    )


def _notes(settings: BeamSettings, faults: Faults) -> dict[str, str]:
    """Each entry for the status, with its warning."""
    notes = {}
    if faults:
        names = describe(faults)
        notes[f"left out: {names}"] = f"Left out: {names}. Check the cables and the gains."
    if settings.calibration and settings.calibration.is_stale_at(settings.array.freq_hz):
        notes["stale calibration"] = STALE
    return notes


def _rules_without(
    settings: BeamSettings, left_out: set[int], needed: Sequence[int]
) -> dict[str, Any]:
    """select's constraints, using fewer antennas if too few are left."""
    groups, n_active = settings.groups, settings.n_active
    if groups is not None:
        groups = [group for group in groups if not left_out.issuperset(group)]
        n_active = len(groups)
    n_active = min(n_active, settings.array.n_antennas - len(left_out))
    if not n_active:
        raise ValueError("none of the allowed antennas works")
    include = [antenna for antenna in (*settings.include, *needed) if antenna not in left_out]
    return {"n_active": n_active, "include": include, "exclude": list(left_out), "groups": groups}
