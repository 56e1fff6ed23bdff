"""M streams in, and one band of each out."""

import math
from collections import deque
from typing import Any

import pmt

from ..frontend.faults import FaultMonitor
from ..frontend.tuning import Downconverter, Passband
from ..maths import checks
from ..maths.types import Samples
from .common.messages import Pmt, from_pmt
from .common.tags import EventReader, distinct_tags, read_tags, read_time
from .holding import HoldingBlock

_RX_FREQ, _OFFSET_HZ = pmt.intern("rx_freq"), pmt.intern("offset_hz")
_SAME_RATE = 1e-3  # radios report a rate a little off the one asked for


class tuner(HoldingBlock):
    """Shifts, filters and decimates M channels with one oscillator, so their phases keep together.

    Output n is input n * decimation. A tag moves to the nearest output, and rx_freq, rx_rate and
    rx_time are rewritten to describe it.

    Args:
        n_channels: the number of inputs and of outputs, M.
        samp_rate: of the input, in Hz.
        offset_hz: the middle of the band to keep, from the middle of the input.
        bandwidth_hz: its whole width. A fifth of that beyond each edge, all is 70 dB down.
        decimation: None picks the largest that leaves 1.25 times the bandwidth.
    """

    adjustable = ("offset_hz",)

    def __init__(
        self,
        n_channels: int,
        samp_rate: float,
        offset_hz: float,
        bandwidth_hz: float,
        *,
        decimation: int | None = None,
    ) -> None:
        n_channels = checks.antenna_count("n_channels", n_channels)
        self._band = Passband.checked(samp_rate, offset_hz, bandwidth_hz, decimation)
        self.decimation, self.output_rate = self._band.decimation, self._band.output_rate
        self.taps = self._band.taps
        super().__init__("tuner", n_channels, len(self.taps) // 2 + 1)
        self.begin_stream()

    @property
    def offset_hz(self) -> float:
        return self._band.offset_hz

    def set_offset_hz(self, value: float) -> None:
        """Offset (Hz): within half of the sample rate less the bandwidth, either way."""
        self.update(offset_hz=value)

    def apply(self, changes: dict[str, Any]) -> None:
        self._band = self._band.moved_to(changes.get("offset_hz", self.offset_hz))

    def begin_stream(self) -> None:
        super().begin_stream()
        self._converter = Downconverter(self._band, self.n_inputs)
        self._events = EventReader(self)
        # Filtering hides clipping, so the blocks after this one could not report it.
        self._monitor = FaultMonitor(self.n_inputs, self.warn, self._band.samp_rate)
        self._centre_hz: float | None = None
        self._tags: deque[tuple[int, Pmt, Pmt, Pmt]] = deque()  # until their outputs are formed

    def take(self, inputs: list[Samples], count: int) -> int:
        tags = read_tags(self, count)
        if (offset_hz := self.offset_hz) != self._converter.band.offset_hz:
            self._retune(offset_hz)
        if tags:
            self._events.events(tags, self.n_read)  # for its warnings
            for index, tag in distinct_tags(tags):
                position = self._nearest_output(self.n_read + index)
                value = self._rewritten(tag, position * self.decimation - self.n_read - index)
                self._tags.append((position, tag.key, value, tag.srcid))
        self._monitor.feed(inputs)
        self._put(self._converter.push(inputs))
        return count

    def finish(self) -> None:
        self._monitor.finish()
        self._put(self._converter.finish(), is_last=True)

    def _retune(self, offset_hz: float) -> None:
        self._converter.retune(offset_hz)
        values = [(_OFFSET_HZ, offset_hz)]
        if self._centre_hz is not None:
            values.append((_RX_FREQ, self._centre_hz + offset_hz))
        position = self._nearest_output(self.n_read)
        self._tags += [(position, key, pmt.from_double(hz), self.alias_pmt()) for key, hz in values]

    def _nearest_output(self, sample: int) -> int:
        return (sample + self.decimation // 2) // self.decimation

    def _rewritten(self, tag: Any, moved_by: int) -> Pmt:
        """A tag's value, once it has moved by this many input samples."""
        key, band = str(tag.key), self._converter.band
        try:
            if key == "rx_freq":
                self._centre_hz = checks.number(key, from_pmt(tag.value))
                return pmt.from_double(self._centre_hz + band.offset_hz)
            if key == "rx_rate":
                rate = checks.positive(key, from_pmt(tag.value))
                if not math.isclose(rate, band.samp_rate, rel_tol=_SAME_RATE):
                    self.warn(key, f"rx_rate is {rate:g}, but samp_rate is {band.samp_rate:g}")
                return pmt.from_double(rate / self.decimation)
            if key == "rx_time" and moved_by:
                whole, part = read_time(key, from_pmt(tag.value))
                carry, part = divmod(part + moved_by / band.samp_rate, 1)
                if (whole := whole + int(carry)) >= 0:
                    return pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(part))
        except ValueError:  # the EventReader has warned of it
            pass
        return tag.value

    def _put(self, outputs: Samples, is_last: bool = False) -> None:
        end = self.backlog.formed + outputs.shape[1]
        while self._tags and (is_last or self._tags[0][0] < end):
            position, *contents = self._tags.popleft()
            self.backlog.put_tag(min(position, end - 1), *contents)
        if outputs.size:
            self.backlog.put_beams(outputs)
