"""Finds the titles, the header and the rows of values in the text of a table."""

from collections.abc import Mapping

from ...maths.checks import MAX_ANTENNAS
from .cells import SPACE, Row, is_number, split, split_rows
from .labels import (
    ANTENNA_LABELS,
    CHANNEL_LABELS,
    Quantity,
    is_header,
    is_numbering,
    is_units,
    label_words,
    meaning,
)
from .table import MAX_LINES, Table

# A comment with one of these words is a title, even if it has as many words as a row has cells.
_TITLE_WORDS = {"in", "the", "of", "for", "from", "by", "with", "at", "on", "my", "our", "new"}
_TITLE_WORDS |= {"array", "antennas", "positions", "layout", "geometry", "calibration", "phases"}
_TITLE_WORDS |= {"cal", "file", "table", "data", "config", "test", "measured", "surveyed", "saved"}
_TITLE_WORDS |= {"generated", "exported"}


def parse_table(text: str, name: str, quantities: Mapping[str, Quantity]) -> Table:
    """Finds the header, if there is one, and the rows of values, in channel order."""
    everything, separator = split_rows(text, name, MAX_LINES)
    everything = _with_quantities_as_columns(everything, quantities)
    content = [row for row in everything if not row.is_comment]
    if not any(row.n_numbers for row in content):
        raise ValueError(f"{name} holds no rows of numbers")
    typical = sorted((row for row in content if row.n_numbers), key=lambda row: row.n_numbers)
    model = typical[len(typical) // 2]
    start = _first_values(content, model, quantities)
    rows = content[start:]
    preamble = everything[: everything.index(rows[0])]
    header = _find_header(preamble, model, quantities)
    preamble = [row for row in preamble if header is None or row.line != header.line]
    table = Table(name, separator, preamble, header, rows)
    if len(rows) > MAX_ANTENNAS:
        raise ValueError(f"{name} has {len(rows)} rows; the limit is {MAX_ANTENNAS} antennas")
    _check_shape(table, model, quantities)
    _sort_by_channel(table)
    return table


def _with_quantities_as_columns(rows: list[Row], quantities: Mapping[str, Quantity]) -> list[Row]:
    """Turns a table over if its rows begin with labels, as in `x, 0, 0.5, 1`."""
    content = [row for row in rows if not row.is_comment]
    valued = [row for row in content if row.n_numbers and row.n_numbers == len(row.cells) - 1]
    labelled = [row for row in valued if meaning(row.cells[0], quantities)[0]]
    if not labelled or any(is_header(row.cells[1:], quantities) for row in content):
        return rows
    first, width = labelled[0], len(labelled[0].cells)
    # Antennas may be called north and east.
    are_names = width <= 4 and label_words(first.cells[0])[0] not in quantities
    if are_names or (len(labelled) == 1 and len(valued) > 1 and width <= 4):
        return rows
    above = [r for r in content if r.line < first.line and len(r.cells) == width]
    body = [r for r in above if r in valued or is_numbering(r.cells[0])]
    body += [row for row in content if row.line >= first.line]
    columns = [[row.cell(n) for row in body] for n in range(max(len(r.cells) for r in body))]
    header = Row(body[0].line, " ".join(columns[0]), columns[0])
    turned = [Row(body[0].line, " ".join(cells), cells) for cells in columns[1:]]
    return [*(row for row in rows if row.line < body[0].line), header, *turned]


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
        cells = [f"{label} {units.cell(n)}".strip() for n, label in enumerate(labels.cells)]
        return Row(labels.line, labels.text, cells)
    may_be_title = not plain or len(plain[-1].cells) == 1 < len(model.cells)
    if not may_be_title and is_header(plain[-1].cells, quantities):
        if len(model.cells) == 1 and len(plain[-1].cells) == 3 and plain[-1].cells[1] == "in":
            return Row(plain[-1].line, plain[-1].text, [plain[-1].text])  # x in feet
        return plain[-1]
    # numpy.savetxt writes its header as a comment, with any separator.
    for row in reversed(preamble):
        for cells in _ways_to_split(row):
            n_named = sum(bool(meaning(cell, quantities)[0]) for cell in cells)
            # One phase a line is gr-doa's file, whatever its title.
            is_plain = n_named > 1 or (n_named and meaning(cells[0], quantities)[0] == "x")
            if len(cells) == len(model.cells) and is_plain:
                return Row(row.line, row.text, cells)
    return None


def _ways_to_split(row: Row) -> list[list[str]]:
    labels_text = row.text.rpartition(":")[2]
    return [row.cells, split(labels_text, ","), split(labels_text, SPACE)]


def may_be_header(row: Row, model: Row, is_last: bool, quantities: Mapping[str, Quantity]) -> bool:
    """Whether a line above the values seems to label them, in words that we do not know."""
    if not row.is_comment and len(row.cells) == len(model.cells):
        return True
    words = label_words(row.text)
    if not is_last or not words or any(w in _TITLE_WORDS or w.isdecimal() for w in words):
        return False
    if len(model.cells) == 1 and meaning(row.text, quantities)[0] == "phase":
        return False
    return any(len(cells) in (len(model.cells), model.n_numbers) for cells in _ways_to_split(row))


def _check_shape(table: Table, model: Row, quantities: Mapping[str, Quantity]) -> None:
    if table.header is None:
        for row in table.preamble:
            if may_be_header(row, model, row is table.preamble[-1], quantities):
                raise table.error(
                    row,
                    f"{row.text[:60]!r} is neither numbers nor a header with "
                    f"{', '.join(quantities)}. If it is only a title, remove it",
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
    for known in (CHANNEL_LABELS, ANTENNA_LABELS):
        for column, words in enumerate(labels):
            cells = [row.cell(column) for row in table.rows]
            counts = words & known and words <= known | ANTENNA_LABELS
            if not (counts and all(cell.isdecimal() for cell in cells)):
                continue
            if known is CHANNEL_LABELS:
                table.rows.sort(key=lambda row: int(row.cells[column]))
            for before, row in zip(table.rows, table.rows[1:], strict=False):
                if int(row.cells[column]) <= int(before.cells[column]):
                    raise table.error(
                        row,
                        f"number {row.cells[column]} follows {before.cells[column]}. List the rows "
                        "in channel order, or number each once in a column named channel",
                    )
            return
