"""Antenna positions from a table: x east, y north and z up, one row a channel."""

import re

import numpy as np

from ...maths import checks
from ...maths.geometry import SPEED_OF_LIGHT, Array
from ...maths.types import FloatArray
from ..array_files import read_small_array
from ..paths import PathLike, as_path
from ..text import read_text
from .labels import Quantity
from .table import Table
from .table_layout import parse_table

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "inch": 0.0254, "ft": 0.3048}
_WAVELENGTH = "wavelength"
_OTHER_LENGTHS = (
    r"[cmk]m|(centi|milli|kilo)met(er|re)s?|inch(es)?|[(\[]in[)\]]|f(ee|oo|)t|yards?|yd"
    r"|(?<=[0-9][,;\t ])in$|wavelengths?|lambda|λ"
)
_AXES = {
    axis: Quantity((axis, *synonyms), (*_METRES, _WAVELENGTH), _OTHER_LENGTHS)
    for axis, *synonyms in (
        ("x", "east", "easting"),
        ("y", "north", "northing"),
        ("z", "up", "height"),
    )
}
_GEOGRAPHIC = re.compile(r"(?<![a-z])lat(itude)?(?![a-z]).*(?<![a-z])(lon|lng)|lon.*\blat", re.I)


def read_positions(path: PathLike, freq_hz: float | None = None) -> FloatArray:
    """Positions in metres, shape (M, 3). A table in wavelengths needs freq_hz."""
    positions, in_wavelengths = _read(path)
    if not in_wavelengths:
        return positions
    if freq_hz is None:
        raise ValueError(f"{path} is in wavelengths: give freq_hz, or use read_array")
    return positions * SPEED_OF_LIGHT / checks.positive("freq_hz", freq_hz)


def read_array(path: PathLike, freq_hz: float | None = None) -> Array:
    """The Array at these positions. Only a table in wavelengths can do without freq_hz."""
    positions, in_wavelengths = _read(path)
    if in_wavelengths:
        array = Array(positions, None)
        return array if freq_hz is None else array.retuned(freq_hz)
    if freq_hz is None:
        raise ValueError(f"the positions in {path} need a frequency: give --freq-hz (freq_hz)")
    return Array(positions, freq_hz)


def _read(path: PathLike) -> tuple[FloatArray, bool]:
    """The positions, and whether they are in wavelengths rather than metres."""
    values = read_small_array(as_path(path), 3 * checks.MAX_ANTENNAS)
    if values is not None:
        values = checks.finite_array(f"the positions in {path}", values, np.float64)
        return _as_points(values.reshape(-1, 1) if values.ndim < 2 else values, str(path)), False
    text = read_text(path)
    try:
        table = parse_table(text, str(path), _AXES)
        if table.header is not None:
            return _from_named_columns(table)
    except ValueError:
        _refuse_geographic(text, str(path))
        raise
    _refuse_geographic(text, str(path))
    return _from_bare_rows(table), False


def _refuse_geographic(text: str, name: str) -> None:
    for n, line in enumerate(text.split("\n"), 1):
        if _GEOGRAPHIC.search(line) and not re.search(r"[0-9][.,][0-9]", line):
            raise ValueError(
                f"{name}, line {n}: latitude and longitude are too coarse to steer by. Measure "
                "metres east, north and up from one antenna, under a header with x, y, z"
            )


def _from_named_columns(table: Table) -> tuple[FloatArray, bool]:
    assert table.header is not None
    columns = table.named_columns(_AXES)
    if columns.keys() == {"z"}:
        raise table.error(table.header, "the header must name column x or y, and may name z")
    units = {unit for column in columns.values() for unit in column.units}
    if "" in units and units - {"", "m"}:
        raise table.error(table.header, "give a unit for each of x, y and z, or for none")
    if _WAVELENGTH in units and len(units) > 1:
        raise table.error(table.header, "wavelengths cannot be mixed with other units")
    positions = np.zeros((len(table.rows), 3))
    for axis, column in columns.items():
        scales = [_METRES.get(unit, 1.0) for unit in column.units]
        positions[:, "xyz".index(axis)] = column.values * scales
    return positions, _WAVELENGTH in units


def _from_bare_rows(table: Table) -> FloatArray:
    table.refuse_units_outside_header([_AXES["x"]])
    columns = table.numeric_columns()
    is_numbered = table.counts_rows(columns[0])
    if is_numbered and len(columns) == 4 and len(table.rows) > 1 and not _are_axes(table, columns):
        columns = columns[1:]
    values = table.numbers(columns)
    if len(columns) > 3 and not (len(values) <= 3 and len(columns) == len(table.rows[0].cells)):
        raise table.error(
            table.rows[0],
            f"a row must hold x, y and z, or fewer, but has {len(columns)} numbers. "
            "Add a header that names the columns",
        )
    rest_tells_antennas_apart = len(np.unique(values[:, 1:], axis=0)) == len(values) > 1
    if columns[0] == 0 and is_numbered and len(columns) == 3 and rest_tells_antennas_apart:
        raise table.error(
            table.rows[0],
            "the first column may be x or the antenna's number. Name the columns in a header",
        )
    return _as_points(values, table.name)


def _are_axes(table: Table, columns: list[int]) -> bool:
    """Rows such as 0 1 2 3 and 1 1 1 1 only happen to begin as if they were numbered."""
    return len(table.rows) == 2 and len(set(table.numbers(columns)[1])) == 1


def _as_points(values: FloatArray, name: str) -> FloatArray:
    """A row is an antenna, unless only the rows are few enough to be the axes."""
    if values.ndim != 2 or min(values.shape) > 3:
        raise ValueError(f"{name} must hold x, y and z for each antenna, not shape {values.shape}")
    points = values.T if values.shape[1] > 3 else values
    checks.antenna_count(f"the number of antennas in {name}", len(points))
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
