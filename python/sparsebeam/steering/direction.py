"""The wanted signal is the one that arrives from a stated direction."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..maths.geometry import Array, unit_vector
from ..maths.types import ComplexArray, FloatArray
from ..settings.beam import BeamSettings
from .base import Estimate, Steering
from .finding.manifold import angles_of
from .learning.learner import Learner
from .learning.signature import Signature
from .pointing import Sector

_TRACKING_REACH = 2.0  # times the pointing tolerance
# Directions across the pointing tolerance, in units of it.
_AZ_STEPS, _EL_STEPS = np.array([[0, -0.8, 0.8, 0, 0], [0, 0, 0, -0.8, 0.8]])


class Direction(Learner):
    """A plane wave through the calibration, corrected to the source nearest to it."""

    def __init__(self, settings: BeamSettings, band_offsets_hz: Sequence[float] = (0.0,)) -> None:
        self.directions = self._angles = np.array(settings.directions)
        self._sectors: list[Sector] = []
        super().__init__(settings, band_offsets_hz)

    def nominal_on(self, array: Array) -> ComplexArray:
        # Turning about the array's centre keeps the output's phase still while a source is tracked.
        turned = unit_vector(*self._angles.T) - unit_vector(*np.transpose(self.settings.directions))
        about_centre = np.exp(-2j * np.pi * turned @ array.positions_wavelengths.mean(axis=0))
        return self.response * array.steering(*self._angles.T) * about_centre[:, None]

    @property
    def sectors(self) -> Sequence[Sector]:
        if not self._sectors:
            positions = self.settings.array.positions_wavelengths
            tolerance = self.settings.pointing_tolerance_deg
            if (self._angles != self.directions).any():  # a late plan must not lose a moving source
                tolerance *= _TRACKING_REACH
            self._sectors = [Sector(positions, az, el, tolerance) for az, el in self._angles]
        return self._sectors

    def take_over_from(self, earlier: Steering) -> None:
        is_same_aim = earlier.settings.directions == self.settings.directions
        if isinstance(earlier, Direction) and is_same_aim and self.settings.track:
            self._aim_at(earlier._angles)
        super().take_over_from(earlier)

    def located(self, estimate: Estimate, signatures: Sequence[Signature]) -> Estimate:
        angles = self._angles.copy()
        for beam, signature in enumerate(signatures):
            if signature.is_heard and signature.direction is not None:
                az, angles[beam, 1] = angles_of(signature.direction)
                angles[beam, 0] += (az - angles[beam, 0] + 180) % 360 - 180
        if self.settings.track:
            self._aim_at(angles)
        return replace(estimate, directions=angles)

    def alternatives(self) -> ComplexArray:
        if not self.settings.robust:
            return super().alternatives()
        az, el = self._angles.T[..., None]
        tolerance = self.settings.pointing_tolerance_deg
        az, el = az + tolerance * _AZ_STEPS, np.clip(el + tolerance * _EL_STEPS, -90, 90)
        return self.response * self.settings.array.steering(az, el)

    def turn_over(self, step_hz: float) -> ComplexArray:
        return self.settings.array.retuned(step_hz).steering(*self._angles.T)

    def _aim_at(self, angles: FloatArray) -> None:
        self._angles, self._sectors = angles, []
        self.nominal = np.array([self.nominal_on(array) for array in self.arrays])
