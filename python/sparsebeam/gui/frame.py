"""All that one picture shows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..maths.types import FloatArray
from ..steering.finding.sources import Source
from .bearings import Bearings
from .readout import Readout


@dataclass(frozen=True, eq=False)
class Frame:
    readout: Readout
    survey: Bearings | None
    marks_deg: FloatArray

    @property
    def sources(self) -> list[Source]:
        return self.survey.sources if self.survey else []

    @cached_property
    def elevations(self) -> FloatArray:
        """At which each beam's pattern is cut."""
        looks = self.readout.looks
        return np.zeros(len(self.readout.weights)) if looks is None else looks[:, 1]

    @cached_property
    def level_sources(self) -> list[Source]:
        """Those near enough to the first cut that its gain applies to them."""
        el_deg = self.elevations[0] if len(self.elevations) else 0
        return [source for source in self.sources if abs(source.el_deg - el_deg) < 10]

    @cached_property
    def az_limit(self) -> float:
        """A line that faces north hears the same behind it, so the front half is enough."""
        readout = self.readout
        faces_north = np.ptp(readout.array.positions_wavelengths[:, 1:], axis=0).max() < 0.01
        looks = () if readout.looks is None else readout.looks[:, 0]
        shown = (*self.marks_deg, *readout.nulls[:, 0], *looks)
        return 90 if faces_north and all(abs(az) <= 90 for az in shown) else 180

    def cuts(self, limit: float) -> tuple[FloatArray, list[FloatArray]]:
        """Azimuths, and each beam's gain at them. A sharp null must not fall between two."""
        nulls = [*self.marks_deg, *self.readout.nulls[:, 0], *(s.az_deg for s in self.sources)]
        az_deg = np.union1d(np.linspace(-limit, limit, 361), np.clip(nulls, -limit, limit))
        return az_deg, [self.readout.gain_db(n, az_deg, el) for n, el in enumerate(self.elevations)]

    @property
    def cut_title(self) -> str:
        if not self.elevations.any():
            return "Beam gain (dB)"
        is_shared = len(set(self.elevations)) == 1
        where = f"{self.elevations[0]:g}° elevation" if is_shared else "each beam's elevation"
        return f"Beam gain (dB) at {where}"
