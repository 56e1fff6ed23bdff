"""The wanted signal is whatever lies below the noise, so everything above it is nulled."""

from collections.abc import Sequence

import numpy as np

from ..maths.geometry import Array
from ..maths.types import ComplexArray
from ..settings.beam import BeamSettings
from .base import Estimate, Steering, Window


class PowerInversion(Steering):
    """The steering vector is zero but for one antenna, which so keeps its weight."""

    def __init__(self, settings: BeamSettings, band_offsets_hz: Sequence[float] = (0.0,)) -> None:
        if settings.reference is None:  # a measured vector with one entry
            self._reference = int(abs(settings.steering[0]).argmax())
            self._entry = settings.steering[0, self._reference]
        else:
            self._reference, self._entry = settings.reference, 1.0
        self._stand_in = self._reference
        super().__init__(settings, band_offsets_hz)
        self.mismatch = 0.0

    def nominal_on(self, array: Array) -> ComplexArray:
        return self._entry * np.eye(1, len(array), self._reference, dtype=complex)

    def estimate(self, window: Window) -> Estimate:
        if self._reference in window.usable:
            return Estimate(self.nominal, include=(self._reference,))
        if self._stand_in not in window.usable:
            self._stand_in = self._first_choice(window.usable.tolist())
        warning = (
            f"The reference, antenna {self._reference}, has failed and antenna {self._stand_in} "
            "stands in, so the output's phase has stepped. Check its cable and receiver."
        )
        vectors = np.roll(self.nominal, self._stand_in - self._reference, axis=-1)
        return Estimate(vectors, include=(self._stand_in,), warnings=(warning,))

    def alternatives(self) -> ComplexArray:
        return np.empty((0, 1, len(self.response)), complex)  # no source is expected

    def _first_choice(self, usable: list[int]) -> int:
        """One that is forced in already, so that it takes no other antenna's place."""
        groups = self.settings.groups
        allowed = [m for m in usable if groups is None or any(m in group for group in groups)]
        if not allowed:
            raise ValueError("none of the allowed antennas works")
        return next((m for m in allowed if m in self.settings.include), allowed[0])
