"""Corrects a pointing error by climbing the Capon spectrum from the nominal direction."""

import itertools

import numpy as np

from ..maths.geometry import unit_vector
from ..maths.types import ComplexArray, FloatArray, IndexArray

_STEPS_IN_TOLERANCE = 6
_STEPS_IN_BEAMWIDTH = 12
_MOST_STEPS = 16  # beyond the main lobe a climb would find some other source
_SIGNIFICANT = 4.0  # standard errors of the spectrum


class PeakSearch:
    """A small grid of directions around the nominal one, along the axes that the array resolves.

    positions is (bands, M, 3) in wavelengths. All bands share one direction.
    """

    def __init__(
        self, positions: FloatArray, az_deg: float, el_deg: float, tolerance_deg: float
    ) -> None:
        # Turning about the array's centre keeps the output phase still while the estimate moves.
        self._centred = positions - positions.mean(axis=1, keepdims=True)
        self._nominal = unit_vector(az_deg, el_deg)
        self._steps, self._reach = _axes(
            self._centred[0], az_deg, el_deg, np.radians(tolerance_deg)
        )
        points = list(itertools.product(*(range(-reach, reach + 1) for reach in self._reach)))
        self._turns = self._turned_to(np.array(points))

    def corrected(
        self, steering: ComplexArray, inverses: ComplexArray, snapshots: float
    ) -> ComplexArray:
        """steering (bands, M), turned to the nearest peak of 1 / aᴴR⁻¹a.

        It stays put if the climb runs off the grid, since that slope belongs to an interferer,
        or if the rise is too small to tell from noise.
        """
        candidates = self._turns * steering[:, None, :]
        forms = ((candidates.conj() @ inverses) * candidates).sum(axis=2).real
        height = -np.log(abs(forms)).mean(axis=0).reshape(2 * self._reach + 1)

        here = self._reach
        while True:
            if (abs(here - self._reach) == self._reach).any():
                return steering
            around = height[tuple(slice(at - 1, at + 2) for at in here)]
            if not around.max() > height[tuple(here)]:
                break
            here = here + np.unravel_index(around.argmax(), around.shape) - 1
        rise = height[tuple(here)] - height[tuple(self._reach)]
        if not rise > _SIGNIFICANT / np.sqrt(snapshots):
            return steering
        peak = here - self._reach + _vertex(np.exp(-around))
        return steering * self._turned_to(peak[None])[:, 0]

    def _turned_to(self, points: FloatArray) -> ComplexArray:
        """(bands, points, M): what the nominal steering is multiplied by at each grid position."""
        directions = self._nominal + points @ self._steps
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        return np.exp(2j * np.pi * (directions - self._nominal) @ self._centred.swapaxes(1, 2))


def _axes(
    centred: FloatArray, az_deg: float, el_deg: float, tolerance: float
) -> tuple[FloatArray, IndexArray]:
    """For each of up to two axes: one step along it as a vector, and the steps to the rim."""
    tangents = np.array([unit_vector(az_deg + 90), unit_vector(az_deg, el_deg + 90)])
    variances, axes = np.linalg.eigh(tangents @ centred.T @ centred @ tangents.T / len(centred))
    apertures = np.sqrt(12 * np.maximum(variances, 0))  # of the uniform line with that spread
    resolved = apertures * tolerance > 0.005  # or the tolerance turns no antenna by a degree
    steps = np.minimum(
        tolerance / _STEPS_IN_TOLERANCE, 1 / apertures[resolved] / _STEPS_IN_BEAMWIDTH
    )
    reach = np.minimum(np.rint(tolerance / steps), _MOST_STEPS).astype(np.intp) + 1
    return steps[:, None] * (axes.T @ tangents)[resolved], reach


def _vertex(around: FloatArray) -> FloatArray:
    """The minimum of a parabola through three points on each axis, in steps from the middle."""
    shifts = []
    for axis in range(around.ndim):
        before, middle, after = np.moveaxis(around, axis, -1)[(1,) * (around.ndim - 1)]
        shifts.append((before - after) / (2 * max(before - 2 * middle + after, 1e-300)))
    return np.array(shifts)
