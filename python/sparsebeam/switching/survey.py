"""One sounding: a dwell through each pattern, then a covariance of the whole array."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..maths.health import CERTAIN_FAULTS, Faults
from ..maths.types import Channels, ComplexArray
from ..settings.beam import BeamSettings
from ..steering.base import Steering
from ..streaming.moments import Moments
from ..streaming.planner import Plan, Planner
from ..subspace.covariance import Covariance
from .factor_fit import Dwell
from .offsets import at_antennas, receiver_offsets
from .partial_covariances import covariance_from_dwells
from .settings import SwitchSettings, reach_of
from .sounding import Pattern, sounding_schedule


class Model(NamedTuple):
    covariance: Covariance  # of the M antennas
    dc: ComplexArray | None  # (L,): the receivers' offsets, if it was measured without them


class Survey:
    """Samples count whenever their pattern is connected, in any order and in any pieces."""

    def __init__(self, settings: BeamSettings, switching: SwitchSettings, offset: int) -> None:
        self._switching, self._offset = switching, offset
        schedule = sounding_schedule(reach_of(settings))
        self._moments = {pattern: Moments(settings.n_active) for pattern in schedule}
        self._held: dict[Pattern, Covariance] = {}

    @property
    def length(self) -> int:
        return len(self._moments) * self._switching.dwell

    @property
    def full(self) -> bool:
        return all(m.count == self._switching.settled_length for m in self._moments.values())

    @property
    def missing(self) -> list[Pattern]:
        """The patterns worth asking for again."""
        enough = 3 * self._switching.settled_length / 4
        return [pattern for pattern, moments in self._moments.items() if moments.count < enough]

    def add(
        self, pattern: Pattern, channels: Channels, start: int, stop: int, clip_level: float
    ) -> None:
        if moments := self._moments.get(pattern):
            stop = min(stop, start + self._switching.settled_length - moments.count)
            if stop > start:
                moments.add(channels, start, stop, clip_level)

    def add_held(self, pattern: Pattern, window: Covariance) -> None:
        """The subset in use is a dwell for free, and the one that hysteresis most needs."""
        self._held = {pattern: window}

    def model(self, wanted: Steering) -> Model:
        """Raises ValueError if no dwell holds anything."""
        settings = wanted.settings
        windows = {
            pattern: Covariance(
                moments.covariances(), moments.count, faults=moments.faults(), mean=moments.mean()
            )
            for pattern, moments in self._moments.items()
        }
        dc = None
        if settings.robust:
            dc = receiver_offsets(windows, wanted.nominal[0], self._switching.response)
        dwells: list[Dwell] = []
        faults: Faults = {}
        for pattern, window in (self._held | windows).items():
            bad = receiver_faults(window, settings)
            faults |= {pattern[receiver]: why for receiver, why in bad.items()}
            if good := [receiver for receiver in range(len(pattern)) if receiver not in bad]:
                with np.errstate(invalid="ignore"):
                    matrix = at_antennas(window, self._switching, dc)[np.ix_(good, good)]
                dwells.append(Dwell(np.array(pattern)[good], matrix, window.snapshots or 1))
        if not dwells:
            raise ValueError("no receiver works")
        n_antennas = settings.array.n_antennas
        matrix = covariance_from_dwells(dwells, n_antennas, _expected(wanted), settings.robust)
        faults = {antenna: why for antenna, why in faults.items() if not matrix[antenna, antenna]}
        return Model(
            Covariance(matrix[None], self._switching.settled_length, self._offset, faults), dc
        )


def receiver_faults(window: Covariance, settings: BeamSettings) -> Faults:
    faults = window.faults.items()
    return {r: why for r, why in faults if settings.check_channels or why in CERTAIN_FAULTS}


def plan_within_reach(
    planner: Planner, settings: BeamSettings, covariance: Covariance, previous: Plan
) -> Plan | None:
    """Antennas that no receiver reaches were never heard, and must not pass for dead."""
    unheard = set(range(settings.array.n_antennas)).difference(*reach_of(settings))
    return planner.plan(settings, replace(covariance, unheard=sorted(unheard)), previous)


def _expected(wanted: Steering) -> list[ComplexArray]:
    """For each beam, the mean of aaᴴ over the pointing and channel errors that are tolerated."""
    # The tolerances are limits, so the typical error is smaller.
    return [
        rows.T @ rows.conj() / len(rows) + np.diag(wanted.mismatch / 2 * abs(nominal) ** 2)
        for rows, nominal in zip(wanted.alternatives(), wanted.nominal[0], strict=False)
    ]
