"""How a covariance becomes antennas and weights."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..calibration.response import Calibration
from ..maths import checks
from ..maths.geometry import Array, checked_array
from ..maths.types import ComplexArray
from ..solver.rules import checked_rules
from .declare import FLAG, REQUIRED, check_ranges, number, one_of, setting, store

BLOCK_METHODS = ("admm", "exact", "greedy")
MAX_BEAMS = 64

_ANTENNAS = "antennas from 0 to M - 1"


@dataclass(frozen=True, eq=False)
class BeamSettings:
    array: Array = setting(REQUIRED, "Array", "an Array of M antennas", "Where the antennas are.")
    n_active: int = setting(
        REQUIRED, "Active (L)", "1 to M", "How many antennas to use. L of them null up to L - 1."
    )
    az_deg: Any = setting(
        0.0,
        "Azimuth (deg)",
        f"an angle, or up to {MAX_BEAMS}",
        "The wanted direction, clockwise from north. A list gives a beam for each; the number "
        "of outputs is fixed once the block exists.",
    )
    el_deg: Any = setting(
        0.0, "Elevation (deg)", "-90 to 90", "Up from the horizon: one angle, or one a beam."
    )
    method: str = setting("admm", "Method", one_of(*BLOCK_METHODS), "How the antennas are chosen.")
    calibration: Calibration | None = setting(
        None,
        "Calibration",
        "a file, a Calibration or M complex gains",
        "The gain and phase of each channel.",
    )
    steering: Any = setting(
        None,
        "Measured Steering",
        "M complex values a beam",
        "A measured steering vector, which replaces the direction and the calibration. An empty "
        "list goes back to them.",
    )
    null_az_deg: Any = setting(
        (),
        "Null Azimuths (deg)",
        "up to L - 1 angles",
        "Directions to null whether or not they transmit.",
    )
    null_el_deg: Any = setting(
        0.0, "Null Elevations (deg)", "-90 to 90", "One angle, or one a null."
    )
    robust: bool = setting(
        True,
        "Robust",
        FLAG,
        "Learn the wanted source's signature from the data. False leaves the paper's method.",
    )
    pointing_tolerance_deg: float = setting(
        3.0,
        "Pointing Tolerance (deg)",
        number(0, 30),
        "How far the source may be from the stated direction.",
    )
    phase_tolerance_deg: float = setting(
        10.0,
        "Phase Tolerance (deg)",
        number(0, 40),
        "The channels' phase error to allow for where the data cannot show it: twice the rms.",
    )
    gain_tolerance_db: float = setting(
        1.0, "Gain Tolerance (dB)", number(0, 5), "The same for the channels' gain."
    )
    hysteresis_db: float = setting(
        0.3,
        "Hysteresis (dB)",
        number(0, 100),
        "The SINR that another subset must gain to replace the one in use.",
    )
    loading: float = setting(
        0.0,
        "Diagonal Loading",
        number(0),
        "Added to the covariance's diagonal, as a share of the mean channel power.",
    )
    include: Any = setting((), "Always Use", _ANTENNAS, "Antennas to force in.")
    exclude: Any = setting((), "Never Use", _ANTENNAS, "Antennas to leave out.")
    groups: Any = setting(
        None, "Groups", "L lists of antennas", "One antenna is taken from each list."
    )
    time_limit_s: float = setting(
        1.0,
        "Time Limit (s)",
        number(0),
        "When the exact method settles for its best so far, which is not repeatable.",
    )
    check_channels: bool = setting(
        True,
        "Drop Faulty Channels",
        FLAG,
        "Leave out channels that are stuck, clipping, weak or deaf. Dead ones always are.",
    )
    follow_rx_freq: bool = setting(
        True,
        "Follow rx_freq Tags",
        FLAG,
        "Retune on rx_freq tags. Turn it off behind a frequency converter.",
    )
    freeze: bool = setting(False, "Freeze", FLAG, "Keep the weights and measure nothing.")
    track: bool = setting(
        False, "Track", FLAG, "Follow the wanted source as it moves, and report its bearing."
    )
    reference: int | None = setting(
        None,
        "Reference Antenna",
        "an antenna from 0 to M - 1",
        "Power inversion: this antenna keeps weight 1, and everything above the noise is nulled. "
        "Unless None, it replaces the direction, and the array may be a plain count.",
    )

    directions: tuple[tuple[float, float], ...] = field(init=False)  # (az, el) of each beam
    null_directions: tuple[tuple[float, float], ...] = field(init=False)
    n_beams: int = field(init=False)

    def __post_init__(self) -> None:
        n_antennas = checked_array(self.array).n_antennas
        rules, _ = checked_rules(n_antennas, self.n_active, self.include, self.exclude, self.groups)
        store(
            self,
            n_active=rules.size,
            include=_antennas("include", self.include, n_antennas),
            exclude=_antennas("exclude", self.exclude, n_antennas),
            steering=_measured(self.steering, n_antennas),
            directions=_directions("", self.az_deg, self.el_deg),
            null_directions=_directions("null_", self.null_az_deg, self.null_el_deg),
        )
        store(self, n_beams=len(self.directions if self.steering is None else self.steering))
        if self.groups is not None:
            store(self, groups=tuple(_antennas("groups", g, n_antennas) for g in self.groups))
        check_ranges(self)
        if self.calibration and (count := len(self.calibration.response)) != n_antennas:
            raise ValueError(f"calibration has {count} channels, but the array has {n_antennas}")
        if not self.directions:
            raise ValueError("az_deg must give at least one direction")
        if self.reference is not None:
            self._check_reference(n_antennas)
        is_aimed = self.reference is None and self.steering is None
        if not self.array.is_placed and (is_aimed or self.null_directions):
            raise ValueError(
                "a direction needs an array, such as ula(12). With only a count of channels, "
                "give reference or steering"
            )

    def rules_without(self, left_out: set[int], needed: Sequence[int] = ()) -> dict[str, Any]:
        """select's constraints, using fewer antennas if too few are left."""
        groups, n_active = self.groups, self.n_active
        if groups is not None:
            groups = [group for group in groups if not left_out.issuperset(group)]
            n_active = len(groups)
        n_active = min(n_active, self.array.n_antennas - len(left_out))
        if not n_active:
            raise ValueError("none of the allowed antennas works")
        include = [antenna for antenna in (*self.include, *needed) if antenna not in left_out]
        return {"n_active": n_active, "include": include, "exclude": [*left_out], "groups": groups}

    def _check_reference(self, n_antennas: int) -> None:
        reference = checks.whole_number("reference", self.reference, 0, n_antennas - 1)
        store(self, reference=reference, n_beams=1)
        if reference in self.exclude:
            raise ValueError(f"the reference, antenna {reference}, is in exclude")
        try:
            forced = [*self.include, reference]
            checked_rules(n_antennas, self.n_active, forced, self.exclude, self.groups)
        except ValueError as error:
            raise ValueError(f"the reference counts as in include, and then {error}") from None


