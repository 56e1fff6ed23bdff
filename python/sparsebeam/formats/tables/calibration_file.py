"""Calibration files: our own JSON, gr-doa's two formats, tables, and arrays."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...calibration.response import Calibration
from ...maths import checks
from ..array_files import read_small_array
from ..atomic import atomic_write, keep_copy, writable_target
from ..paths import PathLike, as_path
from ..text import parse_json_object, read_text
from .calibration_table import parse_calibration

_FORMAT = "sparsebeam-calibration"
_VERSION = 1
_KEYS = ("format", "version", "freq_hz", "time", "quality", "delays", "gain", "phase_rad")


def read_calibration(path: PathLike, n_channels: int | None = None) -> Calibration:
    """Reads any of the formats. With n_channels, a file for another count is refused."""
    values, note = read_small_array(as_path(path), 2 * checks.MAX_ANTENNAS), ""
    if values is not None:
        calibration = _from_array(values, str(path))
    elif re.search(r"^[ \t]*\{", text := read_text(path), re.MULTILINE):
        document = parse_json_object(text, str(path))
        try:
            calibration = _from_document(document)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
    else:
        calibration, n_listed = parse_calibration(text, str(path))
        if len(calibration.response) > n_listed:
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


def replace_calibration(path: PathLike, calibration: Calibration) -> Path | None:
    """Saves it, after copying whatever was at path. Returns the name of that copy."""
    writable_target(path)
    copy = keep_copy(path)
    write_calibration(path, calibration)
    return copy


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


def _from_array(values: NDArray[Any], name: str) -> Calibration:
    if values.dtype.kind != "c" or values.size != max(values.shape, default=1):
        raise ValueError(
            f"{name} must hold one complex gain a channel, not {values.dtype} of shape "
            f"{values.shape}. Save gain * exp(1j * phase)"
        )
    return Calibration(checks.finite_array(f"the calibration in {name}", values.ravel(), complex))
