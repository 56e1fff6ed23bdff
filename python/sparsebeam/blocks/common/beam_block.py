"""What every block that turns M streams into beams does: windows, plans, tags and messages."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ...frontend.faults import FaultMonitor
from ...maths import checks
from ...maths.types import Channels, Samples
from ...settings.beam import BeamSettings
from ...settings.declare import changed
from ...settings.window import WindowSettings
from ...streaming.blockwise import Blockwise
from ...streaming.estimator import Estimator
from ...streaming.live import Live
from ...streaming.moments import SAMPLES_FOR_STEERING
from ...streaming.planner import Plan, Planner
from ...streaming.segmenter import Segmenter, Windows
from ...streaming.timing import Timing
from ...streaming.transform import Transform
from .arguments import SEARCH_KEYS, WINDOW
from .backlog import Backlog
from .base import WINDOWS_A_CALL
from .delivery import Delivery, ThroughOutlet
from .messages import SELECTION, selection_fields, to_pmt
from .setters import WindowSetters
from .steered import Steered
from .tags import EventReader, distinct_tags, read_tags

TIMINGS = ("live", "blockwise")

MOST_HELD = 2**27  # samples over all channels: 1 GiB
_MOST_RESERVED = 2**20  # samples a channel


class BeamBlock(Steered, WindowSetters):
    """A subclass is a preset of the stages: it may override `transform`,
    `make_segmenter`, `make_steering` and the two timings. Its Delivery decides how the beams leave.
    """

    adjustable: Collection[str] = (*SEARCH_KEYS, *WINDOW)
    transform = Transform()
    live_timing: type[Timing] = Live
    blockwise_timing: type[Timing] = Blockwise
    holds_samples = False  # True if even its live timing keeps samples back

    def __init__(self, settings: BeamSettings, window: WindowSettings, timing: str) -> None:
        self._blockwise = checks.one_of("timing", timing, TIMINGS) == "blockwise"
        at_once, n_beams = not (self._blockwise or self.holds_samples), settings.n_beams
        self._check_held(window, len(settings.array))
        super().__init__(type(self).__name__, len(settings.array), n_beams * at_once, settings)
        self.message_port_register_out(SELECTION)
        self.n_outputs, self._backlog = n_beams, Backlog()
        self._delivery: Delivery = (
            Delivery(self, self._backlog)
            if at_once
            else ThroughOutlet(self, self._backlog, self._let_go)
        )
        self._reserve_for(window)
        # Blockwise timing has the whole window at hand when it plans.
        moments = self.transform.moments(self.n_inputs, at_once * SAMPLES_FOR_STEERING)
        self._estimator = Estimator(moments, window, self.warn)
        self._monitor = FaultMonitor(self.n_inputs, self.warn, spread=self.harmless_delay)
        planner = Planner(self.warn, self.transform.offsets_hz, self.make_steering)
        planner.receiver_faults = self._monitor.sentences_at
        kind = self.blockwise_timing if self._blockwise else self.live_timing
        self._timing = kind(self.make_segmenter(self._estimator), planner, settings, self)
        self.begin_stream()

    @property
    def plan(self) -> Plan:
        """The antennas and weights now in use."""
        return self._timing.plan

    @property
    def delay(self) -> int:
        """Samples from input to output."""
        return self.transform.delay

    @property
    def harmless_delay(self) -> int:
        """Samples between channels that are no fault. Bands allow for some."""
        return max(len(self.transform.offsets_hz) // 8, 1)

    def make_segmenter(self, estimator: Estimator) -> Segmenter:
        return Windows(estimator)

    def most_held(self, window: WindowSettings) -> int:
        """Samples a channel that the timing may keep back. It is asked before Block.__init__."""
        return window.snapshots if self._blockwise else 0

    def apply(self, changes: dict[str, Any]) -> None:
        window = changed(self._estimator.settings, changes)
        self._check_held(window, self.n_inputs)
        super().apply(changes)
        self._estimator.settings = window
        self._reserve_for(window)

    def most_at_once(self) -> int:
        return WINDOWS_A_CALL * self._estimator.settings.snapshots

    def begin_stream(self) -> None:
        super().begin_stream()
        self._delivery.begin_stream()
        self._timing.restart(self.settings)
        self.transform.restart(self.n_inputs, self.n_outputs)
        self._backlog.clear()
        self._monitor.restart()
        self._events = EventReader(self)
        self._announced = self.plan

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        super().set_max_output_buffer(*port_and_items)
        self._reserve_for(self._estimator.settings)
        self._delivery.limit_buffer(*port_and_items)

    def to_basic_block(self) -> Any:
        return self._delivery.as_connected()

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> tuple[int, int]:
        return self._delivery.process(inputs, outputs, self._take)

    def stop(self) -> bool:
        ended = self.input_ended()
        try:
            if ended:
                self._monitor.finish()
            self._timing.stop(ended)
        except Exception:  # a bug: an escape from stop() would abort the process
            self.log_internal_error()
        self._delivery.stop(ended)
        return super().stop()

    def _check_held(self, window: WindowSettings, n_channels: int) -> None:
        if self.most_held(window) > (most := MOST_HELD // n_channels):
            raise ValueError(
                f"snapshots must be at most {most} on {n_channels} channels, since a whole "
                "window is held in memory. Use forgetting to average more"
            )

    def _reserve_for(self, window: WindowSettings) -> None:
        # A branch that bypasses this block must hold as much.
        self.reserve_buffers(min(self.most_held(window), _MOST_RESERVED))

    def _let_go(self, safe: int) -> None:
        self.warn(
            "stalled",
            f"the input stalled, as it does when another branch cannot buffer a whole window: "
            f"windows are cut to {safe} samples for this run. Set snapshots before starting",
        )
        self._timing.segmenter.longest_hold = safe
        self._timing.end_window()

    def _take(self, inputs: list[Samples], count: int) -> int:
        timing, offset, start = self._timing, self.n_read, 0
        timing.use(self.settings)
        count = timing.portion(count)
        self._monitor.samp_rate = self._events.rate
        self._monitor.feed(inputs, count)
        if tags := read_tags(self, count):
            for index, tag in distinct_tags(tags):
                self._backlog.put_tag(offset + index + self.delay, tag.key, tag.value, tag.srcid)
            for event in self._events.events(tags, offset):
                if event.index > start:
                    timing.push(inputs, start, event.index, offset)
                start = event.index
                if event.gap:
                    timing.end_window()
                self.follow(event)
                timing.use(self.settings)
        timing.push(inputs, start, count, offset)
        return count

    def space(self, count: int) -> Samples:
        return self._backlog.space(self.n_outputs, count)

    def mark(self, cues: Sequence[Any], plan: Plan) -> None:
        """A preset whose segments have cues tags them here."""

    def emit(
        self, channels: Channels, start: int, stop: int, plan: Plan, beams: Samples | None = None
    ) -> Samples:
        if plan is not self._announced:
            self._announce(plan)
        if beams is None:
            beams = self.space(stop - start)
            self.transform.form_beams(channels, start, stop, plan, beams, self.warn)
        self._backlog.put_beams(beams)
        return beams

    def _announce(self, plan: Plan) -> None:
        old, self._announced = self._announced, plan
        if plan.power is None and np.array_equal(plan.weights, old.weights):
            return
        message = to_pmt(selection_fields(plan) | {"offset": self._backlog.formed + self.delay})
        if plan.weights is old.weights:  # news, but the same beam
            self._backlog.put_message(message)
        else:
            self._backlog.put_selection(message, self.alias_pmt(), self.delay)
