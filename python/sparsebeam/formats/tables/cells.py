"""Splits the text of a table into rows of cells, and reads the numbers in them."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# A spreadsheet's #N/A or #REF! is a damaged value, not a comment.
_COMMENT = re.compile(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|%|//|```|sep=)+')
_TRAILING_COMMENT = re.compile(r"(?<=[0-9]) +(#|//) .*")
# Spaces separate cells, but not inside quotes or before a bracketed unit: x (mm).
_SPACED_CELL = re.compile(r'"[^"]*"|\S+(?: [(\[][^()\[\]]*[)\]])?')
_QUOTED_CELL = re.compile(r'(?:^|(?<=[,;\t|])) *"(?:[^"]|"")*"(?= *(?:[,;\t|]|$))', re.M)
_MAX_LINE_LENGTH = 1 << 16
SPACE = " "


@dataclass(frozen=True)
class Row:
    line: int  # counted from 1, as editors do
    text: str
    cells: list[str]
    is_comment: bool = False

    @property
    def n_numbers(self) -> int:
        return sum(map(is_number, self.cells))

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def split_rows(text: str, name: str, max_rows: int) -> tuple[list[Row], str]:
    """The rows that are not blank, and the separator between their cells."""
    lines = [(n, line) for n, line in _lines(text) if line.strip(' \t,;|"')]
    if len(lines) > max_rows or any(len(line) > _MAX_LINE_LENGTH for _, line in lines):
        raise ValueError(
            f"{name} is too large: the limit is {max_rows} lines of {_MAX_LINE_LENGTH} characters"
        )
    lines = [(n, _TRAILING_COMMENT.sub("", line)) for n, line in lines]
    separator = _separator([line for _, line in lines if not _COMMENT.match(line)])
    rows = []
    for n, line in lines:
        comment = _COMMENT.match(line)
        content = line[comment.end() :] if comment else line
        rows.append(Row(n, content.strip(), split(content, separator), bool(comment)))
    return rows, separator


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Each with its number. A line break in a quoted cell, as spreadsheets allow, is a space."""

    def mark_breaks(cell: re.Match[str]) -> str:
        # Ditto marks and stray quotes must not swallow the rows between them.
        later = cell[0].split("\n")[1:]
        has_rows = any(sum(map(is_number, re.split(r" *[,;\t|] *", s))) > 1 for s in later)
        return cell[0] if has_rows else cell[0].replace("\n", "\0")

    number = 1
    for line in _QUOTED_CELL.sub(mark_breaks, text).split("\n"):
        yield number, line.replace("\0", " ")
        number += 1 + line.count("\0")


def split(line: str, separator: str) -> list[str]:
    if separator == SPACE:
        cells = [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def read_numbers(cells: Sequence[tuple[int, str]], name: str, separator: str) -> list[float]:
    """The values of (line, cell) pairs, which must agree on one decimal mark."""
    for line, cell in cells:
        if not (is_number(cell) and math.isfinite(float(cell.replace(",", ".")))):
            fault = f"{cell[:40]!r} is not a plain finite number" if cell else "a value is missing"
            raise ValueError(f"{name}, line {line}: {fault}")
    points = [(line, cell) for line, cell in cells if "." in cell]
    commas = [(line, cell) for line, cell in cells if "," in cell]
    if points and commas:
        raise ValueError(
            f"{name}, line {commas[0][0]}: {commas[0][1]!r} has a comma, but {points[0][1]!r} on "
            f"line {points[0][0]} has a point. Use one decimal mark and no thousands separator"
        )
    # Semicolons come from locales where a point groups thousands.
    doubtful = commas or (points if separator == ";" else [])
    if doubtful and all(_MAYBE_THOUSANDS.fullmatch(cell) for _, cell in doubtful):
        line, cell = doubtful[0]
        raise ValueError(
            f"{name}, line {line}: {cell!r} may be a decimal or have a thousands separator. "
            f"Write {cell}0 or {re.sub('[.,]', '', cell)}"
        )
    return [float(cell.replace(",", ".")) for _, cell in cells]


def _separator(lines: list[str]) -> str:
    """Judged from the last lines, where titles have no say."""
    sample = [line.strip() for line in lines[len(lines) // 2 :] if re.search("[0-9]", line)][-8:]
    for separator in ";|":
        if 2 * sum(separator in line for line in sample) > len(sample):
            return separator
    if any("\t" in line for line in sample):
        # Tabs that only line columns up come in runs, or mixed with spaces (but not 1 500).
        aligned = any(re.search(r"[0-9] +(?![0-9]{3}\b)[-+.0-9]|\t\t", line) for line in sample)
        if not any(re.search(r",\s", line) for line in sample):
            return SPACE if aligned else "\t"
    if not any("," in line for line in sample):
        return SPACE
    return min((",", SPACE), key=lambda separator: _digits_outside_numbers(sample, separator))


def _digits_outside_numbers(lines: list[str], separator: str) -> int:
    cells = [cell for line in lines for cell in split(line, separator)]
    return sum(c.isdigit() for cell in cells if not is_number(cell) for c in cell)
