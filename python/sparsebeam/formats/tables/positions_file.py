"""Antenna positions from a table: x east, y north and z up, one row a channel."""

import numpy as np

from ...maths.types import FloatArray
from ..paths import PathLike
from ..text import read_text
from .labels import Quantity
from .table import Table, parse_table

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_OTHER_LENGTHS = "[cmk]m|(centi|milli)met(er|re)s?|inch(es)?|feet|ft|wavelengths?|lambda|λ"
_AXES = {
    axis: Quantity((axis, *synonyms), tuple(_METRES), _OTHER_LENGTHS)
    for axis, *synonyms in (
        ("x", "east", "easting"),
        ("y", "north", "northing"),
        ("z", "up", "height"),
    )
}


def read_positions(path: PathLike) -> FloatArray:
    """Positions in metres, shape (M, 3). Without a z column the array is level."""
    table = parse_table(read_text(path), str(path), _AXES)
    return _from_bare_rows(table) if table.header is None else _from_named_columns(table)


def _from_named_columns(table: Table) -> FloatArray:
    assert table.header is not None
    columns = table.named_columns(_AXES)
    if not columns.keys() >= {"x", "y"}:
        raise table.error(table.header, "the header must name columns x and y, and may name z")
    units = {column.unit for column in columns.values()}
    if "" in units and units - {"", "m"}:
        raise table.error(table.header, "give a unit for each of x, y and z, or for none")
    positions = np.zeros((len(table.rows), 3))
    for axis, column in columns.items():
        positions[:, "xyz".index(axis)] = column.values * _METRES[column.unit or "m"]
    return positions


def _from_bare_rows(table: Table) -> FloatArray:
    table.refuse_units_outside_header([_AXES["x"]])
    columns = table.numeric_columns()
    is_numbered = table.counts_rows(columns[0])
    if is_numbered and len(columns) == 4:
        columns = columns[1:]
    values = table.numbers(columns)
    if len(columns) not in (2, 3):
        raise table.error(
            table.rows[0],
            f"a row must hold x, y and z, or x and y, but has {len(columns)} numbers. "
            "Add a header that names the columns",
        )
    rest_tells_antennas_apart = len(np.unique(values[:, 1:], axis=0)) == len(values) > 1
    if columns[0] == 0 and is_numbered and len(columns) == 3 and rest_tells_antennas_apart:
        raise table.error(
            table.rows[0],
            "the first column may be x or the antenna's number. Name the columns in a header",
        )
    return np.pad(values, ((0, 0), (0, 3 - len(columns))))