def _antennas(name: str, value: Any, n_antennas: int) -> tuple[int, ...]:
    return tuple(checks.antenna_indices(name, value, n_antennas).tolist())


def _directions(prefix: str, az_deg: Any, el_deg: Any) -> tuple[tuple[float, float], ...]:
    az = np.atleast_1d(checks.finite_array(f"{prefix}az_deg", az_deg, np.float64))
    el = np.atleast_1d(checks.finite_array(f"{prefix}el_deg", el_deg, np.float64))
    if az.ndim > 1 or len(az) > MAX_BEAMS:
        raise ValueError(f"{prefix}az_deg must be an angle or a list of up to {MAX_BEAMS}")
    if el.shape not in ((1,), az.shape) or (abs(el) > 90).any():
        raise ValueError(
            f"{prefix}el_deg must be from -90 to 90: one angle, or one for each {prefix}az_deg"
        )
    return tuple(zip(az.tolist(), np.broadcast_to(el, az.shape).tolist(), strict=True))


def _measured(steering: Any, n_antennas: int) -> ComplexArray | None:
    vectors = checks.finite_array("steering", () if steering is None else steering, np.complex128)
    if not vectors.size:
        return None
    if vectors.ndim > 2 or vectors.shape[-1:] != (n_antennas,) or not vectors.any(axis=-1).all():
        raise ValueError(
            f"steering must be a non-zero vector of {n_antennas} entries, or one such row a beam"
        )
    if vectors.size > MAX_BEAMS * n_antennas:
        raise ValueError(f"steering must have at most {MAX_BEAMS} rows, not {len(vectors)}")
    return np.atleast_2d(vectors)
