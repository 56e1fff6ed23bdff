"""What a user can set. Settings are immutable, so threads share them by swapping one reference."""

from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..maths import checks
from ..maths.calibration import Calibration
from ..maths.geometry import Array, checked_array
from ..maths.robust import tolerated_mismatch
from ..maths.types import ComplexArray
from ..solver.inputs import checked_nulls
from ..solver.rules import checked_rules

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

BLOCK_METHODS = ("admm", "exact", "greedy")
MAX_BEAMS = 64

Settings = TypeVar("Settings", bound="DataclassInstance")


@dataclass(frozen=True)
class WindowSettings:
    """How samples become covariances."""

    snapshots: int = 4096  # samples in a window
    forgetting: float = 0.0  # the weight that the past keeps at each new window
    skip: int = 0  # samples left out between windows
    clip_level: float = 0.0  # the |I| or |Q| at which the radio clips; 0 finds it from the samples

    def __post_init__(self) -> None:
        _store(
            self,
            snapshots=checks.whole_number("snapshots", self.snapshots, 1, 2**26),
            forgetting=checks.fraction("forgetting", self.forgetting),
            skip=checks.whole_number("skip", self.skip, 0),
            clip_level=checks.number("clip_level", self.clip_level, 0),
        )


@dataclass(frozen=True, eq=False)
class BeamSettings:
    """How a covariance becomes antennas and weights. docs/blocks.md explains each field."""

    array: Array
    n_active: int
    az_deg: Any = 0.0  # an angle, or one a beam
    el_deg: Any = 0.0
    method: str = "admm"
    calibration: Calibration | None = None
    steering: Any = None  # measured, (M,) or (beams, M); replaces direction and calibration
    null_az_deg: Any = ()
    null_el_deg: Any = 0.0
    robust: bool = True
    pointing_tolerance_deg: float = 3.0
    phase_tolerance_deg: float = 10.0
    gain_tolerance_db: float = 1.0
    hysteresis_db: float = 0.3
    loading: float = 0.0
    include: Any = ()
    exclude: Any = ()
    groups: Any = None
    time_limit_s: float = 1.0
    check_channels: bool = True
    follow_rx_freq: bool = True
    freeze: bool = False

    directions: tuple[tuple[float, float], ...] = field(init=False)  # (az, el) of each beam
    null_directions: tuple[tuple[float, float], ...] = field(init=False)

    def __post_init__(self) -> None:
        n_antennas = checked_array(self.array).n_antennas
        rules, _ = checked_rules(n_antennas, self.n_active, self.include, self.exclude, self.groups)
        _store(
            self,
            n_active=rules.size,
            include=_antennas("include", self.include, n_antennas),
            exclude=_antennas("exclude", self.exclude, n_antennas),
            steering=_measured(self.steering, n_antennas),
            directions=_directions("", self.az_deg, self.el_deg),
            null_directions=_directions("null_", self.null_az_deg, self.null_el_deg),
        )
        if self.groups is not None:
            _store(self, groups=tuple(_antennas("groups", g, n_antennas) for g in self.groups))
        checks.one_of("method", self.method, BLOCK_METHODS)
        checks.number("pointing_tolerance_deg", self.pointing_tolerance_deg, 0, 30)
        checks.number("phase_tolerance_deg", self.phase_tolerance_deg, 0, 40)
        checks.number("gain_tolerance_db", self.gain_tolerance_db, 0, 5)
        checks.number("hysteresis_db", self.hysteresis_db, 0, 100)
        checks.number("loading", self.loading, 0)
        checks.number("time_limit_s", self.time_limit_s, 0)
        for name in ("robust", "check_channels", "follow_rx_freq", "freeze"):
            checks.flag(name, getattr(self, name))
        if len(self.response) != n_antennas:
            raise ValueError(
                f"calibration has {len(self.response)} channels, but the array has {n_antennas}"
            )
        if not self.directions:
            raise ValueError("az_deg must give at least one direction")
        checked_nulls(self.nulls_at(self.array), self.looks_at(self.array), self.n_active)

    @property
    def n_beams(self) -> int:
        return len(self.directions if self.steering is None else self.steering)

    @property
    def response(self) -> ComplexArray:
        if self.calibration is None:
            return np.ones(self.array.n_antennas, np.complex128)
        return self.calibration.response

    @property
    def mismatch(self) -> float:
        return self.robust * tolerated_mismatch(self.phase_tolerance_deg, self.gain_tolerance_db)

    @property
    def calibration_is_stale(self) -> bool:
        return self.calibration is not None and self.calibration.is_stale_at(self.array.freq_hz)

    def looks_at(self, array: Array) -> ComplexArray:
        """The wanted steering vectors (beams, M) as the channels see them, on a tuning of array."""
        if self.steering is not None:
            return self.steering
        return self.response * array.steering(*np.transpose(self.directions))

    def nulls_at(self, array: Array) -> ComplexArray:
        return self.response * array.steering(*np.reshape(self.null_directions, (-1, 2)).T)


def names_of(kind: type[Settings]) -> list[str]:
    return [entry.name for entry in fields(kind) if entry.init]


def changed(settings: Settings, changes: dict[str, Any]) -> Settings:
    """A checked copy with the entries of changes that are its fields."""
    own = {name: changes[name] for name in names_of(type(settings)) if name in changes}
    return replace(settings, **own) if own else settings


def _store(settings: object, **values: Any) -> None:
    for name, value in values.items():
        object.__setattr__(settings, name, value)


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
    return np.atleast_2d(vectors)
