"""Tables with one row an antenna, as people type and export them.

Whatever could be read in two ways is refused, with the line and the cause.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...maths.checks import MAX_ANTENNAS
from ...maths.types import FloatArray
from .cells import SPACE, Row, is_number, read_numbers, split, split_rows
from .labels import Quantity, is_header, is_units, label_words, meaning

MAX_LINES = 4096

_CHANNEL_LABELS = {"channel", "chan", "ch", "port", "input", "rx"}
_ANTENNA_LABELS = {"antenna", "ant", "element", "index", "idx", "id", "no", "nr", "number", "n"}


@dataclass(frozen=True)
class Column:
    values: FloatArray
    unit: str  # empty if the header gives none


@dataclass(frozen=True)
class Table:
    name: str
    separator: str
    preamble: list[Row]  # titles and comments
    header: Row | None
    rows: list[Row]

    def error(self, row: Row, cause: str) -> ValueError:
        return ValueError(f"{self.name}, line {row.line}: {cause}")

    def numbers(self, columns: Sequence[int]) -> FloatArray:
        """Shape (rows, columns)."""
        cells = [(row.line, _cell(row, column)) for row in self.rows for column in columns]
        return np.reshape(read_numbers(cells, self.name, self.separator), (len(self.rows), -1))

    def numeric_columns(self) -> list[int]:
        """Columns with a number in any row, so that a typing error cannot hide one."""
        width = max(len(row.cells) for row in self.rows)
        return [c for c in range(width) if any(is_number(_cell(row, c)) for row in self.rows)]

    def counts_rows(self, column: int) -> bool:
        """Whether the column runs 0, 1, 2... or 1, 2, 3..."""
        cells = [_cell(row, column) for row in self.rows]
        return any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))

    def named_columns(self, quantities: Mapping[str, Quantity]) -> dict[str, Column]:
        """The columns that the header names."""
        assert self.header is not None
        found: dict[str, tuple[int, str]] = {}
        numeric, unknown = self.numeric_columns(), []
        for column, label in enumerate(self.header.cells):
            key, unit = meaning(label, quantities)
            if key in found:
                raise self.error(self.header, f"two columns hold {key}; {label!r} is the second")
            if key and unit and unit not in quantities[key].units:
                allowed = ", ".join(quantities[key].units)
                raise self.error(self.header, f"the unit of {label!r} must be one of {allowed}")
            if key:
                found[key] = column, unit
            elif label_words(label) and is_units([label], quantities):
                raise self.error(self.header, f"which columns does the unit {label!r} belong to?")
            elif column in numeric and not self._is_numbering(column):
                unknown.append(label)
        if unknown and len(found) < len(quantities):
            missing = " or ".join(key for key in quantities if key not in found)
            raise self.error(
                self.header, f"is column {unknown[0]!r} the {missing}? Rename it or remove it"
            )
        self.refuse_units_outside_header([quantities[key] for key in found if not found[key][1]])
        values = self.numbers([column for column, _ in found.values()])
        return {key: Column(values[:, n], found[key][1]) for n, key in enumerate(found)}

    def refuse_units_outside_header(self, quantities: Sequence[Quantity]) -> None:
        """A title or a unit column that says "mm" casts doubt on columns without a unit."""
        for row in self.preamble + self.rows:
            for quantity in quantities:
                unit = re.search(rf"(?<![a-z])({quantity.other_units})(?![a-z])", row.text, re.I)
                if unit:
                    raise self.error(
                        row,
                        f"{unit[0]!r} is mentioned, but the columns have no unit. Give it in a "
                        f"header, as in {quantity.labels[0]}_{quantity.units[0]}",
                    )

    def _is_numbering(self, column: int) -> bool:
        assert self.header is not None
        words = set(label_words(self.header.cells[column]))
        return words <= _CHANNEL_LABELS | _ANTENNA_LABELS | {"name", "label"}


def parse_table(text: str, name: str, quantities: Mapping[str, Quantity]) -> Table:
    """Finds the header, if there is one, and the rows of values, in channel order."""
    everything, separator = split_rows(text, name, MAX_LINES)
    content = [row for row in everything if not row.is_comment]
    if not any(row.n_numbers for row in content):
        raise ValueError(f"{name} holds no rows of numbers")
    typical = sorted((row for row in content if row.n_numbers), key=lambda row: row.n_numbers)
    model = typical[len(typical) // 2]
    start = _first_values(content, model, quantities)
    rows = content[start:]
    preamble = [row for row in everything if row.line < rows[0].line]
    header = _find_header(preamble, model, quantities)
    preamble = [row for row in preamble if header is None or row.line != header.line]
    table = Table(name, separator, preamble, header, rows)
    if len(rows) > MAX_ANTENNAS:
        raise ValueError(f"{name} has {len(rows)} rows; the limit is {MAX_ANTENNAS} antennas")
    _check_shape(table, model, quantities)
    _sort_by_channel(table)
    return table


def _first_values(content: list[Row], model: Row, quantities: Mapping[str, Quantity]) -> int:
    """Where the titles end. In doubt a row counts as values, so that damage gets reported."""
    first_full = next(
        n
        for n, row in enumerate(content)
        if row.n_numbers >= model.n_numbers and is_number(row.cells[0]) == is_number(model.cells[0])
    )
    headers = [n for n in range(first_full) if is_header(content[n].cells, quantities)]
    for n in range(headers[-1] + 1 if headers else 0, first_full):
        row = content[n]
        if not (is_units(row.cells, quantities) if headers else _is_title(row, model)):
            return n
    return first_full


def _is_title(row: Row, model: Row) -> bool:
    if not row.n_numbers:
        return True
    # Words around a number, as in "Survey of 2026", but not a row of values with a stray word.
    extra = len(row.cells) - len(model.cells)
    is_unlike_values = extra > 1 or (extra != 0 and row.n_numbers < model.n_numbers)
    return is_number(model.cells[0]) and row.text[:1].isalpha() and is_unlike_values


def _find_header(preamble: list[Row], model: Row, quantities: Mapping[str, Quantity]) -> Row | None:
    plain = [row for row in preamble if not row.is_comment]
    if (
        len(plain) > 1
        and is_units(plain[-1].cells, quantities)
        and is_header(plain[-2].cells, quantities)
    ):
        labels, units = plain[-2:]
        cells = [f"{label} {_cell(units, n)}".strip() for n, label in enumerate(labels.cells)]
        return Row(labels.line, labels.text, cells)
    may_be_title = not plain or len(plain[-1].cells) == 1 < len(model.cells)
    if not may_be_title and is_header(plain[-1].cells, quantities):
        return plain[-1]
    # numpy.savetxt writes its header as a comment, with any separator.
    for row in reversed(preamble):
        labels_text = row.text.rpartition(":")[2]
        for cells in (row.cells, split(labels_text, ","), split(labels_text, SPACE)):
            n_named = sum(bool(meaning(cell, quantities)[0]) for cell in cells)
            if len(cells) == len(model.cells) and n_named > 1:
                return Row(row.line, row.text, cells)
    return None


def _check_shape(table: Table, model: Row, quantities: Mapping[str, Quantity]) -> None:
    if table.header is None:
        for row in table.preamble:
            if not row.is_comment and len(row.cells) == len(model.cells):
                names = ", ".join(quantities)
                raise table.error(
                    row, f"{row.text[:60]!r} is neither numbers nor a header with {names}"
                )
    reference = table.header or model
    # Between real separators a last cell may be empty; between spaces the others would shift.
    may_be_short = table.header is not None and table.separator != SPACE
    for row in table.rows:
        extra = len(row.cells) - len(reference.cells)
        if extra > 0 or (extra < 0 and not may_be_short):
            hint = ". With decimal commas, separate by semicolons" if extra > 0 else ""
            raise table.error(
                row,
                f"{len(row.cells)} cells, but line {reference.line} has {len(reference.cells)}"
                + (hint if table.separator == "," else ""),
            )
        if row.cells[0].lower().rstrip(":") in ("total", "sum", "mean", "average"):
            raise table.error(row, f"{row.cells[0]!r} is not an antenna: remove this row")


def _sort_by_channel(table: Table) -> None:
    """A channel column sets the order. Antenna numbers may be mere labels: they must rise."""
    if table.header is None:
        return
    labels = [set(label_words(label)) for label in table.header.cells]
    for known in (_CHANNEL_LABELS, _ANTENNA_LABELS):
        for column, words in enumerate(labels):
            cells = [_cell(row, column) for row in table.rows]
            is_numbering = words & known and words <= known | _ANTENNA_LABELS
            if not (is_numbering and all(cell.isdecimal() for cell in cells)):
                continue
            if known is _CHANNEL_LABELS:
                table.rows.sort(key=lambda row: int(row.cells[column]))
            for before, row in zip(table.rows, table.rows[1:], strict=False):
                if int(row.cells[column]) <= int(before.cells[column]):
                    raise table.error(
                        row,
                        f"number {row.cells[column]} follows {before.cells[column]}. List the rows "
                        "in channel order, or number each once in a column named channel",
                    )
            return


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""
