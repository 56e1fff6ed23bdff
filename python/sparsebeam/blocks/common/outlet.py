"""Lets a block that holds samples back still deliver them when its input ends.

A Python block cannot see the end coming: the scheduler closes its outputs and only then calls
stop(). So such a block runs as a sink, and its outputs belong to a source block, the Outlet,
which outlives it. To the flowgraph the two are one hierarchical block.
"""

import weakref
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

import pmt
from gnuradio import gr

from ...maths.types import Samples
from . import lifetime
from .backlog import Backlog
from .base import WORK_DONE, Block
from .messages import CMD, SELECTION, Pmt

STALLED = pmt.intern("stalled")
_WAKE = pmt.intern("wake")
_LINGER_S = 0.002  # it cannot stop meanwhile


class Outlet(Block):
    """The source block. `intake` is the sink, and `pair` the hierarchical block around both.

    on_idle is called about four times a second while there is nothing to write. The intake must
    already listen on STALLED, where this block may publish.
    """

    def __init__(
        self, intake: Block, n_outputs: int, backlog: Backlog, on_idle: Callable[[], None]
    ) -> None:
        super().__init__(f"{intake.name()}_outlet", 0, n_outputs)
        self.message_port_register_out(SELECTION)
        self.message_port_register_out(STALLED)
        # An idle source sleeps until a message comes, so an empty one serves to wake it.
        self.listen(_WAKE, lambda message: None)
        self._backlog, self._on_idle = backlog, on_idle
        self._input_ended = False
        # A message costs several calls from the scheduler, so a busy outlet waits on this instead.
        self._bell: SimpleQueue[None] = SimpleQueue()
        self._is_awake = False
        self.ended = False  # this block has finished, perhaps because its readers have
        self.pair = _IntakeAndOutlet(intake, self)
        lifetime.tie([intake, self], self.pair)
        weakref.finalize(self, self.pair.take_apart).atexit = False

    def wake(self, ending: bool = False) -> None:
        """The backlog has grown; with ending, for the last time."""
        self._input_ended = ending
        if self._is_awake:
            if self._bell.empty():
                self._bell.put(None)
        elif not self.gateway.nmsgs(_WAKE):
            self.to_basic_block()._post(_WAKE, pmt.PMT_NIL)

    def begin_stream(self) -> None:
        self._input_ended = self.ended = False

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> tuple[int, int]:
        if self._is_awake:
            self._linger()
        # Read first: samples put just before the end must still be written.
        ending = self._input_ended
        if count := self._backlog.write(self, outputs):
            self._is_awake = True  # the scheduler will call again without being asked
        else:
            self._on_idle()
        return 0, WORK_DONE if ending and not count else count

    def stop(self) -> bool:
        self.ended, self._is_awake = self.input_ended(), False
        return super().stop()

    def _linger(self) -> None:
        """Wait a little for more beams. Without any, it is no longer awake."""
        with suppress(Empty):
            while not (len(self._backlog) or self._input_ended):
                self._bell.get(timeout=_LINGER_S)
        self._is_awake = len(self._backlog) > 0


class _IntakeAndOutlet(gr.hier_block2_pb):
    def __init__(self, intake: Block, outlet: Outlet) -> None:
        super().__init__(intake.name(), intake.input_signature(), outlet.output_signature())
        self._intake: Any = intake.gateway.to_basic_block()
        for port in range(intake.n_inputs):
            self.primitive_connect(self, port, self._intake, port)
        for port in range(outlet.n_outputs):
            self.primitive_connect(outlet.to_basic_block(), port, self, port)
        self.primitive_message_port_register_hier_in(CMD)
        self.primitive_message_port_register_hier_out(SELECTION)
        self._outlet = outlet.to_basic_block()
        self.primitive_msg_connect(self, CMD, self._intake, CMD)
        self.primitive_msg_connect(self._outlet, SELECTION, self, SELECTION)
        # This also brings either half into any flowgraph that has the other, so that GNU Radio
        # refuses its unconnected ports. A half that ran alone would wait for ever.
        self.primitive_msg_connect(self._outlet, STALLED, self._intake, STALLED)

    def take_apart(self) -> None:
        """The message connections refer to this block in C++, so it would never be freed."""
        with suppress(RuntimeError):  # GNU Radio drops the connection, then fails to unsubscribe
            self.primitive_msg_disconnect(self, CMD, self._intake, CMD)
        self.primitive_msg_disconnect(self._outlet, SELECTION, self, SELECTION)
        with suppress(RuntimeError):
            self.primitive_msg_disconnect(self._outlet, STALLED, self._intake, STALLED)
        self.disconnect_all()

    def _post(self, port: Pmt, message: Pmt) -> None:
        """Scripts post straight to a block, but a hierarchical one has no queue of its own."""
        self._intake._post(port, message)
