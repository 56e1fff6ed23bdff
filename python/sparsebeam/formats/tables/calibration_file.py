"""Calibration files: our own JSON, gr-doa's two formats, and tables of gain and phase."""

import json
import re
from typing import Any

import numpy as np

from ...calibration.response import Calibration
from ...maths import checks
from ...maths.types import ComplexArray, FloatArray
from ..atomic import atomic_write
from ..paths import PathLike
from ..text import parse_json_object, read_text
from .labels import Quantity
from .table import Column, Table, parse_table

_FORMAT = "sparsebeam-calibration"
_VERSION = 1
_KEYS = ("format", "version", "freq_hz", "time", "quality", "delays", "gain", "phase_rad")
_QUANTITIES = {
    "gain": Quantity(("gain", "amplitude", "amp", "magnitude", "mag"), ("db", "linear"), "db"),
    "phase": Quantity(("phase", "phi", "angle"), ("deg", "rad"), "deg|degrees?|°"),
}
_MAX_GAIN_DB = 200
_FULL_TURN = 6.3  # 2π, however it was rounded


def read_calibration(path: PathLike, n_channels: int | None = None) -> Calibration:
    """Reads any of the formats. With n_channels, a file for another count is refused."""
    text = read_text(path)
    note = ""
    if re.search(r"^[ \t]*\{", text, re.MULTILINE):
        document = parse_json_object(text, str(path))
        try:
            calibration = _from_document(document)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
    else:
        table = parse_table(text, str(path), _QUANTITIES)
        calibration = Calibration(_from_table(table))
        if len(calibration.response) > len(table.rows):
            note = " (a gr-doa phase file has no line for channel 0)"
    count = len(calibration.response)
    if n_channels is not None and count != n_channels:
        raise ValueError(f"{path} calibrates {count} channels{note}, but there are {n_channels}")
    return calibration


def write_calibration(path: PathLike, calibration: Calibration) -> None:
    """Saves as JSON. If that fails, an older file at path stays as it was."""
    document = {
        "format": _FORMAT,
        "version": _VERSION,
        "freq_hz": None if calibration.freq_hz is None else float(calibration.freq_hz),
        "time": calibration.time,
        "quality": None if calibration.quality is None else float(calibration.quality),
        "delays": [int(delay) for delay in calibration.delays],
        "gain": np.abs(calibration.response).tolist(),
        "phase_rad": np.angle(calibration.response).tolist(),
    }
    with atomic_write(path) as file:
        file.write(json.dumps(document, indent=2, allow_nan=False).encode() + b"\n")


def _from_document(document: dict[str, Any]) -> Calibration:
    if document.get("format") != _FORMAT:
        raise ValueError(f'not a calibration file: "format" must be "{_FORMAT}"')
    if document.get("version") != _VERSION:
        raise ValueError(f"version must be {_VERSION}, not {document.get('version')!r}")
    for key in document.keys() - _KEYS:
        raise ValueError(f"{key!r} is not one of {', '.join(_KEYS)}")
    gain = checks.finite_array("gain", document.get("gain"), np.float64)
    phase = checks.finite_array("phase_rad", document.get("phase_rad"), np.float64)
    if gain.ndim != 1 or gain.shape != phase.shape or (gain < 0).any():
        raise ValueError("gain and phase_rad must be lists of one length, and no gain negative")
    checks.antenna_count("the number of channels", len(gain))
    time, quality, delays = (document.get(key) for key in ("time", "quality", "delays"))
    if not isinstance(time, str | None):
        raise ValueError(f"time must be ISO 8601 text, not {time!r}")
    if delays and not (isinstance(delays, list) and len(delays) == len(gain)):
        raise ValueError("delays must be empty or list one whole number a channel")
    return Calibration(
        gain * np.exp(1j * phase),
        freq_hz=document.get("freq_hz"),
        time=time,
        quality=None if quality is None else checks.number("quality", quality),
        delays=tuple(checks.whole_number("a delay", d, -(2**31), 2**31) for d in delays or ()),
    )


def _from_table(table: Table) -> ComplexArray:
    if table.header is None:
        return _from_bare_rows(table)
    columns = table.named_columns(_QUANTITIES)
    if "phase" not in columns:
        raise table.error(table.header, "the header must name a phase column")
    gain = _linear(table, columns["gain"]) if "gain" in columns else 1.0
    return gain * np.exp(1j * _radians(table, columns["phase"]))


def _from_bare_rows(table: Table) -> ComplexArray:
    table.refuse_units_outside_header(list(_QUANTITIES.values()))
    numeric = table.numeric_columns()
    if len(numeric) == 3 and table.counts_rows(numeric[0]):
        numeric = numeric[1:]
    values = table.numbers(numeric)
    if len(numeric) == len(table.rows[0].cells) == 1:
        # gr-doa's phase file lists corrections, which are the response's inverse.
        return np.exp(-1j * np.append(0.0, _radians(table, Column(values[:, 0], ""))))
    may_be_one_column = all(re.fullmatch(r"-?\d+,\d+", row.text) for row in table.rows)
    may_be_numbered = len(table.rows) > 2 and table.counts_rows(numeric[0])
    if len(numeric) != 2 or may_be_one_column or may_be_numbered:
        raise table.error(
            table.rows[0],
            f"{table.rows[0].text[:60]!r} is not clearly `gain phase` or one phase. "
            "Use decimal points, or add a header such as gain_db,phase_deg",
        )
    gain, phase = (Column(column, "") for column in values.T)
    return _linear(table, gain) * np.exp(1j * _radians(table, phase))


def _linear(table: Table, gain: Column) -> FloatArray:
    for row, value in zip(table.rows, gain.values, strict=True):
        if gain.unit == "db" and abs(value) > _MAX_GAIN_DB:
            raise table.error(row, f"a gain must be within ±{_MAX_GAIN_DB} dB, not {value:g}")
        if gain.unit != "db" and value <= 0:
            raise table.error(
                row,
                f"a linear gain must be above 0, not {value:g}. For dB, head the column gain_db",
            )
    return 10 ** (gain.values / 20) if gain.unit == "db" else gain.values


def _radians(table: Table, phase: Column) -> FloatArray:
    for row, value in zip(table.rows, phase.values, strict=True):
        if not phase.unit and abs(value) > _FULL_TURN:
            raise table.error(
                row,
                f"a phase of {value:g} is over a full turn in radians. "
                "Head the column phase_deg or phase_rad",
            )
    return np.radians(phase.values) if phase.unit == "deg" else phase.values
