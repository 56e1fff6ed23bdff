"""Text that holds complex numbers, as Python, NumPy and MATLAB print them."""

import re

import numpy as np

from ...maths.types import ComplexArray
from .cells import Row, split_rows

_AROUND_THE_SIGN = re.compile(r"(?<=[0-9.]) *([-+]) +(?=[0-9.])")  # MATLAB shows 1 + 2i
_BEFORE_THE_SIGN = re.compile(r"(?<=[0-9.]) +(?=[-+][0-9.]+([eE][-+]?[0-9]+)?j)")  # NumPy: 1. +2.j
_IMAGINARY = re.compile(r"(?<![a-z_])[0-9][0-9.,]*(e[-+]?[0-9]+)?[ij](?!\w)", re.I)


def holds_complex(text: str) -> bool:
    return any(_IMAGINARY.search(line.partition("#")[0]) for line in text.split("\n"))


def tidied(text: str) -> str:
    """With each complex number as one word, and no brackets."""
    if text.lstrip().startswith("["):
        text = re.sub(r"[][]", " ", _BEFORE_THE_SIGN.sub("", text))
    # numpy.savetxt writes (1+2j), and older versions (1+-2j).
    text = re.sub(r"\(([^()\n]*[0-9.][jJ]) *\)", r"\1", _AROUND_THE_SIGN.sub(r"\1", text))
    return text.replace("+-", "-")


def complex_rows(text: str, name: str, max_lines: int) -> tuple[list[Row], list[Row]]:
    """The titles and comments above the values, and the rows of values."""
    everything, _ = split_rows(tidied(text), name, max_lines)
    rows = [row for row in everything if not row.is_comment]
    first = next((n for n, row in enumerate(rows) if _begins_with_values(row)), None)
    if first is None:
        raise ValueError(f"{name} holds no rows of numbers")
    return [row for row in everything if row.line < rows[first].line], rows[first:]


def complex_table(rows: list[Row], name: str) -> ComplexArray:
    """Shape (rows, columns)."""
    values = complex_values(rows, name)
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise ValueError(
                f"{name}, line {row.line}: {len(row.cells)} numbers, but line {rows[0].line} "
                f"has {len(rows[0].cells)}"
            )
    return np.array(values)


def complex_values(rows: list[Row], name: str) -> list[ComplexArray]:
    has_points = any("." in row.text for row in rows)
    values = []
    for row in rows:
        numbers = [complex_value(cell) for cell in row.cells]
        for cell, number in zip(row.cells, numbers, strict=True):
            if number is None or (has_points and "," in cell):
                raise ValueError(
                    f"{name}, line {row.line}: {cell[:40]!r} is not a number like 1.5-2j"
                )
        values.append(np.array(numbers, complex))
    return values


def complex_value(cell: str) -> complex | None:
    if "(" in cell:  # a spreadsheet's (1.5) is negative
        return None
    try:
        return complex(re.sub("[iI]$", "j", cell.replace(",", ".")))
    except ValueError:
        return None


def _begins_with_values(row: Row) -> bool:
    """A damaged row counts too, so that it is reported and not skipped as a title."""
    is_number = [complex_value(cell) is not None and cell not in "iIjJ" for cell in row.cells]
    return (
        any(is_number[:1]) or (len(is_number) > 1 and all(is_number[1:])) or holds_complex(row.text)
    )
