"""The directions within the pointing tolerance of a stated one. Directions are unit vectors."""

import itertools

import numpy as np

from ..maths.geometry import unit_vector
from ..maths.types import ComplexArray, FloatArray

_STEPS_IN_TOLERANCE = 3
_STEPS_IN_BEAMWIDTH = 4
_MOST_STEPS = 16
_SIGNIFICANT = 4.0  # standard errors of the spectrum
_HALVINGS = 3


class Sector:
    """It spans only the axes that the array resolves. positions is (M, 3) in wavelengths."""

    def __init__(
        self, positions: FloatArray, az_deg: float, el_deg: float, tolerance_deg: float
    ) -> None:
        self.centre, self._radius = unit_vector(az_deg, el_deg), np.radians(tolerance_deg)
        along = np.array([unit_vector(az_deg + 90), unit_vector(az_deg, el_deg + 90)])
        spreads = (positions - positions.mean(axis=0)) @ along.T
        variances, axes = np.linalg.eigh(spreads.T @ spreads / len(positions))
        apertures = np.sqrt(12 * np.maximum(variances, 0))  # of the uniform line with that spread
        resolved = apertures * self._radius > 0.005  # or the tolerance turns no antenna by a degree
        self._axes = (axes.T @ along)[resolved]
        counts = np.ceil(apertures[resolved] * self._radius * _STEPS_IN_BEAMWIDTH)
        counts = np.clip(counts, _STEPS_IN_TOLERANCE, _MOST_STEPS).astype(int)
        around = np.array(list(itertools.product((0, -1, 1), repeat=len(counts))))
        self._steps = around * self._radius / (2 * counts) @ self._axes
        points = np.array(list(itertools.product(*(np.linspace(-1, 1, 2 * n + 1) for n in counts))))
        points = points[np.linalg.norm(points, axis=1) <= 1]
        self.grid = self.nearest(self.centre + self._radius * points @ self._axes)

    def reach_of(self, directions: FloatArray) -> FloatArray:
        """How far each is from the centre: 1 at the tolerance."""
        return np.linalg.norm(directions - self.centre, axis=1) / (self._radius or 1)

    def tangents(self, directions: FloatArray) -> FloatArray:
        """(n, axes, 3): the ways in which each direction can move."""
        return self._axes - (directions @ self._axes.T)[:, :, None] * directions[:, None]

    def nearest(self, vectors: FloatArray) -> FloatArray:
        """The directions of this sector that (n, 3) vectors stand for."""
        overshoot = np.maximum(self.reach_of(vectors), 1)[:, None]
        inside = self.centre + (vectors - self.centre) / overshoot
        return inside / np.linalg.norm(inside, axis=1, keepdims=True)

    def climbed(
        self,
        positions: FloatArray,
        steering: ComplexArray,
        inverses: ComplexArray,
        snapshots: float,
    ) -> ComplexArray:
        """steering (bands, M), turned to the nearest peak of the Capon spectrum, 1 / aᴴR⁻¹a.

        That finds a source too faint for an eigenvalue of its own. It stays put if the climb leaves
        the sector, since that slope is an interferer's, or if the rise could be noise.
        positions is (bands, M, 3), about the array's centre.
        """
        here, steps, heights = self.centre, self._steps, []
        for _ in range(2 * _MOST_STEPS + _HALVINGS):
            directions = (here + steps) / np.linalg.norm(here + steps, axis=1, keepdims=True)
            turns = (directions - self.centre) @ positions.swapaxes(1, 2)
            turned = np.exp(2j * np.pi * turns) * steering[:, None]
            height = -np.log(abs(((turned.conj() @ inverses) * turned).sum(axis=2))).mean(axis=0)
            best = height.argmax()
            here = directions[best]
            heights.append(height[0])
            if self.reach_of(here[None])[0] > 1.1:
                return steering
            if not best:
                if abs(steps).max() <= abs(self._steps).max() / 2**_HALVINGS:
                    break
                steps = steps / 2
        is_rise = height[best] - heights[0] > _SIGNIFICANT / np.sqrt(snapshots)
        return turned[:, best] if is_rise else steering
