"""A selection message, checked and put in the terms that the views draw."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..blocks.common.messages import checked_weights, read_faults, read_per_channel
from ..maths import checks
from ..maths.geometry import Array
from ..maths.health import Faults
from ..maths.metrics import beampattern, decibels
from ..maths.types import ComplexArray, FloatArray, IndexArray
from ..settings.beam import MAX_BEAMS
from ..steering.verdict import MEASURED, NO_SIGNAL, UNKNOWN

_STATES = MEASURED, UNKNOWN, NO_SIGNAL


@dataclass(frozen=True, eq=False)
class Readout:
    array: Array
    indices: IndexArray
    weights: ComplexArray  # (beams, M), as a perfect array would need them
    status: str
    looks: FloatArray | None = None  # (beams, 2): azimuth from -180 to 180, and elevation
    found: FloatArray | None = None  # the same, as corrected from the data
    nulls: FloatArray = field(default_factory=lambda: np.empty((0, 2)))
    power_db: FloatArray | None = None  # (beams,), as are the next two
    sinr_db: FloatArray | None = None
    gain_over_one_db: FloatArray | None = None
    sinr_state: tuple[str, ...] = ()  # for each beam, what those two are worth
    removed_db: float | None = None  # by power inversion
    warnings: tuple[str, ...] = ()
    faults: Faults = field(default_factory=dict)
    calibration_state: str | None = None
    response: ComplexArray | None = None
    covariance: ComplexArray | None = None  # without the DC that the beamformer subtracts
    snapshots: int | None = None
    seconds: float = 0.0
    window_offset: int | None = None  # the first sample of the covariance

    @classmethod
    def waiting(cls, array: Array | None) -> "Readout":
        array = array or Array.unplaced(1)
        no_beams = np.empty((0, len(array)), np.complex128)
        return cls(array, np.empty(0, np.intp), no_beams, "waiting for a selection")

    @classmethod
    def of(cls, fields: dict[str, Any], array: Array | None) -> "Readout":
        """Only weights is needed. Raises ValueError if any field is malformed."""
        array = array or Array.unplaced(np.shape(fields.get("weights", [0]))[-1])
        size = len(array)
        weights = checked_weights(fields.get("weights"), size)
        n_beams = checks.whole_number("the number of beams", len(weights), 1, MAX_BEAMS)
        response = read_per_channel(fields, "response", size)
        used = fields.get("indices", np.flatnonzero(weights.any(axis=0)))
        warnings, snapshots = fields.get("warnings") or (), fields.get("snapshots")

        states = np.broadcast_to(fields.get("sinr_state", MEASURED), n_beams).tolist()
        offset = fields.get("window_offset")

        def numbers(name: str, count: int = n_beams) -> FloatArray:
            values = checks.finite_array(name, fields.get(name, 0.0), np.float64)
            if values.shape not in ((), (count,)):
                raise ValueError(f"{name} must have {count} entries, not shape {values.shape}")
            return np.broadcast_to(values, count)

        def directions(prefix: str, count: int = n_beams) -> FloatArray:
            az_deg, el_deg = numbers(f"{prefix}az_deg", count), numbers(f"{prefix}el_deg", count)
            return np.column_stack([wrapped(az_deg), el_deg])

        return cls(
            array.retuned(fields["freq_hz"]) if "freq_hz" in fields else array,
            checks.antenna_indices("indices", used, size),
            weights if response is None else weights * response.conj(),
            str(fields.get("status", "")),
            looks=directions("") if "az_deg" in fields else None,
            found=directions("source_") if "source_az_deg" in fields else None,
            nulls=directions("null_", np.size(fields.get("null_az_deg", ()))),
            power_db=decibels(numbers("power")) if "power" in fields else None,
            sinr_db=numbers("sinr_db") if "sinr_db" in fields else None,
            gain_over_one_db=numbers("gain_db") if "gain_db" in fields else None,
            sinr_state=tuple(checks.one_of("sinr_state", state, _STATES) for state in states),
            removed_db=float(numbers("removed_db", 1)[0]) if "removed_db" in fields else None,
            window_offset=None
            if offset is None
            else checks.whole_number("window_offset", offset, 0, 2**63),
            warnings=(warnings,) if isinstance(warnings, str) else tuple(map(str, warnings)),
            faults=read_faults(fields.get("faults") or {}, size),
            calibration_state=fields.get("calibration_state"),
            response=response,
            covariance=_covariance(fields, size) if "covariance" in fields else None,
            snapshots=None if snapshots is None else checks.whole_number("snapshots", snapshots, 1),
            seconds=checks.number("seconds", fields.get("seconds", 0.0), 0),
        )

    def gain_db(self, beam: int, az_deg: ArrayLike, el_deg: ArrayLike) -> FloatArray:
        """Worked out from the antennas in use alone, so a large array costs no more."""
        weights = self.weights[beam]
        used = np.flatnonzero(weights) if weights.any() else [0]
        in_use = Array(self.array.positions_m[used], self.array.freq_hz)
        return beampattern(weights[used], in_use, az_deg, el_deg)

    def measured(self, values: FloatArray | None) -> FloatArray | None:
        """One for each beam, with NaN for a beam whose figures are no measurement."""
        is_measured = [state == MEASURED for state in self.sinr_state]
        return None if values is None else np.where(is_measured, values, np.nan)

    @property
    def aims(self) -> FloatArray:
        """(beams, 2): where each beam really points. Empty if it has no direction."""
        return next((way for way in (self.found, self.looks) if way is not None), np.empty((0, 2)))


def wrapped(az_deg: ArrayLike) -> FloatArray:
    return (np.asarray(az_deg, np.float64) + 180) % 360 - 180


def _covariance(fields: dict[str, Any], size: int) -> ComplexArray:
    values = checks.finite_array("covariance", fields["covariance"], np.complex128)
    if values.size != size**2:
        raise ValueError(f"covariance must hold {size} × {size} values, not {values.size}")
    matrix, mean = values.reshape(size, size), read_per_channel(fields, "mean", size)
    return matrix if mean is None or "dc" not in fields else matrix - np.outer(mean, mean.conj())
