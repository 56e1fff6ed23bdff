"""Changing a running block: by setter from any thread, or by cmd message."""

import os
import threading
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from ..formats.calibration_file import read_calibration
from ..maths.calibration import Calibration
from ..maths.geometry import Array, checked_array
from ..streaming.settings import BeamSettings, changed, names_of
from .base import Block
from .messages import CMD, Pmt, calibration_of, read_dict

BEAM_KEYS = (*names_of(BeamSettings), "freq_hz")


def _setter(key: str) -> Callable[["Controlled", Any], None]:
    def setter(self: "Controlled", value: Any) -> None:
        self.update(**{key: value})

    setter.__name__ = f"set_{key}"
    setter.__doc__ = f"Change {key}. Safe from any thread; a bad value raises ValueError."
    return setter


class Controlled(Block):
    """Each name in `adjustable` gets a cmd key and a setter: set_x(1) is update(x=1)."""

    adjustable: Collection[str] = ()

    def __init_subclass__(cls) -> None:
        for key in cls.adjustable:
            if not hasattr(cls, f"set_{key}"):
                setattr(cls, f"set_{key}", _setter(key))

    def __init__(self, name: str, n_inputs: int, n_outputs: int, **vlens: int) -> None:
        super().__init__(name, n_inputs, n_outputs, **vlens)
        self._control_lock = threading.RLock()
        self.listen(CMD, self._on_command)

    def update(self, /, **changes: Any) -> None:
        """Change several settings at once. If any is bad, raises ValueError and changes none."""
        check_keys(changes, self.adjustable)
        with self._control_lock:
            self.apply(changes)

    def apply(self, changes: dict[str, Any]) -> None:
        """Check the changes, then store them where the stream thread will see them."""
        raise NotImplementedError

    def _on_command(self, message: Pmt) -> None:
        self.update(**read_dict(message))


class Steered(Controlled):
    """A block with BeamSettings. The stream thread reads `settings` once for each call."""

    adjustable: Collection[str] = BEAM_KEYS

    def __init__(
        self, name: str, n_inputs: int, n_outputs: int, settings: BeamSettings, **vlens: int
    ) -> None:
        self.check(settings)
        super().__init__(name, n_inputs, n_outputs, **vlens)
        self.settings = settings
        self._report_stale_calibration()

    def check(self, settings: BeamSettings) -> None:
        """Raise ValueError if this kind of block cannot use settings that are sound otherwise."""

    def apply(self, changes: dict[str, Any]) -> None:
        old = self.settings
        new = changed(old, _resolved(changes, old.array))
        if new.array.n_antennas != old.array.n_antennas:
            raise ValueError(f"array must keep its {old.array.n_antennas} antennas")
        if self.n_outputs and new.n_beams != old.n_beams:
            raise ValueError(f"az_deg must keep its {old.n_beams} beams: each has an output port")
        self.check(new)
        self.settings = new
        self._report_stale_calibration()

    def follow_radio(self, freq_hz: float | None = None, freeze: bool | None = None) -> None:
        """Act on what tags or metadata said. Nobody is there to catch an error, so it warns."""
        changes: dict[str, Any] = {}
        if self.settings.follow_rx_freq and freq_hz not in (None, self.settings.array.freq_hz):
            changes["freq_hz"] = freq_hz
        if freeze not in (None, self.settings.freeze):
            changes["freeze"] = freeze
        try:
            if changes:
                self.update(**changes)
        except ValueError as error:
            self.warn("bad tag", f"could not follow the stream to {changes}: {error}")

    def _report_stale_calibration(self) -> None:
        calibration, freq_hz = self.settings.calibration, self.settings.array.freq_hz
        if self.settings.calibration_is_stale and calibration:
            self.warn(
                "stale calibration",
                f"the calibration is stale: it was taken at {calibration.freq_hz:.9g} Hz and the "
                f"radio is at {freq_hz:.9g} Hz. Calibrate again",
            )


def beam_settings(array: Array, options: dict[str, Any]) -> BeamSettings:
    """A constructor's arguments as BeamSettings."""
    check_keys(options, BEAM_KEYS)
    return BeamSettings(**{"array": array, **_resolved(options, checked_array(array))})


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


def check_keys(given: Collection[str], allowed: Collection[str]) -> None:
    for key in given:
        if key not in allowed:
            raise ValueError(f"there is no setting {key!r:.40}; there are {', '.join(allowed)}")


def _resolved(changes: dict[str, Any], array: Array) -> dict[str, Any]:
    """The changes in the terms of BeamSettings."""
    changes = dict(changes)
    if "calibration" in changes:
        changes["calibration"] = load_calibration(changes["calibration"], array.n_antennas)
    if "freq_hz" in changes:
        array = checked_array(changes.get("array", array))
        changes["array"] = array.retuned(changes.pop("freq_hz"))
    return changes
