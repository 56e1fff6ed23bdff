"""What the user said of the wanted sources, in the form that learning needs."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...maths.types import ComplexArray, FloatArray, IndexArray, Samples
from ...subspace.count import Subspace
from ..pointing import Sector
from .plane_waves import PlaneWaves
from .recognition import Expectation
from .mixture import Mixture


@dataclass(frozen=True, eq=False)
class Prior:
    nominal: ComplexArray  # (bands, beams, M)
    sectors: Sequence[Sector | None]  # each beam's, if it has a direction
    positions: FloatArray | None  # (bands, M, 3) in wavelengths, about the array's centre
    response: ComplexArray  # (M,): the calibration
    gain: FloatArray  # (M,): how strongly each channel is expected to receive
    mismatch: float  # what the phase and gain tolerances allow
    least_match: float
    n_active: int
    is_moving: bool

    def study(
        self, subspace: Subspace, usable: IndexArray, samples: Samples | None = None, band: int = 0
    ) -> tuple[Mixture, list[Expectation]]:
        """What is heard on the usable antennas, and what each beam expects."""
        # A measured vector has fades in it, which would be a poor scale for its errors.
        sources = Mixture(subspace, samples, self.gain[usable] if self.sectors[0] else None)
        waves, units = None, sources.units
        if self.positions is not None and self.response[usable].all():
            waves = PlaneWaves(self.positions[band, usable], self.response[usable] / units)
        return sources, [
            Expectation(vector[usable] / units, waves, sector, self.mismatch, self.least_match)
            for vector, sector in zip(self.nominal[band], self.sectors, strict=True)
        ]
