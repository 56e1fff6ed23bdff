"""Covariances in, antennas and weights out."""

import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import pmt
from numpy.typing import ArrayLike

from ..maths import checks
from ..maths.geometry import Array
from ..maths.types import Samples
from ..solver.inputs import checked_covariances
from ..streaming.adapter import Adapter
from ..streaming.background import is_cancelled, rest_after
from ..streaming.baseline import Changes
from ..streaming.live_tracker import LiveTracker
from ..streaming.planner import Plan, Planner
from ..subspace.covariance import Covariance
from .common import stale
from .common.arguments import (
    BEAM,
    BEAM_KEYS,
    CalibrationLike,
    beam_settings,
)
from .common.messages import (
    CMD,
    COVARIANCE,
    SELECTION,
    Pmt,
    first_power,
    for_window,
    names_a_window,
    read_covariance,
    selection_fields,
    to_pmt,
)
from .common.setters import AimSetters
from .common.steered import Steered

# Working non-stop would starve the streams of Python's lock. After a covariance it pauses for this
# many times the time spent, but briefly, since a change must not wait.
_PAUSE, _LONGEST_PAUSE_S = 3, 0.002
_HEAD_START_S = 0.002  # for adapted weights to reach their reader, before the plan begins
_POLL_S = 0.00025  # for messages, while a plan is put off


