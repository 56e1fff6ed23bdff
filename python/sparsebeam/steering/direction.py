"""The wanted signal is the one that arrives from a stated direction."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..maths.geometry import Array
from ..maths.types import ComplexArray
from ..settings.beam import BeamSettings
from .base import Estimate, Steering, Window
from .pointing import PeakSearch

_ROUNDING = 2e-7  # of single-precision sums, which can leave a singular R slightly indefinite
# Directions across the pointing tolerance, in units of it.
_AZ_STEPS, _EL_STEPS = np.array([[0, -0.8, 0.8, 0, 0], [0, 0, 0, -0.8, 0.8]])


class Direction(Steering):
    """A plane wave through the calibration, turned toward the source nearest to it."""

    def __init__(self, settings: BeamSettings, band_offsets_hz: Sequence[float] = (0.0,)) -> None:
        self.directions = self._angles = np.array(settings.directions)
        super().__init__(settings, band_offsets_hz)

    def nominal_on(self, array: Array) -> ComplexArray:
        return self.response * array.steering(*self._angles.T)

    def estimate(self, window: Window) -> Estimate:
        usable = window.usable
        if not self.settings.robust or len(usable) < 2:
            return super().estimate(window)
        matrices = window.matrices[:, usable[:, None], usable]
        loading = _ROUNDING * len(usable) * np.eye(len(usable))
        matrices = matrices / abs(matrices).max() + loading
        inverses = np.zeros_like(window.matrices)
        inverses[:, usable[:, None], usable] = np.linalg.inv(matrices)
        pairs = zip(self._searches, self.nominal.swapaxes(0, 1), strict=True)
        turned = [search.corrected(a, inverses, window.snapshots) for search, a in pairs]
        return Estimate(np.stack(turned, axis=1), self.mismatch)

    def alternatives(self) -> ComplexArray:
        if not self.settings.robust:
            return super().alternatives()
        az, el = self._angles.T[..., None]
        tolerance = self.settings.pointing_tolerance_deg
        az, el = az + tolerance * _AZ_STEPS, np.clip(el + tolerance * _EL_STEPS, -90, 90)
        return self.response * self.settings.array.steering(az, el)

    def turn_over(self, step_hz: float) -> ComplexArray:
        return self.settings.array.retuned(step_hz).steering(*self._angles.T)

    @cached_property
    def _searches(self) -> list[PeakSearch]:
        positions = np.array([array.positions_wavelengths for array in self.arrays])
        tolerance = self.settings.pointing_tolerance_deg
        return [PeakSearch(positions, az, el, tolerance) for az, el in self._angles]
