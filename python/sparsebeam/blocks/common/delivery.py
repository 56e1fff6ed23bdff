"""How a block's beams reach the flowgraph: from its own outputs, or from a second block's."""

import math
import time
from collections.abc import Callable
from typing import Any

import pmt

from ...maths.types import Samples
from .backlog import Backlog
from .base import WORK_DONE, Block
from .messages import Pmt
from .outlet import STALLED, Outlet

# (inputs, count): use up to that many samples, put the beams that are ready in the backlog, and
# return how many were used.
Take = Callable[[list[Samples], int], int]

_STALL_S = 1.0


class Delivery:
    """For a block that gives a sample for each that it takes: an ordinary GNU Radio block."""

    def __init__(self, block: Block, backlog: Backlog) -> None:
        self._block, self._backlog = block, backlog

    def as_connected(self) -> Any:
        """What the flowgraph's wires attach to."""
        return self._block.gateway.to_basic_block()

    def process(self, inputs: list[Samples], outputs: list[Samples], take: Take) -> tuple[int, int]:
        count = min(len(inputs[0]), len(outputs[0]))
        self._backlog.offer(outputs)
        return take(inputs, count), self._backlog.write(self._block, outputs)

    def limit_buffer(self, *port_and_items: int) -> None:
        """The user has called the block's set_max_output_buffer."""

    def begin_stream(self) -> None:
        """A new run has made new buffers."""

    def stop(self, ended: bool) -> None:
        """The flowgraph has paused, or the input has ended."""


class ThroughOutlet(Delivery):
    """For a block that holds samples back. It has no outputs of its own: see outlet.py.

    A branch that bypasses the block must buffer all that it holds, or the source waits for ever.
    on_stall is called, on the block's thread, if the input dries up while it holds more than
    its buffers were made for. It gets the number of samples that is safe to hold.
    """

    def __init__(self, block: Block, backlog: Backlog, on_stall: Callable[[int], None]) -> None:
        super().__init__(block, backlog)
        block.listen(STALLED, self._on_stalled)
        self._outlet = Outlet(block, block.n_outputs, backlog, self._watch_for_stall)
        self._outlet.reserve_buffers(block.batch)
        self._on_stall, self._safe, self._fed_at = on_stall, block.batch, math.inf

    def limit_buffer(self, *port_and_items: int) -> None:
        self._outlet.set_max_output_buffer(*port_and_items)

    def begin_stream(self) -> None:
        self._safe = self._block.batch

    def as_connected(self) -> Any:
        return self._outlet.pair

    def process(self, inputs: list[Samples], outputs: list[Samples], take: Take) -> tuple[int, int]:
        if self._outlet.ended:  # nothing downstream wants more
            return 0, WORK_DONE
        if not self._backlog.wait_until_below(self._block.batch + 1, timeout_s=0.1):
            return 0, 0
        count = take(inputs, len(inputs[0]))
        self._fed_at = time.monotonic()
        self._outlet.wake()
        return count, 0

    def stop(self, ended: bool) -> None:
        self._fed_at = math.inf  # a pause is no stall
        self._outlet.wake(ending=ended)

    def _is_stalled(self) -> bool:
        held = self._block.n_read - self._backlog.formed
        return held > self._safe and time.monotonic() - self._fed_at > _STALL_S

    def _watch_for_stall(self) -> None:
        if self._is_stalled():
            self._outlet.message_port_pub(STALLED, pmt.PMT_NIL)

    def _on_stalled(self, message: Pmt) -> None:
        if self._is_stalled():
            self._on_stall(self._safe)
            self._outlet.wake()
