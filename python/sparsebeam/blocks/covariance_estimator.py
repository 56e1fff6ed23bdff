"""M streams in, covariance matrices out."""

import math
from typing import Any

from .. import _native
from ..frontend.faults import FaultMonitor
from ..maths import checks
from ..maths.types import Samples
from ..settings.declare import changed
from ..settings.window import WindowSettings
from ..streaming.estimator import Estimator
from ..streaming.moments import Moments
from ..subspace.covariance import Covariance
from .common import stale
from .common.arguments import WINDOW
from .common.base import WINDOWS_A_CALL
from .common.messages import COVARIANCE, covariance_message
from .common.setters import WindowSetters
from .common.tags import EventReader, read_tags

_MOST_AWAITED = 4096  # samples: GNU Radio's default buffers always have room for these


class covariance_estimator(WindowSetters, explains=WINDOW):
    """Publishes R[i, j] = mean(x_i conj(x_j)) on `covariance` after each window.

    If only Selectors listen, windows that they would drop as stale are not measured.

    Args:
        n_channels: the number of inputs, M.
        freeze: pause. A `freeze` tag does the same, to the sample.
        stream: also give each matrix as M² column-major values, as gr-doa and gr-aoa do.
    """

    adjustable = (*WINDOW, "freeze", "freq_hz")

    def __init__(
        self,
        n_channels: int,
        snapshots: int = 4096,
        forgetting: float = 0.0,
        skip: int = 0,
        *,
        clip_level: float = 0.0,
        freeze: bool = False,
        stream: bool = False,
    ) -> None:
        n_channels = checks.antenna_count("n_channels", n_channels)
        window = WindowSettings(snapshots, forgetting, skip, clip_level)
        self._size = n_channels**2 if checks.flag("stream", stream) else 1
        super().__init__("covariance_estimator", n_channels, int(stream), out_vlen=self._size)
        self.message_port_register_out(COVARIANCE)
        self._estimator = Estimator(Moments(n_channels), window, self.warn)
        self._monitor = FaultMonitor(n_channels, self.warn)
        # Tags change these two for their own stream only, so the user's values are kept too.
        self._frozen = self._set_frozen = checks.flag("freeze", freeze)
        self._freq_hz: float | None = None
        self._set_freq_hz: float | None = None
        self._measuring_at_hz: float | None = None
        self._drops_stale = False
        self.begin_stream()

    def set_freeze(self, value: bool) -> None:
        """Freeze: True or False."""
        self.update(freeze=value)

    def set_freq_hz(self, value: float) -> None:
        """Retune: above 0."""
        self.update(freq_hz=value)

    def apply(self, changes: dict[str, Any]) -> None:
        window = changed(self._estimator.settings, changes)
        frozen = checks.flag("freeze", changes.get("freeze", self._frozen))
        if "freq_hz" in changes:
            self._freq_hz = self._set_freq_hz = checks.positive("freq_hz", changes["freq_hz"])
        if "freeze" in changes:
            self._frozen = self._set_frozen = frozen
        self._estimator.settings = window

    def most_at_once(self) -> int:
        window = self._estimator.settings
        return WINDOWS_A_CALL * (window.snapshots + window.skip)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        if self.n_outputs:
            return super().forecast(noutput_items, ninputs)
        # Whole windows are quicker, and a tail that ends none is of no use.
        needed = min(self._to_fill(), _MOST_AWAITED)
        self.gateway.set_output_multiple(min(needed, noutput_items))
        return [needed] * ninputs

    def begin_stream(self) -> None:
        self._frozen, self._freq_hz = self._set_frozen, self._set_freq_hz
        self._calibrating, self._last_power = False, 0.0
        self._estimator.forget()
        self._monitor.restart()
        self._events = EventReader(self)

    def start(self) -> bool:
        listeners = self.message_subscribers(COVARIANCE)
        self._drops_stale = not self.n_outputs and stale.all_drop_them(listeners)
        return super().start()

    def stop(self) -> bool:
        if self.input_ended():
            try:
                self._monitor.finish()
            except Exception:  # a bug: an escape from stop() would abort the process
                self.log_internal_error()
        return super().stop()

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> tuple[int, int]:
        count = self._estimator.up_to_a_window_end(len(inputs[0]), self._estimator.count)
        offset = self.n_read
        matrices: list[Samples] = []
        if outputs:  # take no more windows than there is room for
            room = len(outputs[0]) // self._size
            count = min(count, (room - 1) * self._estimator.settings.snapshots + self._to_fill())
            matrices = list(outputs[0].reshape(room, self._size))
        room, start = len(matrices), 0
        self._monitor.samp_rate = self._events.rate
        self._monitor.feed(inputs, count)
        for event in self._events.events(read_tags(self, count), offset):
            self._measure(inputs, start, event.index, offset, matrices)
            start = event.index
            if event.gap:
                self._estimator.discard()
            if event.calibrating is not None:
                self._calibrating = event.calibrating
            self._freq_hz = event.freq_hz or self._freq_hz
            self._frozen = self._frozen if event.freeze is None else event.freeze
        self._measure(inputs, start, count, offset, matrices)
        return count, room - len(matrices)

    def _to_fill(self) -> int:
        return max(self._estimator.settings.snapshots - self._estimator.count, 1)

    def _measure(
        self, inputs: list[Samples], start: int, stop: int, offset: int, matrices: list[Samples]
    ) -> None:
        estimator, freq_hz = self._estimator, self._freq_hz
        if freq_hz != self._measuring_at_hz:
            estimator.forget()
            self._measuring_at_hz = freq_hz
        while start < stop and not (self._frozen or self._calibrating):
            if self._drops_stale:
                start = self._skip_stale(inputs, start, stop, offset)
            for end, covariance in estimator.whole_windows(inputs, start, stop, offset + start):
                self._publish(covariance, matrices)
                start = end
            if start < stop:
                start = estimator.feed(inputs, start, stop, offset + start)
                if estimator.full:
                    self._publish(estimator.finish(), matrices)

    def _skip_stale(self, inputs: list[Samples], start: int, stop: int, offset: int) -> int:
        """Returns where the newest whole window starts. Only steps in power before it are sent."""
        estimator, window = self._estimator, self._estimator.settings
        length = window.snapshots
        count = (stop - start) // length - 1
        if count < 1 or estimator.count or window.forgetting or window.skip:
            return start
        matrices = _native.measure_windows(inputs[:1], start, length, count, math.inf)[0]
        for row in stale.steps_in(self._last_power, matrices.real.ravel().tolist()):
            first = start + row * length
            for _, found in estimator.whole_windows(inputs, first, first + length, offset + first):
                self._publish(found, [])
        return start + count * length

    def _publish(self, covariance: Covariance | None, matrices: list[Samples]) -> None:
        if covariance:
            self._last_power = covariance.matrices[0, 0, 0].real
            message = covariance_message(covariance, self._measuring_at_hz)
            self.gateway.message_port_pub(COVARIANCE, message)
            if matrices:
                matrices.pop(0)[:] = covariance.matrices[0].ravel(order="F")
