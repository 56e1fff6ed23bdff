"""Makes a USRP with an antenna switch look like an rf_switch."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import pmt

from ..maths import checks
from ..maths.types import Samples
from ..streaming.clocks import Time
from ..switching.pins import PinTable
from ..switching.protocol import Report
from ..switching.sounding import Pattern
from ..switching.timed import TimedSwitch
from .common.base import Block
from .common.messages import Pmt, from_pmt, to_pmt
from .common.switch_messages import SWITCH, read_command, tag_report
from .common.tags import Tag, read_tags, read_time

COMMAND = pmt.intern("command")
_TIME = pmt.intern("time")


class usrp_switch(Block):
    """Passes a USRP Source's streams on with `switch` tags, and sends it timed commands.

    Join `command` to the USRP Source's port of that name.

    Args:
        table: one dict a receiver, from antenna to the GPIO bits to raise or a port's name.
        bank, mboard: where the GPIO pins are.
        lead_s: how far ahead of the stream commands are timed. It grows if they come late.
        latency_s: the most by which the radio's clock is ahead of the samples that the USRP Source
            is giving out, plus the time a command takes to reach the radio.
        max_outstanding: the most timed commands to leave in the radio's queue.
        timed: False for a device that cannot time these commands: one pattern at a time, at once.
    """

    preferred_batch = 16384  # what waits in the input buffers counts against the lead

    def __init__(
        self,
        table: Sequence[Mapping[int, int | str]],
        *,
        bank: str = "FP0",
        mboard: int = 0,
        lead_s: float = 0.05,
        latency_s: float = 0.02,
        max_outstanding: int = 8,
        timed: bool = True,
    ) -> None:
        pins = PinTable(table)
        if not (isinstance(bank, str) and bank):
            raise ValueError(f"bank must be the name of a GPIO bank, such as 'FP0', not {bank!r}")
        mboard = checks.whole_number("mboard", mboard, 0)
        if checks.number("latency_s", latency_s, 0) >= checks.positive("lead_s", lead_s):
            raise ValueError(f"lead_s must be longer than latency_s = {latency_s}, not {lead_s}")
        each = max(pins.commands_a_pattern, 1)
        batch_size = checks.whole_number("max_outstanding", max_outstanding, each) // each
        pacing = batch_size, float(lead_s), float(latency_s), checks.flag("timed", timed)
        super().__init__("usrp_switch", len(table), len(table))
        self._pins, self._bank, self._mboard, self._pacing = pins, bank, mboard, pacing
        self.message_port_register_out(COMMAND)
        self.listen(SWITCH, self._on_switch)

    def begin_stream(self) -> None:
        self._switch = TimedSwitch(self._send, self.warn, *self._pacing)
        self._position, self._rate = 0, 0.0
        if self._pins.mask:  # take the pins from the radio's own control, and make them outputs
            self._publish(self._gpio("CTRL", 0), None)
            self._publish(self._gpio("DDR", self._pins.mask), None)

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> tuple[int, int]:
        count, first = min(len(inputs[0]), len(outputs[0])), self._position
        for stream, copy in zip(inputs, outputs, strict=True):
            copy[:count] = stream[:count]
        tags = read_tags(self, count)
        for index, port, tag in tags:
            self.add_item_tag(
                port, self.nitems_written(port) + index, tag.key, tag.value, tag.srcid
            )
        reports: dict[int, Report] = {}
        start = first
        for index, time, rate in self._stamps(tags):
            reports |= self._switch.reports(start, first + index)
            start = first + index
            self._switch.stamp(start, time, rate)
        self._position += count
        reports |= self._switch.reports(start, self._position)
        for position, report in reports.items():
            tag_report(self, position - first, report)
        if self._rate:
            self._switch.send_due(self._position)
        else:
            self.warn("no clock", "cannot switch before channel 0 has had rx_time and rx_rate tags")
        return count, count

    def _stamps(self, tags: list[tuple[int, int, Tag]]) -> list[tuple[int, Time, float]]:
        """(index, rx_time, the rate from there on) on channel 0."""
        values = {(index, str(tag.key)): tag.value for index, port, tag in tags if not port}
        stamps = []
        for index in (index for index, key in values if key == "rx_time"):
            try:
                time = read_time("rx_time", from_pmt(values[index, "rx_time"]))
                rate = from_pmt(values.get((index, "rx_rate"), to_pmt(self._rate)))
                self._rate = checks.positive("rx_rate", rate)
            except ValueError as error:
                self.warn("bad tag", f"ignored a tag: {error}")
            else:
                stamps.append((index, time, self._rate))
        return stamps

    def _on_switch(self, message: Pmt) -> None:
        self._switch.request(read_command(message, self._pins.reach))

    def _send(self, batch: list[tuple[Fraction | None, Pattern]]) -> None:
        for time, pattern in batch:
            if self._pins.mask:
                self._publish(self._gpio("OUT", self._pins.levels(pattern)), time)
            for receiver, port in self._pins.ports(pattern).items():
                self._publish({"antenna": port, "chan": receiver}, time)
        # A command time stays in force until it is cleared, and would hold up the user's retunes.
        self._publish({"tag": True}, None)

    def _gpio(self, attr: str, value: int) -> dict[str, Any]:
        mask = float(self._pins.mask)
        gpio = {"bank": self._bank, "attr": attr, "value": float(value), "mask": mask}
        return {"gpio": gpio, "mboard": self._mboard}

    def _publish(self, entries: dict[str, Any], time: Fraction | None) -> None:
        when = pmt.PMT_NIL
        if time is not None:
            when = pmt.cons(pmt.from_uint64(time // 1), pmt.from_double(float(time % 1)))
        self.message_port_pub(COMMAND, pmt.dict_add(to_pmt(entries), _TIME, when))
