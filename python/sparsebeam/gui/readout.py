"""A selection message, checked and put in the terms that the views draw."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..blocks.common.messages import checked_weights, read_faults
from ..maths import checks
from ..maths.geometry import Array
from ..maths.health import Faults
from ..maths.metrics import beampattern, decibels
from ..maths.types import ComplexArray, FloatArray, IndexArray
from ..settings.beam import MAX_BEAMS


@dataclass(frozen=True, eq=False)
class Readout:
    array: Array
    indices: IndexArray
    weights: ComplexArray  # (beams, M), as a perfect array would need them
    status: str
    looks: FloatArray | None = None  # (beams, 2): azimuth from -180 to 180, and elevation
    power_db: FloatArray | None = None  # (beams,)
    faults: Faults = field(default_factory=dict)
    seconds: float = 0.0

    @classmethod
    def waiting(cls, array: Array) -> "Readout":
        no_beams = np.empty((0, len(array)), np.complex128)
        return cls(array, np.empty(0, np.intp), no_beams, "waiting for a selection")

    @classmethod
    def of(cls, fields: dict[str, Any], array: Array) -> "Readout":
        """Only weights is needed. Raises ValueError if any field is malformed."""
        weights = checked_weights(fields.get("weights"), len(array))
        n_beams = checks.whole_number("the number of beams", len(weights), 1, MAX_BEAMS)
        if "response" in fields:
            weights = weights * checked_weights(fields["response"], len(array))[0].conj()
        used = fields.get("indices", np.flatnonzero(weights.any(axis=0)))

        def each_beam(name: str) -> FloatArray:
            values = checks.finite_array(name, fields.get(name, 0.0), np.float64)
            if values.shape not in ((), (n_beams,)):
                raise ValueError(f"{name} must have one entry a beam, not shape {values.shape}")
            return np.broadcast_to(values, n_beams)

        looks = np.column_stack([wrapped(each_beam("az_deg")), each_beam("el_deg")])
        return cls(
            array.retuned(fields["freq_hz"]) if "freq_hz" in fields else array,
            checks.antenna_indices("indices", used, len(array)),
            weights,
            str(fields.get("status", "")),
            looks if "az_deg" in fields else None,
            decibels(each_beam("power")) if "power" in fields else None,
            read_faults(fields.get("faults") or {}, len(array)),
            checks.number("seconds", fields.get("seconds", 0.0), 0),
        )

    def gain_db(self, beam: int, az_deg: ArrayLike, el_deg: ArrayLike) -> FloatArray:
        """Worked out from the antennas in use alone, so a large array costs no more."""
        weights = self.weights[beam]
        used = np.flatnonzero(weights) if weights.any() else [0]
        in_use = Array(self.array.positions_m[used], self.array.freq_hz)
        return beampattern(weights[used], in_use, az_deg, el_deg)


def wrapped(az_deg: ArrayLike) -> FloatArray:
    return (np.asarray(az_deg, np.float64) + 180) % 360 - 180
