"""M streams of one reference in, each channel's gain and phase out."""

import os
from dataclasses import replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..calibration.capture import Aligner, Capture, ReferenceSettings
from ..calibration.delays import describe_delays
from ..calibration.reference_fit import (
    FEWEST_SAMPLES,
    MAX_DELAY,
    MIN_QUALITY,
    ReferenceFit,
    fit_reference,
)
from ..calibration.response import Calibration
from ..formats.tables.calibration_file import replace_calibration, write_calibration
from ..maths import checks
from ..maths.geometry import Array
from ..maths.health import describe
from ..maths.metrics import decibels
from ..maths.types import Samples
from ..settings.declare import declared
from .common.controls import Controlled
from .common.messages import calibration_message, to_pmt
from .common.tags import EventReader, read_tags

CALIBRATION = pmt.intern("calibration")
REPORT = pmt.intern("report")
_REFERENCE = declared(ReferenceSettings)


class calibrator(Controlled, explains=_REFERENCE):
    """Measures each channel against a common reference, on start or when told to `calibrate`.

    Every measurement gives a `report`. A good one also goes out on `calibration`, which connects
    to the `cmd` of a Beamformer or Selector. The attributes of those names keep the latest.

    Args:
        n_channels: the number of inputs, M.
        on_start: measure when the stream begins.
        max_delay: the largest delay between channels to look for, in samples.
        pass_through: give M outputs with the delays taken out. Gains and phases stay as they are.
        keep_better: refuse a measurement that shows a second source, if the last at this
            frequency showed none.
    """

    adjustable = ("calibrate", *_REFERENCE)

    def __init__(
        self,
        n_channels: int,
        snapshots: int = 8192,
        *,
        array: Array | None = None,
        az_deg: float = 0.0,
        el_deg: float = 0.0,
        on_start: bool = True,
        settle: int = 4096,
        min_quality: float = MIN_QUALITY,
        max_delay: int = MAX_DELAY,
        pass_through: bool = False,
        path: str | os.PathLike[str] | None = None,
        freq_hz: float | None = None,
        keep_better: bool = True,
    ) -> None:
        settings = ReferenceSettings(
            n_channels, snapshots, array, az_deg, el_deg, settle, min_quality, path, None
        )
        self.settings = _changed(settings, {"array": array, "freq_hz": freq_hz})
        self._on_start = checks.flag("on_start", on_start)
        self._keeps_better = checks.flag("keep_better", keep_better)
        self._max_delay = checks.whole_number("max_delay", max_delay, 0, 2**16)
        n_outputs = int(n_channels) * checks.flag("pass_through", pass_through)
        super().__init__("calibrator", int(n_channels), n_outputs)
        self.message_port_register_out(CALIBRATION)
        self.message_port_register_out(REPORT)
        if pass_through:
            self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        self.calibration: Calibration | None = None
        self.report: dict[str, Any] | None = None
        self._was_clean = False  # the calibration in force showed no second source
        self._saved: tuple[object, Calibration] | None = None  # where, and what
        self._requested = False
        self._untagged: dict[str, Any] = {}
        self.begin_stream()

    def calibrate(self) -> None:
        """Measure, after the settling time. Safe from any thread, and returns at once."""
        self.update(calibrate=True)

    def set_calibrate(self, value: bool) -> None:
        """True is `calibrate()`."""
        self.update(calibrate=value)

    def set_snapshots(self, value: int) -> None:
        """Snapshots: 256 to 16777216 over all channels."""
        self.update(snapshots=value)

    def set_array(self, value: Array | None) -> None:
        """Array: an Array of M antennas."""
        self.update(array=value)

    def set_az_deg(self, value: float) -> None:
        """Source Azimuth (deg): any angle."""
        self.update(az_deg=value)

    def set_el_deg(self, value: float) -> None:
        """Source Elevation (deg): -90 to 90."""
        self.update(el_deg=value)

    def set_settle(self, value: int) -> None:
        """Settling (samples): 0 or more."""
        self.update(settle=value)

    def set_min_quality(self, value: float) -> None:
        """Minimum Quality: 0 to below 1."""
        self.update(min_quality=value)

    def set_path(self, value: str | os.PathLike[str] | None) -> None:
        """Save To: a file name."""
        self.update(path=value)

    def set_freq_hz(self, value: float | None) -> None:
        """Frequency (Hz): above 0."""
        self.update(freq_hz=value)

    def apply(self, changes: dict[str, Any]) -> None:
        request = changes.pop("calibrate", False)
        requested = request is None or checks.flag("calibrate", request)
        self.settings = _changed(self.settings, changes)
        self._requested |= requested
        if changes.keys() & {"array", "freq_hz"}:
            self._untagged = {}

    def begin_stream(self) -> None:
        with self._control_lock:  # what a tag said held for its own stream only
            self.settings, self._untagged = _changed(self.settings, self._untagged), {}
        self._events = EventReader(self)
        self._aligner = Aligner(self.n_inputs, 2 * self._max_delay * bool(self.n_outputs))
        self._capture = Capture(self.settings) if self._on_start else None

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> tuple[int, int]:
        count = min(len(ports[0]) for ports in (inputs, outputs) if ports)
        if outputs:
            if self._capture:  # so that a correction starts on the sample after its measurement
                count = min(count, self._capture.missing)
            self._aligner.copy(inputs, outputs, count)
        offset, start = self.n_read, 0
        for event in self._events.events(read_tags(self, count), offset):
            self._gather(inputs, start, event.index, offset)
            start = event.index
            if event.gap and self._capture:
                self._capture.discard()
            if event.freq_hz not in (None, self.settings.freq_hz):
                before = {"array": self.settings.array, "freq_hz": self.settings.freq_hz}
                untagged = self._untagged or before
                self.update(freq_hz=event.freq_hz)
                self._untagged = untagged
        self._gather(inputs, start, count, offset)
        return count, count

    def stop(self) -> bool:
        if self.input_ended() and (capture := self._capture):
            if capture.samples.shape[1] >= FEWEST_SAMPLES:
                self._finish(capture)
            else:
                self._log.warn("not calibrated: the stream ended too soon. Lower settle")
        return super().stop()

    def _gather(self, inputs: list[Samples], start: int, stop: int, offset: int) -> None:
        with self._control_lock:
            if self._requested or (self._capture and self._capture.settings is not self.settings):
                self._capture, self._requested = Capture(self.settings), False
        if capture := self._capture:
            capture.feed(inputs, start, stop, offset)
            if capture.full:
                self._finish(capture)

    def _finish(self, capture: Capture) -> None:
        # On the stream's own thread: a finite flowgraph then cannot end before the result is out.
        self._capture, settings = None, capture.settings
        fit = fit_reference(
            capture.samples,
            settings.steering,
            min_quality=settings.min_quality,
            max_delay=self._max_delay,
            expected_delays=self._aligner.delays,
        )
        time = datetime.now(timezone.utc).isoformat(timespec="seconds")
        is_worse = self._is_worse(fit, settings.freq_hz)
        if fit.faults:
            summary = f"refused, quality {fit.quality:.2f}"
            problems = [describe(fit.faults)]
        elif is_worse:
            summary, problems = "refused: the earlier calibration was cleaner, and stays", []
        else:
            summary = f"calibrated, quality {fit.quality:.3f}"
            calibration = fit.as_calibration(settings.freq_hz, time)
            problems = self._adopt(calibration)
            self._was_clean = not fit.second_source
            if self.n_outputs and any(fit.delays):
                summary += f"; corrected: {describe_delays(fit.delays)}"
            try:
                if settings.path and (copy := self._save(calibration, settings.path)):
                    summary += f"; the older file is now {copy}"
            except (OSError, ValueError) as error:
                problems.append(f"not saved: {error}")
        if fit.second_source:
            problems.append(fit.second_source_warning)
        status = "; ".join([summary, *problems])
        (self._log.warn if problems else self._log.info)(status)
        when = {"freq_hz": settings.freq_hz, "time": time, "offset": capture.offset}
        self.report = _report_fields(fit, not (fit.faults or is_worse)) | when | {"status": status}
        self.message_port_pub(REPORT, to_pmt(self.report))

    def _is_worse(self, fit: ReferenceFit, freq_hz: float | None) -> bool:
        """Quality cannot tell: a jammer far above the reference fits as well as the reference."""
        is_in_force = self.calibration is not None and not self.calibration.is_stale_at(freq_hz)
        return self._keeps_better and is_in_force and self._was_clean and fit.second_source > 0

    def _adopt(self, calibration: Calibration) -> list[str]:
        """Publish and correct. Returns what the user should be warned of."""
        self.calibration, problems = calibration, []
        self.message_port_pub(CALIBRATION, calibration_message(calibration))
        if self.n_outputs:
            self._aligner.delays = calibration.delays or (0,) * self.n_inputs
        elif any(calibration.delays):
            problems.append(f"{describe_delays(calibration.delays)}: correct it with pass_through")
        return problems

    def _save(self, calibration: Calibration, path: str | os.PathLike[str]) -> Path | None:
        """Returns the copy of the older file. Routine repeats leave none, or they would pile up."""
        copy = None
        if self._saved and self._saved[0] == path and calibration.is_as_good_as(self._saved[1]):
            write_calibration(path, calibration)
        else:
            copy = replace_calibration(path, calibration)
        self._saved = path, calibration
        return copy


def _changed(settings: ReferenceSettings, changes: dict[str, Any]) -> ReferenceSettings:
    """A checked copy whose array and frequency agree. The same object if nothing differs."""
    new = replace(settings, **changes)
    if new.array and "array" in changes and not changes.get("freq_hz"):
        new = replace(new, freq_hz=new.array.freq_hz or new.freq_hz)
    if new.array and new.freq_hz and new.freq_hz != new.array.freq_hz:
        new = replace(new, array=new.array.retuned(new.freq_hz))
    return settings if vars(new) == vars(settings) else new


def _report_fields(fit: ReferenceFit, is_accepted: bool) -> dict[str, Any]:
    fields = {
        "accepted": is_accepted,
        "quality": fit.quality,
        "channel_quality": fit.channel_quality,
        "faults": fit.faults or None,
    }
    if not is_accepted:
        return fields
    return fields | {
        "gain_db": decibels(abs(fit.response) ** 2),
        "phase_deg": np.angle(fit.response, deg=True),
        "delays": np.array(fit.delays),
        "delays_measured": fit.delays_measured,
    }