class selector(Steered, AimSetters, explains=BEAM):
    """Publishes a `selection` for the newest covariance; older ones still waiting are dropped.

    A change of settings is solved at once, on the last covariance. When an Estimator's windows come
    faster than plans, a new interferer is first nulled on the antennas in use: status "adapted".

    Args:
        stream: also take matrices as M² column-major values, as gr-doa and gr-aoa give them.
        freq_hz: retunes the array.
    """

    adjustable = BEAM_KEYS

    def __init__(
        self,
        array: Array | int,
        n_active: int,
        az_deg: ArrayLike = 0.0,
        el_deg: ArrayLike = 0.0,
        *,
        stream: bool = False,
        method: str = "admm",
        calibration: CalibrationLike = None,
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
        groups: Iterable[ArrayLike] | None = None,
        time_limit_s: float = 1.0,
        check_channels: bool = True,
        follow_rx_freq: bool = True,
        freeze: bool = False,
        track: bool = False,
        reference: int | None = None,
        freq_hz: float | None = None,
    ) -> None:
        settings = beam_settings(locals())
        n_inputs = int(checks.flag("stream", stream))
        super().__init__("selector", n_inputs, 0, settings, in_vlen=len(settings.array) ** 2)
        self.listen(COVARIANCE, self._on_covariance)
        self.message_port_register_out(SELECTION)
        self.plan: Plan | None = None
        self._planner = Planner(self.warn, make_steering=self.make_steering)
        self._tracker, self._selection = LiveTracker(), pmt.PMT_NIL
        self._covariance: Covariance | None = None
        self._solved_for = settings
        self._stream_freq_hz: float | None = None
        self._wake_posted = self._has_run = False
        self._adapter: Adapter | None = None
        self._is_plan_owed = self._is_pressed = False
        self._plan_from = self._idle_since = 0.0
        stale.note_reader(self)

    def begin_stream(self) -> None:
        super().begin_stream()
        self._planner.forget()
        self._tracker = LiveTracker()
        self.plan = self._covariance = self._stream_freq_hz = self._adapter = None
        self._is_plan_owed, self._plan_from = False, 0.0
        if self._has_run:  # the last run may have stopped with windows still on their way
            for message in self._drain(COVARIANCE):
                if not names_a_window(message):
                    self.to_basic_block()._post(COVARIANCE, message)
        self._has_run = True

    def apply(self, changes: dict[str, Any]) -> None:
        super().apply(changes)
        # A setter must not solve on its caller's thread. An empty cmd has the block's own do it.
        if changes and not self._wake_posted:
            self._wake_posted = True
            self.to_basic_block()._post(CMD, pmt.make_dict())

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> tuple[int, int]:
        n_antennas = self.settings.array.n_antennas
        matrices = inputs[0].reshape(-1, n_antennas, n_antennas)
        try:
            self._solve(Covariance(checked_covariances(matrices[-1].T)))
        except ValueError as error:
            self.warn("bad covariance", f"ignored a covariance: {error}")
        return len(matrices), 0

    def _on_command(self, message: Pmt) -> None:
        self._wake_posted = False
        try:
            super()._on_command(message)
        finally:  # a bad command may be the last of a queue of good ones
            self._solve_for_new_settings()
            self._plan_if_owed()

    def _solve_for_new_settings(self) -> None:
        settings = self.settings
        if settings.array.freq_hz != self._solved_for.array.freq_hz:
            self._covariance = None
        if self._covariance and settings is not self._solved_for and not self.nmsgs(CMD):
            self._solve(self._covariance)

    def _on_covariance(self, message: Pmt) -> None:
        began, waiting = time.thread_time(), [message, *self._drain(COVARIANCE)]
        idle_s = time.monotonic() - self._idle_since
        # Whether windows come faster than plans. One for a new scene takes about twice as long.
        self._is_pressed = bool(self.plan and idle_s < 2 * self.plan.seconds)
        self._obey_waiting_commands()
        if len(waiting) > 1 and not self.settings.freeze:
            self._study_pulses(waiting[:-1])
        self._solve_newest(waiting)
        if self._is_pressed:
            time.sleep(min(_PAUSE * (time.thread_time() - began), _LONGEST_PAUSE_S))
        self._plan_if_owed()
        self._idle_since = time.monotonic()

    def _study_pulses(self, dropped: list[Pmt]) -> None:
        """The newest window seldom holds a short pulse, but steps in power among the rest may."""
        before = self._covariance.matrices[0, 0, 0].real if self._covariance else 0.0
        for index in stale.steps_in(before, [first_power(message) for message in dropped]):
            with suppress(ValueError):
                covariance = read_covariance(dropped[index], len(self.settings.array))
                if covariance.freq_hz == self._stream_freq_hz and covariance.matrices.any():
                    self._tracker.study(covariance)

    def _solve_newest(self, waiting: list[Pmt]) -> None:
        for candidate in reversed(waiting):  # the newest that is of any use
            try:
                covariance = read_covariance(candidate, self.settings.array.n_antennas)
            except ValueError as error:
                self.warn("bad covariance", f"ignored a covariance: {error}")
                continue
            if covariance.freq_hz != self._stream_freq_hz:
                self._stream_freq_hz = covariance.freq_hz
                self.follow_radio(covariance.freq_hz)
            if self._solve(covariance):
                return

    def _obey_waiting_commands(self) -> None:
        """The scheduler empties one port before the next, and `covariance` may never empty."""
        # Hidden meanwhile, or each command would be solved on a covariance that is out of date.
        self._covariance, hidden = None, self._covariance
        for command in self._drain(CMD):
            self.deliver(CMD, command)
        self._covariance = hidden

    def _drain(self, port: Pmt) -> Iterator[Pmt]:
        return map(self.gateway.delete_head_nowait, [port] * self.gateway.nmsgs(port))

    def _solve(self, covariance: Covariance) -> bool:
        """Returns False if the covariance was of no use."""
        if (settings := self.settings) is not self._solved_for:
            self._solved_for, self._adapter, self._plan_from = settings, None, 0.0
        if settings.freeze or is_cancelled():
            self._is_plan_owed = False
            return True
        if not covariance.matrices.any():
            self.warn("no solution", "keeping the last weights: the covariance is zero")
            return False
        watched, changes = self._tracker.watch(covariance, settings)
        if changes and self._is_pressed and covariance.mean is not None:
            self._adapt(watched, changes)
        self._is_plan_owed = self._tracker.due
        if not self._is_plan_owed:  # the same scene, so the same selection
            self.message_port_pub(SELECTION, for_window(self._selection, covariance.offset))
        elif time.monotonic() >= self._plan_from and not self._make_plan():
            return False
        self._covariance = covariance
        return True

    def _adapt(self, covariance: Covariance, changes: Changes) -> None:
        """New weights on the same antennas take a fraction of a plan's time."""
        if (adapter := self._adapter) and adapter.baseline is self._tracker.baseline:
            before = adapter.plan
            adapter.adapt(covariance, changes)
            if adapter.plan is not before:
                self._publish(adapter.plan)
                if before is adapter.baseline.plan:  # only once, or no plan might ever come
                    self._plan_from = max(self._plan_from, time.monotonic() + _HEAD_START_S)

    def _plan_if_owed(self) -> None:
        """A plan that was put off must come even if no other covariance does."""
        while self._is_plan_owed and self._covariance and not is_cancelled():
            if self.gateway.nmsgs(COVARIANCE) or self.gateway.nmsgs(CMD):
                return
            if time.monotonic() < self._plan_from:
                time.sleep(_POLL_S)
            else:
                self._make_plan()

    def _make_plan(self) -> bool:
        began, tracker, self._is_plan_owed = time.thread_time(), self._tracker, False
        if plan := self._planner.plan(self._solved_for, tracker.take(), self.plan):
            self._publish(tracker.adopt(plan, self.plan))
            self._adapter = Adapter(tracker.baseline, self.warn) if tracker.baseline else None
            if self._adapter and self._is_pressed:
                self._adapter.baseline.prepare()
        else:
            tracker.hurry()
        if self.gateway.nmsgs(COVARIANCE):
            # Twice the time, since each answer makes work for the block that reads it.
            self._plan_from = time.monotonic() + rest_after(2 * (time.thread_time() - began))
        return plan is not None

    def _publish(self, plan: Plan) -> None:
        self.plan, self._selection = plan, to_pmt(selection_fields(plan))
        self.message_port_pub(SELECTION, self._selection)
