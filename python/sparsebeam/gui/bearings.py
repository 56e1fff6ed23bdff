"""What the antennas hear, measured from the covariance in a selection."""

from dataclasses import dataclass, field

import numpy as np

from ..maths.types import FloatArray
from ..steering.finding.calibrated import CalibratedSubspace, is_about_the_count
from ..steering.finding.sources import AMBIGUOUS, UNMATCHED, Sources, sources_in
from ..steering.finding.spectrum import azimuth_spectrum
from .readout import Readout

_DOUBTS = {UNMATCHED: "no direction fits, so calibrate", AMBIGUOUS: "bearings are ambiguous"}


@dataclass(frozen=True, eq=False)
class Bearings:
    count: int
    strengths_db: FloatArray  # the eigenvalues, over the noise
    sources: Sources = field(default_factory=Sources)
    az_deg: FloatArray = field(default_factory=lambda: np.empty(0))
    spectrum_db: FloatArray = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, readout: Readout) -> "Bearings | None":
        """None if there is nothing to measure, as with one working channel."""
        array, covariance = readout.array, readout.covariance
        if covariance is None:
            return None
        try:
            heard = CalibratedSubspace.of(
                covariance,
                len(array),
                readout.snapshots,
                readout.response,
                [*readout.faults],
            )
            strengths_db = 10 * np.log10(heard.subspace.values)
            if not array.is_placed:
                return cls(heard.subspace.count, strengths_db)
            sources = sources_in(heard, array)
        except ValueError:
            return None
        return cls(len(sources), strengths_db, sources, *azimuth_spectrum(heard, array, sources))

    @property
    def has_bearings(self) -> bool:
        return len(self.az_deg) > 0

    @property
    def title(self) -> str:
        count = {0: "no source", 1: "1 source"}.get(self.count, f"{self.count} sources")
        return "; ".join([count, *self.doubts])

    @property
    def doubts(self) -> list[str]:
        """With more sources than it can count, their bearings are false however well they match."""
        said = self.sources.warnings
        doubts = [_DOUBTS[warning] for warning in said if warning in _DOUBTS]
        return doubts + ["there may be more"] * any(map(is_about_the_count, said))

    @property
    def span_db(self) -> tuple[float, float]:
        """Round limits that hold the spectrum and the sources."""
        levels = [*self.spectrum_db, *(source.snr_db for source in self.sources)]
        return 10 * np.floor(min(levels) / 10 - 0.2), 10 * np.ceil(max(*levels, 5) / 10 + 0.1)
