"""Corrects a pointing error by climbing the Capon spectrum from the nominal direction."""

import numpy as np

from .geometry import unit_vector
from .types import ComplexArray, FloatArray

_STEPS_IN_TOLERANCE = 6
_STEPS_IN_BEAMWIDTH = 12
_MOST_STEPS = 16  # beyond the main lobe a climb would find some other source
_SIGNIFICANT = 4.0  # standard errors of the spectrum


class Climb:
    """A small grid of directions around the nominal one, along the axes that the array resolves.

    positions is (bands, M, 3) in wavelengths. All bands share one direction.
    """

    def __init__(
        self, positions: FloatArray, az_deg: float, el_deg: float, tolerance_deg: float
    ) -> None:
        centred = positions - positions.mean(axis=1, keepdims=True)
        nominal = unit_vector(az_deg, el_deg)
        offsets = _grid(centred[0], az_deg, el_deg, np.radians(tolerance_deg))
        self._shape = offsets.shape[:-1]
        directions = nominal + offsets.reshape(-1, 3)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        # Turning about the array's centre keeps the output phase still while the estimate moves.
        self._turns = np.exp(2j * np.pi * (directions - nominal) @ centred.swapaxes(1, 2))

    def corrected(
        self, steering: ComplexArray, inverses: ComplexArray, snapshots: float
    ) -> ComplexArray:
        """steering (bands, M), turned to the nearest peak of 1 / aᴴR⁻¹a.

        It stays put if the climb runs off the grid, since that slope belongs to an interferer,
        or if the rise is too small to tell from noise.
        """
        candidates = self._turns * steering[:, None, :]
        forms = ((candidates.conj() @ inverses) * candidates).sum(axis=2).real
        height = -np.log(forms).mean(axis=0).reshape(self._shape)

        centre = here = tuple(size // 2 for size in self._shape)
        while True:
            if any(at in (0, size - 1) for at, size in zip(here, self._shape, strict=True)):
                return steering
            around = height[tuple(slice(at - 1, at + 2) for at in here)]
            if not around.max() > height[here]:
                break
            step = np.unravel_index(around.argmax(), around.shape)
            here = tuple(at + int(by) - 1 for at, by in zip(here, step, strict=True))
        if height[here] - height[centre] <= _SIGNIFICANT / np.sqrt(snapshots):
            return steering
        return candidates[:, np.ravel_multi_index(here, self._shape)]


def _grid(centred: FloatArray, az_deg: float, el_deg: float, tolerance: float) -> FloatArray:
    """Offsets from the nominal direction: (3,), (n, 3) or (n, n, 3) for no, one or two axes."""
    tangents = np.array([unit_vector(az_deg + 90), unit_vector(az_deg, el_deg + 90)])
    variances, axes = np.linalg.eigh(tangents @ centred.T @ centred @ tangents.T / len(centred))
    offsets = np.zeros(3)
    for variance, axis in zip(variances, axes.T @ tangents, strict=True):
        aperture = np.sqrt(12 * max(variance, 0))  # of the uniform line with that spread
        if aperture * tolerance < 0.005:  # the whole tolerance turns no antenna by a degree
            continue
        step = min(tolerance / _STEPS_IN_TOLERANCE, 1 / aperture / _STEPS_IN_BEAMWIDTH)
        reach = min(round(tolerance / step), _MOST_STEPS) + 1  # the rim marks "off the grid"
        offsets = offsets[..., None, :] + np.outer(np.arange(-reach, reach + 1) * step, axis)
    return offsets
