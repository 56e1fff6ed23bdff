"""What a user can set about switching, and which antennas each receiver can reach."""

from collections.abc import Iterable
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from ...maths import checks
from ...maths.calibration import Calibration
from ...maths.sounding import Reach, check_receivers
from ...maths.types import ComplexArray
from ...solver.rules import checked_rules, group_labels
from ..settings import BeamSettings

# Buffers hold twice this. Those between the switch and the beamformer must be shorter than `lead`.
SHORT_BATCH = 4096
_FEWEST_SAMPLES_A_RECEIVER = 8


@dataclass(frozen=True, eq=False)
class SwitchSettings:
    """Lengths are in samples. The switched_beamformer block explains each field."""

    n_receivers: int
    dwell: int
    settling: int
    interval: int
    lead: int
    degrade_db: float
    receiver_calibration: Calibration | None
    background: bool

    def __post_init__(self) -> None:
        check_receivers(self.n_receivers)
        for name in ("dwell", "settling", "interval", "lead"):
            object.__setattr__(self, name, checks.whole_number(name, getattr(self, name), 0, 2**48))
        if self.look_length < (fewest := _FEWEST_SAMPLES_A_RECEIVER * self.n_receivers):
            raise ValueError(
                f"dwell must be at least settling + {fewest} = {self.settling + fewest}, "
                f"not {self.dwell}"
            )
        checks.number("degrade_db", self.degrade_db, 0, 100)
        checks.flag("background", self.background)
        if len(self.response) != self.n_receivers or not self.response.all():
            raise ValueError(
                f"receiver_calibration must have {self.n_receivers} gains, none of them zero"
            )

    @property
    def look_length(self) -> int:
        return self.dwell - self.settling

    @property
    def response(self) -> ComplexArray:
        if self.receiver_calibration is None:
            return np.ones(self.n_receivers, np.complex128)
        return self.receiver_calibration.response

    def at_antennas(self, covariance: ComplexArray) -> ComplexArray:
        """The receivers' covariance with their own gains taken out."""
        return covariance / np.outer(self.response, self.response.conj())


SWITCH_KEYS = tuple(entry.name for entry in fields(SwitchSettings))[1:]


def wiring(n_antennas: int, n_receivers: int, groups: Iterable[ArrayLike] | None) -> Reach:
    if groups is None:
        return (tuple(range(n_antennas)),) * n_receivers
    labels = group_labels(groups, n_antennas, n_receivers)
    return tuple(tuple(np.flatnonzero(labels == own).tolist()) for own in range(n_receivers))


def reach_of(settings: BeamSettings) -> Reach:
    """The antennas that each receiver can be given and that a selection may use."""
    n_antennas, n_active, groups = settings.array.n_antennas, settings.n_active, settings.groups
    _, usable = checked_rules(n_antennas, n_active, settings.include, settings.exclude, groups)
    wired = wiring(n_antennas, n_active, groups)
    return tuple(tuple(antenna for antenna in own if usable[antenna]) for own in wired)
