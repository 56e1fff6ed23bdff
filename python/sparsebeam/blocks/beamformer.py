"""M streams in, the sparse beam out: estimator, selector and weights in one block."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..maths import checks
from ..maths.geometry import Array
from ..maths.types import Channels, Samples
from ..streaming.combine import combine
from ..streaming.estimator import Estimator
from ..streaming.moments import Moments
from ..streaming.planner import Plan, Planner
from ..streaming.settings import WindowSettings, changed, names_of
from ..streaming.timing import TIMINGS
from .backlog import Backlog
from .base import WORK_DONE
from .controls import BEAM_KEYS, Steered, beam_settings
from .messages import SELECTION, selection_fields, to_pmt
from .outlet import Outlet
from .tags import EventReader, distinct_tags, read_tags


class beamformer(Steered):
    """Chooses n_active antennas and gives their MVDR beam: one output for each direction.

    Each change of weights is published on `selection` and tagged on the output. Until the first
    solution the output is delay-and-sum on the first n_active antennas.

    Args:
        array: the antennas, one input each.
        n_active: how many of them to use, L.
        az_deg, el_deg: the wanted direction, or a list with one for each beam.
        snapshots: samples in a covariance window.
        timing: "live" never holds the stream up. "blockwise" gives each window the weights solved
            from it, so a recording comes out the same on every run.
        calibration: a file, a Calibration, or one complex gain a channel.
        forgetting, skip, clip_level: as for covariance_estimator.
        options: any other field of BeamSettings, such as method or pointing_tolerance_deg.
    """

    adjustable = (*BEAM_KEYS, *names_of(WindowSettings))
    delay = 0  # samples from input to output

    def __init__(
        self,
        array: Array,
        n_active: int,
        az_deg: ArrayLike,
        el_deg: ArrayLike = 0.0,
        snapshots: int = 4096,
        timing: str = "live",
        calibration: Any = None,
        *,
        forgetting: float = 0.0,
        skip: int = 0,
        clip_level: float = 0.0,
        **options: Any,
    ) -> None:
        look = {"n_active": n_active, "az_deg": az_deg, "el_deg": el_deg}
        settings = beam_settings(array, look | {"calibration": calibration} | options)
        window = WindowSettings(snapshots, forgetting, skip, clip_level)
        kind = TIMINGS[checks.one_of("timing", timing, TIMINGS)]
        live, n_beams = timing == "live", settings.n_beams
        super().__init__(type(self).__name__, array.n_antennas, n_beams * live, settings)
        self.message_port_register_out(SELECTION)
        self._backlog = Backlog()
        self._outlet = None if live else Outlet(self, n_beams, self._backlog)
        self.n_outputs = n_beams
        if not live:  # a branch that bypasses this block must hold a window too
            self.reserve_buffers(min(window.snapshots, 2**20))
        self._estimator = Estimator(self.make_moments(), window, self.warn)
        self._timing = kind(self._estimator, self.make_planner(), settings, self._emit)
        self.begin_stream()

    @property
    def plan(self) -> Plan:
        """The antennas and weights now in use."""
        return self._timing.plan

    def make_moments(self) -> Moments:
        return Moments(self.n_inputs)

    def make_planner(self) -> Planner:
        return Planner(self.warn)

    def form_beams(self, channels: Channels, start: int, stop: int, plan: Plan) -> Samples:
        """(beams, stop - start). Every input sample comes here once, in order."""
        beams = np.empty((self.n_outputs, stop - start), np.complex64)
        combine(channels, start, stop, plan.weights[0], beams, self.warn)
        return beams

    def apply(self, changes: dict[str, Any]) -> None:
        window = changed(self._estimator.settings, changes)
        super().apply(changes)
        self._estimator.settings = window

    def begin_stream(self) -> None:
        self._timing.restart(self.settings)
        self._backlog.clear()
        self._events = EventReader(self)
        self._announced = self.plan
        self._taken = 0

    def to_basic_block(self) -> Any:
        return self._outlet.pair if self._outlet else super().to_basic_block()

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> tuple[int, int]:
        if not self._outlet:
            count = min(len(inputs[0]), len(outputs[0]))
            self._take(inputs, count)
            return count, self._backlog.write(self, outputs)
        if self._outlet.ended:
            return 0, WORK_DONE
        if not self._backlog.wait_until_below(self.batch, timeout_s=0.1):
            return 0, 0
        self._take(inputs, len(inputs[0]))
        self._outlet.wake()
        return len(inputs[0]), 0

    def stop(self) -> bool:
        ended = self.detail().done()
        try:
            self._timing.stop(ended)
        finally:
            if self._outlet:
                self._outlet.wake(ending=ended)
        return super().stop()

    def _take(self, inputs: list[Samples], count: int) -> None:
        timing, offset, start = self._timing, self._taken, 0
        tags = read_tags(self, count)
        for index, tag in distinct_tags(tags):
            self._backlog.put_tag(offset + index + self.delay, tag.key, tag.value, tag.srcid)
        timing.use(self.settings)
        for event in self._events.events(tags, offset):
            if event.index > start:
                timing.push(inputs, start, event.index, offset)
            start = event.index
            if event.gap:
                timing.end_window()
            self.follow_radio(event.freq_hz, event.freeze)
            timing.use(self.settings)
        timing.push(inputs, start, count, offset)
        self._taken += count

    def _emit(self, channels: Channels, start: int, stop: int, plan: Plan) -> None:
        self._announce(plan)
        self._backlog.put_beams(self.form_beams(channels, start, stop, plan))

    def _announce(self, plan: Plan) -> None:
        old, self._announced = self._announced, plan
        if plan is old or (plan.power is None and np.array_equal(plan.weights, old.weights)):
            return
        message = to_pmt(selection_fields(plan) | {"offset": self._backlog.formed + self.delay})
        self._backlog.put_selection(message, self.alias_pmt(), self.delay)
