"""What the user said of the wanted sources, in the form that learning needs."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...maths.types import FloatArray, IndexArray, Samples
from ...solver.mismatch import tolerated_mismatch
from ...subspace.count import Subspace
from ..base import Steering
from ..pointing import Sector
from .mixture import Mixture
from .plane_waves import PlaneWaves
from .recognition import Expectation

_REVIEW = 8  # plans


def is_due_for_review(plans: int) -> bool:
    """Whether to make the slow judgements again, after this many plans of one scene."""
    return plans.bit_count() == 1 or not plans % _REVIEW


class Prior(Steering):
    """Subclasses write `nominal_on`, and `sectors` if they know a direction."""

    in_bands = "Use wideband_beamformer."

    def least_match(self, n_antennas: int) -> float:
        """The squared cosine with the nominal vector below which a source is never learnt."""
        return 0.25  # rooms leave 0.33 and up with a plane wave

    @property
    def sectors(self) -> Sequence[Sector | None]:
        return [None] * self.settings.n_beams

    @cached_property
    def positions(self) -> FloatArray | None:
        """(bands, M, 3) in wavelengths, about the array's centre."""
        placed = np.array([array.positions_wavelengths for array in self.arrays])
        return placed - placed.mean(axis=1, keepdims=True) if self.arrays[0].is_placed else None

    @property
    def tolerance(self) -> float:
        """The mismatch that the phase and gain tolerances allow, even with robust off."""
        return tolerated_mismatch(
            self.settings.phase_tolerance_deg, self.settings.gain_tolerance_db
        )

    def study(
        self, subspace: Subspace, usable: IndexArray, samples: Samples | None = None, band: int = 0
    ) -> tuple[Mixture, list[Expectation]]:
        """What is heard on the usable antennas, and what each beam expects."""
        # A measured vector has fades in it, which would be a poor scale for its errors.
        sources = Mixture(subspace, samples, self.channel_gain[usable] if self.sectors[0] else None)
        waves, units = None, sources.units
        if self.positions is not None and self.response[usable].all():
            waves = PlaneWaves(self.positions[band, usable], self.response[usable] / units)
        least = self.least_match(len(usable))
        return sources, [
            Expectation(vector[usable] / units, waves, sector, self.tolerance, least)
            for vector, sector in zip(self.nominal[band], self.sectors, strict=True)
        ]
