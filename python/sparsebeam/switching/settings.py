"""What a user can set about switching, and which antennas each receiver can reach."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..calibration.response import Calibration
from ..maths.types import ComplexArray
from ..settings.beam import BeamSettings
from ..settings.declare import FLAG, check_ranges, number, setting, whole_number
from ..solver.rules import checked_rules, group_labels
from .sounding import Reach, check_receivers

# Buffers hold twice this. Those between the switch and the beamformer must be shorter than `lead`.
SHORT_BATCH = 4096
_FEWEST_SAMPLES_A_RECEIVER = 8
_LENGTH = whole_number(0, 2**48)


@dataclass(frozen=True, eq=False)
class SwitchSettings:
    """Lengths are in samples."""

    n_receivers: int
    dwell: int = setting(
        1024,
        "Dwell (samples)",
        _LENGTH,
        "Samples on each pattern of a sounding, settling included.",
    )
    settling: int = setting(
        64,
        "Settling (samples)",
        _LENGTH,
        "Samples after each switch that are beamformed but not learnt from. Cover the switch and "
        "the radio's filters.",
    )
    interval: int = setting(
        1_000_000,
        "Interval (samples)",
        _LENGTH,
        "Samples from one sounding to the next. 0 turns the timer off.",
    )
    lead: int = setting(
        10_000,
        "Lead (samples)",
        _LENGTH,
        "How far ahead a command is meant to act. The default is more than the buffers hold, so "
        "a simulation switches on the same samples in every run. 0 is as soon as possible.",
    )
    degrade_db: float = setting(
        1.0,
        "Sound on a Change of (dB)",
        number(0, 100),
        "Sound again once the scene has changed by about this much SINR. 0 never does.",
    )
    receiver_calibration: Calibration | None = setting(
        None,
        "Receiver Calibration",
        "a file, a Calibration or L complex gains",
        "Of the L receivers, after the switch. A Calibrator's message for L channels sets it.",
    )
    background: bool = setting(
        False,
        "Solve Beside the Stream",
        FLAG,
        "Solve a sounding beside the stream. Set it with a radio, which would overflow while the "
        "stream waits.",
    )

    def __post_init__(self) -> None:
        check_receivers(self.n_receivers)
        check_ranges(self)
        if self.settled_length < (fewest := _FEWEST_SAMPLES_A_RECEIVER * self.n_receivers):
            raise ValueError(
                f"dwell must be at least settling + {fewest} = {self.settling + fewest}, "
                f"not {self.dwell}"
            )
        if len(self.response) != self.n_receivers or not self.response.all():
            raise ValueError(
                f"receiver_calibration must have {self.n_receivers} gains, none of them zero"
            )

    @property
    def settled_length(self) -> int:
        return self.dwell - self.settling

    @property
    def response(self) -> ComplexArray:
        if self.receiver_calibration is None:
            return np.ones(self.n_receivers, np.complex128)
        return self.receiver_calibration.response

    def without_gains(self, covariance: ComplexArray) -> ComplexArray:
        """The receivers' covariance with their own gains taken out."""
        if self.receiver_calibration is None:
            return covariance
        return covariance / np.outer(self.response, self.response.conj())

    def at_receivers(self, weights: ComplexArray) -> ComplexArray:
        """The antennas' weights, as they must be applied behind the receivers' gains."""
        return weights if self.receiver_calibration is None else weights / self.response.conj()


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
