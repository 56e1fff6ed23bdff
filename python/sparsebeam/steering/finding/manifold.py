"""The directions that a layout can tell apart, as unit vectors, and a grid over them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from ...maths.types import ComplexArray, FloatArray

_FLAT_WAVELENGTHS = 0.02  # an rms thickness that channel errors would hide
_POINTS_IN_A_BEAMWIDTH = {1: 12, 2: 4}  # by the number of angles to find
_MOST_GRID_ENTRIES = 3_000_000  # points × antennas
_EAST, _NORTH, _UP = np.eye(3)


@dataclass(frozen=True, eq=False)
class Manifold:
    """A line or a plane senses only a direction's cosines along `axes`; `front` completes it.

    With no front, the directions lie wholly within the axes: all of space, or the horizon.
    """

    positions: FloatArray  # (M, 3) in wavelengths, about their centre
    axes: FloatArray  # (1 to 3, 3)
    front: FloatArray | None

    @property
    def n_angles(self) -> int:
        return len(self.axes) - (self.front is None)

    @property
    def has_back(self) -> bool:
        """Whether each source has a mirror image. None is expected from under a level plane."""
        return self.front is not None and self.horizon is None

    @cached_property
    def horizon(self) -> "Manifold | None":
        """The level directions alone, for a level plane."""
        is_level = len(self.axes) == 2 and self.front is not None and self.front[2] > 0.999
        return Manifold(self.positions, np.array([_EAST, _NORTH]), None) if is_level else None

    @cached_property
    def beamwidth(self) -> float:
        """In radians, at its narrowest: one over the length of a uniform line of this spread."""
        spread = np.linalg.norm(self.positions, 2) / np.sqrt(len(self.positions))
        return float(min(1 / (np.sqrt(12) * spread), 0.5))

    @property
    def n_beams(self) -> float:
        """About how many independent chances a search has to be fooled."""
        return float(4 * (2 / self.beamwidth) ** self.n_angles)

    @cached_property
    def step(self) -> float:
        """Between the points of the grid."""
        extent = {1: 2 * np.pi, 2: 4 * np.pi if self.front is None else np.pi}[self.n_angles]
        finest = (extent * len(self.positions) / _MOST_GRID_ENTRIES) ** (1 / self.n_angles)
        return float(max(self.beamwidth / _POINTS_IN_A_BEAMWIDTH[self.n_angles], finest))

    @cached_property
    def grid(self) -> FloatArray:
        if self.front is not None:
            ticks = np.linspace(-1, 1, 2 * int(np.ceil(1 / self.step)) + 1)
            square = np.column_stack([*map(np.ravel, np.meshgrid(*[ticks] * self.n_angles))])
            return self.nearest(square[np.linalg.norm(square, axis=1) < 1 + self.step] @ self.axes)
        if self.n_angles == 1:
            turn = np.arange(0, 2 * np.pi, self.step)
            return np.column_stack([np.cos(turn), np.sin(turn)]) @ self.axes
        count = int(4 * np.pi / self.step**2)  # a Fibonacci spiral covers a sphere evenly
        z, turn = np.linspace(-1, 1, count), np.pi * (3 - np.sqrt(5)) * np.arange(count)
        return np.column_stack([*(np.sqrt(1 - z**2) * [np.cos(turn), np.sin(turn)]), z])

    @cached_property
    def grid_waves(self) -> ComplexArray:
        return self.waves(self.grid)

    def waves(self, directions: FloatArray) -> ComplexArray:
        """(M, n): a plane wave from each."""
        return np.exp(2j * np.pi * (self.positions @ directions.T))

    def nearest(self, vectors: FloatArray) -> FloatArray:
        """The directions of this manifold that (n, 3) vectors stand for."""
        cosines = vectors @ self.axes.T
        length = np.linalg.norm(cosines, axis=1, keepdims=True)
        if self.front is None:
            return cosines / np.maximum(length, 1e-12) @ self.axes
        ahead = np.sqrt(np.maximum(1 - length**2, 0))
        return cosines / np.maximum(length, 1) @ self.axes + ahead * self.front

    def tangents(self, directions: FloatArray) -> FloatArray:
        """(n, axes, 3): the ways in which each direction can move."""
        along = np.broadcast_to(self.axes, (len(directions), *self.axes.shape))
        if self.front is not None:
            return along
        return along - (directions @ self.axes.T)[:, :, None] * directions[:, None]

    def around(self, directions: FloatArray, fineness: float) -> FloatArray:
        """Each, and its neighbours on a grid that is this many times as fine."""
        offsets = np.array(list(product((0, -1, 1), repeat=len(self.axes)))) @ self.axes
        return self.nearest((directions[:, None] + offsets * self.step / fineness).reshape(-1, 3))


def manifold_of(positions_wavelengths: FloatArray) -> Manifold:
    return _manifold_of((positions_wavelengths - positions_wavelengths.mean(axis=0)).tobytes())


def angles_of(direction: FloatArray) -> tuple[float, float]:
    """Azimuth from -180 to 180, and elevation."""
    x, y, z = np.round(direction, 12) + 0.0
    return float(np.degrees(np.arctan2(x, y))), float(np.degrees(np.arctan2(z, np.hypot(x, y))))


@lru_cache(maxsize=2)  # a display asks for the same one many times a second
def _manifold_of(centred: bytes) -> Manifold:
    positions = np.frombuffer(centred).reshape(-1, 3)
    variances, axes = np.linalg.eigh(positions.T @ positions / len(positions))
    spreads = np.sqrt(np.maximum(variances, 0))
    if spreads[-1] < 1e-6:
        raise ValueError("the working antennas are all in one place, so they have no directions")
    is_sensed = spreads > min(_FLAT_WAVELENGTHS, spreads[-1] / 10)
    sensed, blind = axes.T[is_sensed], axes.T[~is_sensed]
    if not len(blind):
        return Manifold(positions, sensed, None)
    if len(sensed) == 1 and abs(sensed[0, 2]) < 0.9:  # a line's sources are put on the horizon
        blind = np.cross(sensed, _UP) / np.hypot(*sensed[0, :2])
    fronts = (blind.T @ blind @ way for way in (_UP, _NORTH, _EAST))
    front = next(front for front in fronts if np.linalg.norm(front) > 0.5)
    return Manifold(positions, sensed, front / np.linalg.norm(front))
