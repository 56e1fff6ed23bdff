"""L streams from behind an antenna switch in, the beam of the best L of M antennas out."""

from collections.abc import Iterable
from typing import Any

import pmt
from numpy.typing import ArrayLike

from ..maths import checks
from ..maths.geometry import Array
from ..maths.types import Samples
from ..settings.beam import BeamSettings
from ..settings.declare import changed, declared
from ..streaming.planner import Plan
from ..switching.controller import Controller
from ..switching.protocol import Command, Report
from ..switching.settings import SHORT_BATCH, SwitchSettings, wiring
from .common.arguments import (
    BEAM,
    BEAM_KEYS,
    WINDOW,
    CalibrationLike,
    beam_settings,
    load_calibration,
    window_settings,
)
from .common.base import WINDOWS_A_CALL
from .common.messages import SELECTION, Pmt, selection_fields, to_pmt
from .common.setters import AimSetters, WindowSetters
from .common.steered import Steered
from .common.switch_messages import SWITCH, command_message, read_report
from .common.tags import EventReader, forward_tags, read_tags

_SWITCHING = declared(SwitchSettings)


class switched_beamformer(Steered, AimSetters, WindowSetters, explains=BEAM | WINDOW | _SWITCHING):
    """Sounds the array through a switch, holds the best subset, and keeps adapting its weights.

    Join `switch` to an rf_switch or a usrp_switch, and that block's streams to the inputs. Each
    change of the held subset's weights is published on `selection` and tagged on the output.

    Args:
        n_active: the number of receivers, L: one input each.
        groups: for each receiver, the antennas that it can reach. None is a full crossbar.
        calibration: of the M antennas, up to the switch.
        freq_hz: retunes the array.
    """

    preferred_batch = SHORT_BATCH
    adjustable = (*BEAM_KEYS, *WINDOW, *_SWITCHING, "sound")

    def __init__(
        self,
        array: Array | int,
        n_active: int,
        az_deg: ArrayLike = 0.0,
        el_deg: ArrayLike = 0.0,
        *,
        calibration: CalibrationLike = None,
        groups: Iterable[ArrayLike] | None = None,
        dwell: int = 1024,
        settling: int = 64,
        interval: int = 1000000,
        lead: int = 10000,
        degrade_db: float = 1.0,
        receiver_calibration: CalibrationLike = None,
        background: bool = False,
        snapshots: int = 4096,
        forgetting: float = 0.0,
        skip: int = 0,
        clip_level: float = 0.0,
        method: str = "admm",
        steering: ArrayLike | None = None,
        null_az_deg: ArrayLike = (),
        null_el_deg: ArrayLike = 0.0,
        robust: bool = True,
        pointing_tolerance_deg: float = 3.0,
        phase_tolerance_deg: float = 10.0,
        gain_tolerance_db: float = 1.0,
        hysteresis_db: float = 0.3,
        loading: float = 0.0,
        include: ArrayLike = (),
        exclude: ArrayLike = (),
        time_limit_s: float = 1.0,
        check_channels: bool = True,
        follow_rx_freq: bool = True,
        freeze: bool = False,
        track: bool = False,
        reference: int | None = None,
        freq_hz: float | None = None,
    ) -> None:
        arguments = locals()
        settings, window = beam_settings(arguments), window_settings(arguments)
        n_receivers = settings.n_active
        receivers = load_calibration(receiver_calibration, n_receivers)
        switching = SwitchSettings(
            n_receivers, dwell, settling, interval, lead, degrade_db, receivers, background
        )
        self._wiring = wiring(len(settings.array), n_receivers, settings.groups)
        super().__init__("switched_beamformer", n_receivers, settings.n_beams, settings)
        self.message_port_register_out(SWITCH)
        self.message_port_register_out(SELECTION)
        self.switching, self._window = switching, window
        self._sound_now = False
        self._reset()
        self._report_stale_receivers()

    @property
    def plan(self) -> Plan:
        """The subset chosen last, and its newest weights."""
        return self._controller.plan

    @property
    def soundings(self) -> int:
        """How many have begun in this run."""
        return self._controller.strategy.soundings

    def sound(self) -> None:
        """Sound the array again now. Safe from any thread."""
        self.update(sound=True)

    def set_sound(self, value: bool) -> None:
        """True is `sound()`."""
        self.update(sound=value)

    def set_dwell(self, value: int) -> None:
        """Dwell (samples): 0 to 281474976710656."""
        self.update(dwell=value)

    def set_settling(self, value: int) -> None:
        """Settling (samples): 0 to 281474976710656."""
        self.update(settling=value)

    def set_interval(self, value: int) -> None:
        """Interval (samples): 0 to 281474976710656."""
        self.update(interval=value)

    def set_lead(self, value: int) -> None:
        """Lead (samples): 0 to 281474976710656."""
        self.update(lead=value)

    def set_degrade_db(self, value: float) -> None:
        """Sound on a Change of (dB): 0 to 100."""
        self.update(degrade_db=value)

    def set_receiver_calibration(self, value: CalibrationLike) -> None:
        """Receiver Calibration: a file, a Calibration or L complex gains."""
        self.update(receiver_calibration=value)

    def set_background(self, value: bool) -> None:
        """Solve Beside the Stream: True or False."""
        self.update(background=value)

    def check(self, settings: BeamSettings) -> None:
        super().check(settings)
        if wiring(settings.array.n_antennas, settings.n_active, settings.groups) != self._wiring:
            raise ValueError("n_active and groups describe the wiring, and cannot change")

    def apply(self, changes: dict[str, Any]) -> None:
        changes = self._with_calibration_placed(changes)
        if (key := "receiver_calibration") in changes:
            changes = changes | {key: load_calibration(changes[key], self.n_inputs)}
        switching = changed(self.switching, changes)
        window = changed(self._window, changes)
        sound = checks.flag("sound", changes.get("sound", False))
        super().apply(changes)
        self.switching, self._window = switching, window
        if sound:
            self._sound_now = True
        self._report_stale_receivers()

    def most_at_once(self) -> int:
        return WINDOWS_A_CALL * self._window.snapshots

    def begin_stream(self) -> None:
        super().begin_stream()
        # No block works before all have started, so the switch has this before its first sample.
        self._reset()
        self._controller.begin()

    def start(self) -> bool:
        self._controller.hear(Report(None))  # unlock() empties the buffers, tags and all
        return super().start()

    def stop(self) -> bool:
        self._controller.strategy.close()
        return super().stop()

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> tuple[int, int]:
        controller, count = self._controller, min(len(inputs[0]), len(outputs[0]))
        self._call_began_at = controller.position
        tags = read_tags(self, count)
        forward_tags(self, tags)
        events = {event.index: event for event in self._events.events(tags, controller.position)}
        reports = {i: t.value for i, port, t in tags if not port and pmt.equal(t.key, SWITCH)}
        if events and (rate := self._events.rate):
            controller.strategy.requests.expect_radio(rate)
        self._use_settings()
        start = 0
        for index in sorted({*events, *reports}):
            controller.push(inputs, start, index, outputs)
            start = index
            if event := events.get(index):
                if event.gap:  # a tag may have gone with the samples
                    controller.hear(Report(None))
                self.follow(event)
                self._use_settings()
            if index in reports:
                controller.hear(self._read(reports[index]))
        controller.push(inputs, start, count, outputs)
        return count, count

    def _with_calibration_placed(self, changes: dict[str, Any]) -> dict[str, Any]:
        """A calibrator on the L streams has measured the receivers, not the antennas."""
        given = changes.get("calibration")
        count = len(given.get("response", ())) if isinstance(given, dict) else 0
        if count == self.n_inputs < self.settings.array.n_antennas:
            changes = dict(changes)
            changes["receiver_calibration"] = changes.pop("calibration")
        return changes

    def _report_stale_receivers(self) -> None:
        calibration = self.switching.receiver_calibration
        if calibration and calibration.is_stale_at(self.settings.array.freq_hz):
            self.warn("stale receivers", "receiver_calibration was taken at another frequency")

    def _reset(self) -> None:
        settings = self.settings, self.switching, self._window
        self._controller = Controller(
            *settings, self._send, self._announce, self.warn, self.make_steering
        )
        self._events = EventReader(self)

    def _use_settings(self) -> None:
        controller = self._controller
        controller.use(self.settings, self.switching, self._window)
        if self._sound_now:
            self._sound_now = False
            controller.strategy.sound(controller.position, urgent=True)

    def _read(self, value: Pmt) -> Report:
        try:
            return read_report(value, self._wiring)
        except ValueError as error:
            self.warn("bad tag", f"a `switch` tag does not fit this block's groups: {error}")
            return Report(None)

    def _send(self, command: Command) -> None:
        self.message_port_pub(SWITCH, command_message(command))

    def _announce(self, plan: Plan, position: int) -> None:
        message = to_pmt(selection_fields(plan) | {"offset": position, "soundings": self.soundings})
        self.message_port_pub(SELECTION, message)
        self.tag_outputs(position - self._call_began_at, SELECTION, message, self.alias_pmt())
