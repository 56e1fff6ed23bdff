"""Calibrations as text: complex gains, columns under a header, and gr-doa's two bare files."""

import re

import numpy as np

from ...calibration.response import Calibration
from ...maths import checks
from ...maths.types import ComplexArray, FloatArray
from .cells import split_rows
from .complex_rows import complex_rows, complex_table, complex_value, holds_complex, tidied
from .labels import PARTS, Quantity, is_numbering, label_words, meaning
from .table import MAX_LINES, Column, Table
from .table_layout import parse_table

_HERTZ = {"": 1.0, "hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_GAIN = Quantity(("gain", "amplitude", "amp", "magnitude", "mag", "abs"), ("db", "linear"), "db")
_PHASE = Quantity(("phase", "phi", "angle", "arg"), ("deg", "rad"), "deg|degrees?|°")
_QUANTITIES = {
    "gain": _GAIN,
    "phase": _PHASE,
    **PARTS,
    "delay": Quantity(("delay", "delays", "lag"), ("samples",), "[npuµm]s", is_optional=True),
    "freq": Quantity(("freq", "frequency"), tuple(_HERTZ)[1:], "[kmg]hz", is_optional=True),
}
_NOT_GAIN_AND_PHASE = Quantity(("gain",), ("db",), "real|imag(inary)?|complex|delays?|i/q")
_COMPLEX_LABELS = {"response", "gain", "complex", "calibration", "cal", "steering", "value"}
_INVERSE = re.compile("corrections?|weights?|inverse|compensation", re.I)
_MAX_GAIN_DB = 200
_FULL_TURN = 6.3  # 2π, however it was rounded


def parse_calibration(text: str, name: str) -> tuple[Calibration, int]:
    """The calibration, and how many of its channels the text lists."""
    if holds_complex(text) and not names_its_columns(text, name):
        titles, rows = complex_rows(text, name, MAX_LINES)
        for row in titles:
            if word := _INVERSE.search(row.text):
                raise ValueError(
                    f"{name}, line {row.line}: {word[0]!r} suggests the inverse of each channel's "
                    "response. List the responses, under the header response"
                )
        values = complex_table(rows, name)
        if values.shape[1] == 2 < len(values) and (np.diff(values[:, 0]) == 1).all():
            values = values[:, 1:]  # numbered
        if 1 not in values.shape:
            raise ValueError(f"{name} must hold one complex gain a channel, not {values.shape}")
        checks.antenna_count(f"the number of channels in {name}", values.size)
        return Calibration(checks.finite_array(name, values.ravel(), complex)), values.size
    table = parse_table(_with_parts(text, name) if holds_complex(text) else text, name, _QUANTITIES)
    calibration = _from_columns(table) if table.header else Calibration(_from_bare_rows(table))
    return calibration, len(table.rows)


def names_its_columns(text: str, name: str) -> bool:
    """Whether a line of labels says more than that the values are complex gains."""
    for row in split_rows(tidied(text), name, MAX_LINES)[0]:
        labels = [cell for cell in row.cells if complex_value(cell) is None or cell in "iIjJ"]
        meanings = {meaning(label, _QUANTITIES)[0] for label in labels}
        if not holds_complex(text) and meanings - {""}:
            return True
        is_known = [
            is_numbering(label) or meaning(label, _QUANTITIES)[0] or _is_complex_label(label)
            for label in labels
        ]
        if (
            len(labels) == len(row.cells) > 1
            and all(is_known)
            and any(map(_is_complex_label, labels))
        ):
            return True
    return False


def _is_complex_label(label: str) -> bool:
    words = label_words(label)
    return bool(words) and set(words) <= _COMPLEX_LABELS


def _with_parts(text: str, name: str) -> str:
    """The same table, with its complex column as two: real and imag."""
    rows, _ = split_rows(tidied(text), name, MAX_LINES)
    first = next(n for n, row in enumerate(rows) if holds_complex(row.text) and not row.is_comment)
    column = next(n for n, cell in enumerate(rows[first].cells) if holds_complex(cell))
    lines = [""] * rows[-1].line
    for row in rows:
        cells, value = list(row.cells), complex_value(row.cell(column))
        if value is not None:
            cells[column : column + 1] = [repr(value.real), repr(value.imag)]
        elif _is_complex_label(row.cell(column)):
            cells[column : column + 1] = ["real", "imag"]
        lines[row.line - 1] = "#" * row.is_comment + "|".join(cells)
    return "\n".join(lines)


def _from_columns(table: Table) -> Calibration:
    assert table.header is not None
    columns = table.named_columns(_QUANTITIES)
    response = None
    if "phase" in columns:
        gain = _linear(table, columns["gain"]) if "gain" in columns else 1.0
        response = gain * np.exp(1j * _radians(table, columns["phase"]))
    if PARTS.keys() <= columns.keys():
        joined = columns["real"].values + 1j * columns["imag"].values
        is_polar_too = "gain" in columns or "phase" in columns
        if is_polar_too and (response is None or not np.allclose(response, joined, rtol=0.02)):
            raise table.error(
                table.header, "real and imag disagree with gain and phase: keep one pair"
            )
        response = joined
    elif "imag" in columns or ("real" in columns and (np.diff(columns["real"].values) != 1).any()):
        raise table.error(table.header, "the header must name both real and imag, or neither")
    if response is None:
        raise table.error(table.header, "the header must name a phase column, or real and imag")
    return Calibration(
        response,
        freq_hz=_frequency(table, columns["freq"]) if "freq" in columns else None,
        delays=_delays(table, columns["delay"]) if "delay" in columns else (),
    )


def _from_bare_rows(table: Table) -> ComplexArray:
    table.refuse_units_outside_header([_GAIN, _PHASE, _NOT_GAIN_AND_PHASE])
    numeric = table.numeric_columns()
    if len(numeric) == 3 and table.counts_rows(numeric[0]):
        numeric = numeric[1:]
    values, no_units = table.numbers(numeric), [""] * len(table.rows)
    if len(numeric) == len(table.rows[0].cells) == 1:
        # gr-doa's phase file lists corrections, which are the response's inverse.
        return np.exp(-1j * np.append(0.0, _radians(table, Column(values[:, 0], no_units))))
    may_be_one_column = all(re.fullmatch(r"-?\d+,\d+", row.text) for row in table.rows)
    may_be_numbered = len(table.rows) > 2 and table.counts_rows(numeric[0])
    if len(numeric) != 2 or may_be_one_column or may_be_numbered:
        raise table.error(
            table.rows[0],
            f"{table.rows[0].text[:60]!r} is not clearly `gain phase` or one phase. "
            "Use decimal points, or add a header such as gain_db,phase_deg",
        )
    if np.allclose(np.hypot(*values.T), 1, atol=1e-3) and abs(values[:, 1]).max() > 0.2:
        raise table.error(
            table.rows[0],
            "these look like real and imaginary parts. Add the header real,imag or gain,phase",
        )
    gain, phase = (Column(column, no_units) for column in values.T)
    return _linear(table, gain) * np.exp(1j * _radians(table, phase))


def _linear(table: Table, gain: Column) -> FloatArray:
    for row, value, unit in zip(table.rows, gain.values, gain.units, strict=True):
        if unit == "db" and abs(value) > _MAX_GAIN_DB:
            raise table.error(row, f"a gain must be within ±{_MAX_GAIN_DB} dB, not {value:g}")
        if unit != "db" and value <= 0:
            raise table.error(
                row,
                f"a linear gain must be above 0, not {value:g}. For dB, head the column gain_db",
            )
    pairs = zip(gain.values, gain.units, strict=True)
    return np.array([10 ** (value / 20) if unit == "db" else value for value, unit in pairs])


def _radians(table: Table, phase: Column) -> FloatArray:
    for row, value, unit in zip(table.rows, phase.values, phase.units, strict=True):
        if not unit and abs(value) > _FULL_TURN:
            raise table.error(
                row,
                f"a phase of {value:g} is over a full turn in radians. "
                "Head the column phase_deg or phase_rad",
            )
    return np.where(np.array(phase.units) == "deg", np.radians(phase.values), phase.values)


def _delays(table: Table, delay: Column) -> tuple[int, ...]:
    for row, value in zip(table.rows, delay.values, strict=True):
        if value != round(value) or abs(value) > 2**31:
            raise table.error(row, f"a delay must be a whole number of samples, not {value:g}")
    return tuple(int(value) for value in delay.values)


def _frequency(table: Table, freq: Column) -> float:
    hertz = freq.values * [_HERTZ[unit] for unit in freq.units]
    for row, value in zip(table.rows, hertz, strict=True):
        if value != hertz[0] or value <= 0:
            raise table.error(
                row, "a calibration is for one frequency, above 0: keep its rows only"
            )
    return float(hertz[0])
