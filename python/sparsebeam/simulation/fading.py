"""Rayleigh fading, as a sum of waves from all around a moving antenna.

Clarke, "A statistical theory of mobile-radio reception". A gain has the autocorrelation
J0(2π d), where d is the distance moved in wavelengths: the Doppler rate times the time.
"""

from collections.abc import Sequence

import numpy as np

from ..maths.types import ComplexArray, FloatArray

FASTEST_DOPPLER = 0.01  # of the sample rate

_WAVES = 32  # the fourth moment is within 2% of a Gaussian's
_KNOTS_A_WAVELENGTH = 64  # straight lines between them err by under -60 dB


class Fading:
    """Independent gains of mean power 1, one for each antenna."""

    def __init__(self, n_antennas: int, seed: Sequence[int]) -> None:
        jitter, phases = np.random.default_rng(seed).uniform(size=(2, n_antennas, 1, _WAVES))
        # Half a circle holds every Doppler shift once. A wave in each sector keeps them apart.
        self._shifts = np.cos(np.pi * (np.arange(_WAVES) + jitter) / _WAVES)
        self._phases = phases

    def gains(self, wavelengths: FloatArray) -> ComplexArray:
        """(M, n): the gains at these n rising distances."""
        first, last = np.floor(wavelengths[[0, -1]] * _KNOTS_A_WAVELENGTH)
        knots = np.arange(first, last + 2) / _KNOTS_A_WAVELENGTH
        at_knots = (
            np.exp(2j * np.pi * (shifts * knots[:, None] + phases)).sum(axis=-1) / np.sqrt(_WAVES)
            for shifts, phases in zip(self._shifts, self._phases, strict=True)
        )
        return np.array([np.interp(wavelengths, knots, gains) for gains in at_knots])


class Odometer:
    """How far a source has moved. A change of speed makes no jump, and no rounding builds up."""

    def __init__(self) -> None:
        self._start, self._speed, self._elapsed = 0.0, 0.0, 0

    def advance(self, count: int, wavelengths_a_sample: float) -> FloatArray:
        """The distance at each of the next count samples."""
        if wavelengths_a_sample != self._speed:
            self._start += self._speed * self._elapsed
            self._speed, self._elapsed = wavelengths_a_sample, 0
        self._elapsed += count
        return self._start + self._speed * np.arange(self._elapsed - count, self._elapsed)
