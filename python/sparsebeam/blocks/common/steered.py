"""A block that chooses antennas, and follows the radio's tuning."""

from collections.abc import Collection, Sequence
from typing import Any

from ...maths import checks
from ...settings.beam import BeamSettings
from ...settings.declare import changed
from ...steering.base import Steering
from ...steering.choose import steering_for
from .arguments import SEARCH_KEYS, resolved
from .controls import check_keys
from .setters import SearchSetters
from .tags import Event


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
        self._freeze_afterwards: bool | None = None  # not None while the radio calibrates
        self._report_stale_calibration()

    def make_steering(self, settings: BeamSettings, band_offsets_hz: Sequence[float]) -> Steering:
        """Override it to name the wanted signal in a new way."""
        return steering_for(settings, band_offsets_hz)

    def check(self, settings: BeamSettings) -> None:
        """Raise ValueError if this kind of block cannot use settings that are sound otherwise."""
        self.make_steering(settings, (0.0,))

    def update(self, /, **changes: Any) -> None:
        check_keys(changes, self.adjustable)
        with self._control_lock:
            self._apply_under_hold(changes)
            for key in changes:
                self._untagged.pop("array" if key == "freq_hz" else key, None)

    def begin_stream(self) -> None:
        """What tags said held for their own stream only."""
        with self._control_lock:
            self._hold_for_radio(False)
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

    def follow(self, event: Event) -> None:
        """Act on the tags of one sample."""
        if event.calibrating:
            self.warn("calibrating", "the radio is calibrating: the weights are held until it ends")
        if event.calibrating is not None:
            with self._control_lock:
                self._hold_for_radio(event.calibrating)
        self.follow_radio(event.freq_hz, event.freeze)

    def follow_radio(self, freq_hz: float | None = None, freeze: bool | None = None) -> None:
        """Act on what tags or metadata said. Nobody is there to catch an error, so it warns."""
        changes: dict[str, Any] = {}
        if self.settings.follow_rx_freq and freq_hz not in (None, self.settings.array.freq_hz):
            changes["freq_hz"] = freq_hz
        if freeze not in (None, self._own_freeze):
            changes["freeze"] = freeze
        try:
            if changes:
                with self._control_lock:
                    old = {"array": self.settings.array, "freeze": self._own_freeze}
                    self._apply_under_hold(changes)
                    for key in ("array" if key == "freq_hz" else key for key in changes):
                        self._untagged.setdefault(key, old[key])
        except ValueError as error:
            self.warn("bad tag", f"could not follow the stream to {changes}: {error}")

    @property
    def _own_freeze(self) -> bool:
        return self.settings.freeze if self._freeze_afterwards is None else self._freeze_afterwards

    def _hold_for_radio(self, hold: bool) -> None:
        own = self._own_freeze
        self._freeze_afterwards = own if hold else None
        if self.settings.freeze != (hold or own):
            self.settings = changed(self.settings, {"freeze": hold or own})

    def _apply_under_hold(self, changes: dict[str, Any]) -> None:
        """A change of freeze waits until the radio has calibrated."""
        if self._freeze_afterwards is None or "freeze" not in changes:
            self.apply(dict(changes))
        else:
            afterwards = checks.flag("freeze", changes["freeze"])
            self.apply(changes | {"freeze": True})
            self._freeze_afterwards = afterwards

    def _report_stale_calibration(self) -> None:
        calibration, freq_hz = self.settings.calibration, self.settings.array.freq_hz
        if calibration and calibration.is_stale_at(freq_hz):
            self.warn(
                "stale calibration",
                f"the calibration is stale: it was taken at {calibration.freq_hz:.9g} Hz and the "
                f"radio is at {freq_hz:.9g} Hz. Calibrate again",
            )
