"""The known sequence, and how it is looked for."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..maths import checks
from ..maths.types import ComplexArray
from .declare import REQUIRED, check_ranges, number, setting, store, whole_number

SHORTEST_PILOT, LONGEST_PILOT = 16, 16384


@dataclass(frozen=True, eq=False)
class PilotSettings:
    pilot: Any = setting(
        REQUIRED,
        "Pilot",
        f"{SHORTEST_PILOT} to {LONGEST_PILOT} samples, or their file",
        "The known sequence, at the stream's rate. It needs two samples for each channel.",
    )
    packet_length: int | None = setting(
        None,
        "Packet Length",
        "samples from the pilot's first, or None",
        "Matches inside a packet are ignored. With None a packet lasts until the next pilot.",
    )
    max_carrier_turns: float = setting(
        0.5,
        "Carrier Offset (turns)",
        number(0, 32),
        "The most that the carrier may turn over the pilot: offset × length / sample rate. "
        "The search takes time in proportion.",
    )
    false_alarm_rate: float = setting(
        1e-8,
        "False Alarm Rate",
        number(1e-15, 1e-3),
        "The most detections, for each sample, that noise and jammers may cause.",
    )
    echo_weight: float | None = setting(
        None,
        "Echo Weight",
        "0 to 1, or None",
        "How much the signal's own late echoes count as interference. None is 0.1 for a pilot "
        "with a cyclic prefix, since an OFDM receiver equalises, and 1 for any other.",
    )
    mark_delay: int = setting(
        0, "Tag Delay", whole_number(0, 2**20), "Samples from the pilot's first to its tags."
    )

    def __post_init__(self) -> None:
        store(self, pilot=_unit_power(self.pilot))
        if self.packet_length is not None:
            name = "packet_length, which includes the pilot,"
            length = checks.whole_number(name, self.packet_length, len(self.pilot), 2**40)
            store(self, packet_length=length)
        if self.echo_weight is not None:
            store(self, echo_weight=checks.number("echo_weight", self.echo_weight, 0, 1))
        check_ranges(self)

    @cached_property
    def peak(self) -> float:
        """The pilot's greatest amplitude."""
        return float(abs(self.pilot).max())

    def check_channels(self, n_channels: int) -> None:
        """M channels can imitate any M samples, so a short pilot would be found everywhere."""
        if len(self.pilot) < 2 * n_channels:
            raise ValueError(
                f"pilot must have at least {2 * n_channels} samples for {n_channels} channels, "
                f"not {len(self.pilot)}"
            )


def _unit_power(value: Any) -> ComplexArray:
    pilot = checks.finite_array("pilot", value, np.complex128)
    if pilot.ndim != 1 and pilot.size in pilot.shape:  # a row or a column
        pilot = pilot.ravel()
    if pilot.ndim != 1 or not SHORTEST_PILOT <= len(pilot) <= LONGEST_PILOT:
        raise ValueError(
            f"pilot must be one sequence of {SHORTEST_PILOT} to {LONGEST_PILOT} samples, "
            f"not of shape {pilot.shape}"
        )
    pilot /= abs(pilot).max() or 1
    power = np.mean(abs(pilot) ** 2)
    if not pilot.var() > 0.01 * power:
        raise ValueError("pilot must vary: a constant cannot be told from a receiver's DC offset")
    return pilot / np.sqrt(power)
