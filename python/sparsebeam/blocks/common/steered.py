"""A block that chooses antennas, and follows the radio's tuning."""

from collections.abc import Collection, Sequence
from typing import Any

from ...settings.beam import BeamSettings
from ...settings.declare import changed
from ...steering.base import Steering
from ...steering.choose import steering_for
from .arguments import SEARCH_KEYS, resolved
from .setters import SearchSetters


class Steered(SearchSetters):
    """A block with BeamSettings. The stream thread reads `settings` once for each call."""

    adjustable: Collection[str] = SEARCH_KEYS

    def __init__(
        self, name: str, n_inputs: int, n_outputs: int, settings: BeamSettings, **vlens: int
    ) -> None:
        self.check(settings)
        super().__init__(name, n_inputs, n_outputs, **vlens)
        self.settings = settings
        self._untagged: dict[str, Any] = {}  # the user's values of the settings that tags changed
        self._report_stale_calibration()

    def make_steering(self, settings: BeamSettings, band_offsets_hz: Sequence[float]) -> Steering:
        """Override it to name the wanted signal in a new way."""
        return steering_for(settings, band_offsets_hz)

    def check(self, settings: BeamSettings) -> None:
        """Raise ValueError if this kind of block cannot use settings that are sound otherwise."""
        self.make_steering(settings, (0.0,))

    def update(self, /, **changes: Any) -> None:
        with self._control_lock:
            super().update(**changes)
            for key in changes:
                self._untagged.pop("array" if key == "freq_hz" else key, None)

    def begin_stream(self) -> None:
        """What tags said held for their own stream only."""
        with self._control_lock:
            self.settings, self._untagged = changed(self.settings, self._untagged), {}

    def apply(self, changes: dict[str, Any]) -> None:
        old = self.settings
        new = changed(old, resolved(changes, old.array))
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
                with self._control_lock:
                    old = self.settings
                    self.apply(changes)
                    for key in ("array" if key == "freq_hz" else key for key in changes):
                        self._untagged.setdefault(key, getattr(old, key))
        except ValueError as error:
            self.warn("bad tag", f"could not follow the stream to {changes}: {error}")

    def _report_stale_calibration(self) -> None:
        calibration, freq_hz = self.settings.calibration, self.settings.array.freq_hz
        if calibration and calibration.is_stale_at(freq_hz):
            self.warn(
                "stale calibration",
                f"the calibration is stale: it was taken at {calibration.freq_hz:.9g} Hz and the "
                f"radio is at {freq_hz:.9g} Hz. Calibrate again",
            )
