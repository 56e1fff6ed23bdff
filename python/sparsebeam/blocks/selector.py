"""Covariances in, antennas and weights out."""

import time
from collections.abc import Iterator
from typing import Any

import pmt
from numpy.typing import ArrayLike

from ..maths import checks
from ..maths.geometry import Array
from ..maths.types import Samples
from ..solver.inputs import checked_covariances
from ..streaming.background import rest_after
from ..streaming.estimator import Covariance
from ..streaming.planner import Plan, Planner
from .controls import Steered, beam_settings
from .messages import CMD, COVARIANCE, SELECTION, Pmt, read_covariance, selection_fields, to_pmt


class selector(Steered):
    """Publishes a `selection` for the newest covariance; older ones still waiting are dropped.

    A change of settings is solved at once, on the last covariance.

    Args:
        array: the antennas.
        n_active: how many of them to use, L.
        az_deg, el_deg: the wanted direction, or a list with one for each beam.
        stream: also take matrices as M² column-major values, as gr-doa and gr-aoa give them.
        options: any other field of BeamSettings, such as method or calibration.
    """

    def __init__(
        self,
        array: Array,
        n_active: int,
        az_deg: ArrayLike,
        el_deg: ArrayLike = 0.0,
        *,
        stream: bool = False,
        **options: Any,
    ) -> None:
        look = {"n_active": n_active, "az_deg": az_deg, "el_deg": el_deg}
        settings = beam_settings(array, look | options)
        n_inputs = int(checks.flag("stream", stream))
        super().__init__("selector", n_inputs, 0, settings, in_vlen=array.n_antennas**2)
        self.listen(COVARIANCE, self._on_covariance)
        self.message_port_register_out(SELECTION)
        self.plan: Plan | None = None
        self._planner = Planner(self.warn)
        self._covariance: Covariance | None = None
        self._solved_for = settings
        self._stream_freq_hz: float | None = None
        self._woken = False

    def apply(self, changes: dict[str, Any]) -> None:
        super().apply(changes)
        if changes and not self._woken:  # a setter must not solve on its caller's thread
            self._woken = True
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
        self._woken = False
        try:
            super()._on_command(message)
        finally:  # a bad command may be the last of a queue of good ones
            self._solve_again()

    def _solve_again(self) -> None:
        settings = self.settings
        if settings.array.freq_hz != self._solved_for.array.freq_hz:
            self._covariance = None
        if self._covariance and settings is not self._solved_for and not self.nmsgs(CMD):
            self._solve(self._covariance)

    def _on_covariance(self, message: Pmt) -> None:
        waiting = [message, *self._drain(COVARIANCE)]
        # The scheduler empties one port before it turns to the next, and this one may never empty.
        self._covariance, last = None, self._covariance
        for command in self._drain(CMD):
            self.handle_cmd(command)
        for candidate in reversed(waiting):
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
        self._covariance = last

    def _drain(self, port: Pmt) -> Iterator[Pmt]:
        return (self.delete_head_nowait(port) for _ in range(self.nmsgs(port)))

    def _solve(self, covariance: Covariance) -> bool:
        """Returns False if the covariance was of no use."""
        settings = self._solved_for = self.settings
        if settings.freeze:
            return True
        began = time.monotonic()
        plan = self._planner.plan(settings, covariance, self.plan)
        if plan:
            self.plan, self._covariance = plan, covariance
            self.message_port_pub(SELECTION, to_pmt(selection_fields(plan)))
        if self.nmsgs(COVARIANCE):  # already behind, and solving non-stop would starve the streams
            time.sleep(rest_after(time.monotonic() - began))
        return plan is not None
