"""Tables with one row an antenna, as people type and export them.

Whatever could be read in two ways is refused, with the line and the cause.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...maths.types import FloatArray
from ..notices import notice
from .cells import Row, is_number, read_numbers
from .labels import Quantity, is_numbering, is_units, label_words, meaning

MAX_LINES = 4096

# Words in the label of a column that we do not use. Skipping the first two kinds would mislead.
_SWITCHES = {"enabled", "enable", "disabled", "active", "used", "use", "flag", "flagged", "dead"}
_SWITCHES |= {"swap", "swapped", "invert", "inverted", "conjugate", "conj", "sign", "polarity"}
_MEASURES = {"delay", "delays", "lag", "skew", "shift", "offset", "tau", "scale", "factor", "unit"}
_MEASURES |= {"gain", "phase", "loss", "attenuation", "correction", "weight", "length", "cable"}
_MEASURES |= {"freq", "frequency", "rotation", "heading", "dx", "dy", "dz", "ns", "ps", "us"}
_REMARKS = {"note", "notes", "comment", "comments", "serial", "date", "quality", "snr"}


@dataclass(frozen=True)
class Column:
    values: FloatArray
    units: list[str]  # for each row; empty where the table gives none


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
        cells = [(row.line, row.cell(column)) for row in self.rows for column in columns]
        return np.reshape(read_numbers(cells, self.name, self.separator), (len(self.rows), -1))

    def numeric_columns(self) -> list[int]:
        """Columns with a number in any row, so that a typing error cannot hide one."""
        width = max(len(row.cells) for row in self.rows)
        return [c for c in range(width) if any(is_number(row.cell(c)) for row in self.rows)]

    def counts_rows(self, column: int) -> bool:
        """Whether the column runs 0, 1, 2... or 1, 2, 3..."""
        cells = [row.cell(column) for row in self.rows]
        return any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))

    def named_columns(self, quantities: Mapping[str, Quantity]) -> dict[str, Column]:
        """The columns that the header names. Any other that could matter is refused."""
        assert self.header is not None
        found: dict[str, tuple[int, str]] = {}
        others, unit_columns = [], []
        for column, label in enumerate(self.header.cells):
            key, unit = meaning(label, quantities)
            if {"unit", "units"} & set(label_words(label)) and column not in self.numeric_columns():
                unit_columns.append((column, key))
            elif key in found:
                raise self.error(self.header, f"two columns hold {key}; {label!r} is the second")
            elif key and unit and unit not in quantities[key].units:
                allowed = ", ".join(quantities[key].units)
                raise self.error(self.header, f"the unit of {label!r} must be one of {allowed}")
            elif key:
                found[key] = column, unit
            elif label_words(label) and is_units([label], quantities):
                raise self.error(self.header, f"which columns does the unit {label!r} belong to?")
            elif not is_numbering(label):
                others.append(column)
        self._check_other_columns(others, found, quantities)
        units = {key: [unit] * len(self.rows) for key, (_, unit) in found.items()}
        for column, key in unit_columns:
            self._read_units(column, [key] if key in found else list(found), units, quantities)
        self.refuse_units_outside_header([quantities[key] for key in found if not any(units[key])])
        values = self.numbers([column for column, _ in found.values()])
        return {key: Column(values[:, n], units[key]) for n, key in enumerate(found)}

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

    def _read_units(
        self,
        column: int,
        keys: list[str],
        units: dict[str, list[str]],
        quantities: Mapping[str, Quantity],
    ) -> None:
        """Gives each row's unit to those of the quantities that can have it."""
        for n, row in enumerate(self.rows):
            unit = " ".join(label_words(row.cell(column)))
            fitting = [key for key in keys if unit in quantities[key].units]
            if not fitting:
                allowed = ", ".join(dict.fromkeys(u for key in keys for u in quantities[key].units))
                raise self.error(row, f"the unit {row.cell(column)!r} must be one of {allowed}")
            for key in fitting:
                if units[key][n] not in ("", unit):
                    raise self.error(row, f"{key} is in {unit} here, but {units[key][n]} above")
                units[key][n] = unit

    def _check_other_columns(
        self, columns: list[int], found: Collection[str], quantities: Mapping[str, Quantity]
    ) -> None:
        assert self.header is not None
        needed = [key for key, q in quantities.items() if key not in found and not q.is_optional]
        for column in columns:
            label, cells = self.header.cells[column], [row.cell(column) for row in self.rows]
            words, is_numeric = set(label_words(label)), any(map(is_number, cells))
            is_digits = any(re.match(r"[-+]?[.,]?[0-9]", cell) for cell in cells)
            is_of_units = any(cells) and all(is_units([c], quantities) for c in cells if c)
            if is_of_units and set(cells) != {"-"}:
                raise self.error(self.header, f"column {label!r} holds units: call it unit")
            if words & _SWITCHES or (words & _MEASURES and is_digits):
                raise self.error(
                    self.header,
                    f"column {label!r} would change the result, but is none of "
                    f"{', '.join(quantities)}. Rename it, or take it into account and remove it",
                )
            if is_numeric and not words & _REMARKS:
                if needed:
                    raise self.error(
                        self.header,
                        f"is column {label!r} the {' or '.join(needed)}? Rename it or remove it",
                    )
                notice(f"{self.name}: column {label!r} is not used")
