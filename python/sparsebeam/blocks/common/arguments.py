"""From what a user passes to a block to its settings."""

import os
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...calibration.response import Calibration
from ...formats.tables.calibration_file import read_calibration
from ...maths.geometry import Array, checked_array
from ...settings.beam import BeamSettings
from ...settings.declare import declared, picked
from ...settings.window import WindowSettings
from .messages import calibration_of

CalibrationLike = Calibration | str | os.PathLike[str] | ArrayLike | None

BEAM = declared(BeamSettings)
WINDOW = declared(WindowSettings)
BEAM_KEYS = (*BEAM, "freq_hz")
# Those that say how antennas are chosen, whichever way the wanted signal is named.
SEARCH_KEYS = (
    *("n_active", "method", "time_limit_s", "hysteresis_db", "loading"),
    *("include", "exclude", "groups", "check_channels", "freeze"),
)


def beam_settings(arguments: Mapping[str, Any]) -> BeamSettings:
    """Those of a constructor's arguments that are BeamSettings."""
    given = picked(BEAM if arguments.get("freq_hz") is None else BEAM_KEYS, arguments)
    if isinstance(given["array"], Integral):
        given["array"] = Array.unplaced(int(given["array"]))
    return BeamSettings(**resolved(given, checked_array(given["array"])))


def window_settings(arguments: Mapping[str, Any]) -> WindowSettings:
    return WindowSettings(**picked(WINDOW, arguments))


def resolved(changes: dict[str, Any], array: Array) -> dict[str, Any]:
    """The changes in the terms of BeamSettings."""
    changes = dict(changes)
    if "calibration" in changes:
        changes["calibration"] = load_calibration(changes["calibration"], array.n_antennas)
    if "freq_hz" in changes:
        array = checked_array(changes.get("array", array))
        changes["array"] = array.retuned(changes.pop("freq_hz"))
    return changes


def load_calibration(value: Any, n_channels: int) -> Calibration | None:
    """From a Calibration, a file, one complex gain a channel, or a message. Empty means none."""
    if value is None or isinstance(value, Calibration):
        return value
    if isinstance(value, str | os.PathLike):
        try:
            return read_calibration(value, n_channels) if value != "" else None
        except OSError as error:
            raise ValueError(f"calibration file {value}: {error.strerror}") from None
    if isinstance(value, dict):
        return calibration_of(value)
    return Calibration(value) if np.size(value) else None
