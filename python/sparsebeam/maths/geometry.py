"""Where the antennas are, and how a plane wave looks across them.

x is east, y north and z up. Azimuth runs clockwise from north, elevation up from the horizon.
"""

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .types import ComplexArray, FloatArray

SPEED_OF_LIGHT = 299_792_458.0


class Array:
    """M antennas at fixed positions, tuned to one frequency.

    With freq_hz=None the positions count in wavelengths instead of metres.
    """

    is_placed = True

    def __init__(self, positions_m: ArrayLike, freq_hz: float | None) -> None:
        positions = checks.finite_array("positions_m", positions_m, np.float64)
        if positions.ndim != 2 or positions.shape[1] != 3:
            raise ValueError(f"positions_m must have shape (M, 3), not {positions.shape}")
        checks.antenna_count("the number of antennas in positions_m", len(positions))
        positions.flags.writeable = False
        self.positions_m: FloatArray = positions
        self.freq_hz = None if freq_hz is None else checks.positive("freq_hz", freq_hz)

    @classmethod
    def unplaced(cls, n_antennas: int) -> "Array":
        """Antennas whose positions are not known. They have no directions to steer at or null."""
        array = cls(np.zeros((checks.antenna_count("n_channels", n_antennas), 3)), None)
        array.is_placed = False
        return array

    @property
    def n_antennas(self) -> int:
        return len(self.positions_m)

    @property
    def positions_wavelengths(self) -> FloatArray:
        return self.positions_m / _wavelength(self.freq_hz)

    @property
    def radius_m(self) -> float:
        """How far the farthest antenna is from the origin."""
        return float(np.linalg.norm(self.positions_m, axis=1).max())

    def steering(self, az_deg: ArrayLike, el_deg: ArrayLike = 0.0) -> ComplexArray:
        """a = exp(+j 2π p·u / λ): shape (M,) for one direction, (..., M) for many."""
        return np.exp(2j * np.pi * (unit_vector(az_deg, el_deg) @ self.positions_wavelengths.T))

    def retuned(self, freq_hz: float) -> "Array":
        """The same antennas at another frequency.

        An array given in wavelengths takes freq_hz as the frequency that it was built for.
        """
        freq_hz = checks.positive("freq_hz", freq_hz)
        scale = _wavelength(freq_hz) if self.freq_hz is None else 1.0
        array = Array(self.positions_m * scale, freq_hz)
        array.is_placed = self.is_placed
        return array

    def __len__(self) -> int:
        return self.n_antennas

    def __str__(self) -> str:
        """Short enough for the face of a block in Companion."""
        return f"{self.n_antennas} antennas"

    def __repr__(self) -> str:
        tuning = "in wavelengths" if self.freq_hz is None else f"at {self.freq_hz / 1e6:g} MHz"
        return f"<Array of {self.n_antennas} antennas {tuning}>"


def checked_array(array: object) -> Array:
    if not isinstance(array, Array):
        raise ValueError(f"array must be an Array, such as ula(12), not {array!r:.60}")
    return array


def unit_vector(az_deg: ArrayLike, el_deg: ArrayLike = 0.0) -> FloatArray:
    """The direction toward a source, shape (..., 3)."""
    az = np.radians(checks.finite_array("az_deg", az_deg, np.float64))
    el = np.radians(checks.finite_array("el_deg", el_deg, np.float64))
    try:
        az, el = np.broadcast_arrays(az, el)
    except ValueError:
        raise ValueError(
            f"el_deg must be one angle or one for each az_deg, not {el.size} for {az.size}"
        ) from None
    return np.stack([np.sin(az) * np.cos(el), np.cos(az) * np.cos(el), np.sin(el)], axis=-1)


def ula(n_antennas: int, spacing: float = 0.5, *, freq_hz: float | None = None) -> Array:
    """A line facing north: antenna n at x = -n·spacing wavelengths."""
    n = np.arange(checks.antenna_count("n_antennas", n_antennas))
    return _level_array(-n * checks.positive("spacing", spacing), np.zeros(len(n)), freq_hz)


def uca(
    n_antennas: int,
    spacing: float = 0.5,
    *,
    radius: float | None = None,
    freq_hz: float | None = None,
) -> Array:
    """A circle, numbered clockwise from north.

    Neighbours are spacing wavelengths apart, unless radius (in wavelengths) is given.
    """
    count = checks.whole_number("n_antennas", n_antennas, 2, checks.MAX_ANTENNAS)
    if radius is None:
        radius = checks.positive("spacing", spacing) / (2 * np.sin(np.pi / count))
    radius = checks.positive("radius", radius)
    bearing = 2 * np.pi * np.arange(count) / count
    return _level_array(radius * np.sin(bearing), radius * np.cos(bearing), freq_hz)


def ura(rows: int, columns: int, spacing: float = 0.5, *, freq_hz: float | None = None) -> Array:
    """A level grid, numbered row by row. Each row is a ula, spacing north of the one before."""
    rows, columns = checks.antenna_count("rows", rows), checks.antenna_count("columns", columns)
    count = checks.antenna_count("rows × columns", rows * columns)
    row, column = np.divmod(np.arange(count), columns)
    spacing = checks.positive("spacing", spacing)
    return _level_array(-column * spacing, row * spacing, freq_hz)


def _level_array(x: ArrayLike, y: ArrayLike, freq_hz: float | None) -> Array:
    in_wavelengths = Array(np.column_stack([x, y, np.zeros(np.size(x))]), None)
    return in_wavelengths if freq_hz is None else in_wavelengths.retuned(freq_hz)


def _wavelength(freq_hz: float | None) -> float:
    return 1.0 if freq_hz is None else SPEED_OF_LIGHT / freq_hz
