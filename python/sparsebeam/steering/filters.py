"""The ways of steering that design a filter for each chosen antenna."""

from abc import abstractmethod

import numpy as np

from ..maths.types import ComplexArray, FloatArray, IndexArray
from .base import Steering


class FilterSteering(Steering):
    """Its Estimate has a matrix for each band, from which the antennas are chosen.

    Weights solved band by band would null only at the bands' centres, so it finds them itself.
    """

    @property
    def deciding_bands(self) -> IndexArray:
        """Those whose cost counts in the choice of antennas."""
        return np.arange(len(self.band_offsets_hz))

    @abstractmethod
    def weights_on(self, antennas: IndexArray) -> tuple[ComplexArray, float]:
        """For the window last estimated: weights (bands, antennas), and their output power."""


def noise_of(matrices: ComplexArray, usable: IndexArray, n_antennas: int) -> FloatArray:
    """(M,): about each channel's own. It is what the others cannot predict in a usual band."""
    own = np.median(1 / np.linalg.inv(matrices).diagonal(0, 1, 2).real, axis=0)
    noise = np.full(n_antennas, own.max())
    noise[usable] = own
    return noise


def on_all(values: ComplexArray, usable: IndexArray, n_antennas: int) -> ComplexArray:
    """Each band's vector or matrix on the usable antennas, with zeros for the others."""
    whole = np.zeros((len(values), *[n_antennas] * (values.ndim - 1)), complex)
    whole[(slice(None), *np.ix_(*[usable] * (values.ndim - 1)))] = values
    return whole
