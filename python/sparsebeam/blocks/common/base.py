"""What every block here builds on: a quick way into work, and no way to die."""

import heapq
import itertools
import sys
import traceback
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ... import _native
from ...maths.types import Samples
from ...streaming.warnings import RateLimited
from . import blas, lifetime, scheduler
from .gateway import basic_block
from .messages import Pmt

WORK_DONE = -1

# A call into Python costs the same however few samples it brings, so ask for roomy buffers.
_BATCH = 32768
_MOST_BUFFERED = 2**21  # samples over all ports

WINDOWS_A_CALL = 32  # a block can stop only between calls


class Block(basic_block):
    """A block with complex64 ports. Subclasses write `process`.

    Tags are not passed on by themselves, since M inputs would repeat each one M times.
    """

    preferred_batch = _BATCH  # a block in a control loop wants less
    anchor: _native.Anchor

    def __init__(
        self, name: str, n_inputs: int, n_outputs: int, in_vlen: int = 1, out_vlen: int = 1
    ) -> None:
        in_sig, out_sig = [_port(in_vlen)] * n_inputs, [_port(out_vlen)] * n_outputs
        super().__init__(name, in_sig, out_sig)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._log = gr.logger(self.identifier())
        self.warn = RateLimited(self._log.warn)
        self.n_inputs, self.n_outputs = n_inputs, n_outputs
        self._vlens, self._has_outputs = (in_vlen, out_vlen), n_outputs > 0
        self.n_read = self._n_written = 0  # in this run; GNU Radio's counts restart at unlock()
        self._tags_ahead: list[tuple[int, int, int | None, Pmt, Pmt, Pmt]] = []  # a heap
        self._tag_order = itertools.count()
        self.batch, self.is_running, self._while_running = 1, False, ExitStack()
        blas.libraries()
        lifetime.free_idle_buffers()
        lifetime.tie([self])
        if n_inputs and in_vlen == out_vlen == 1:
            self.reserve_buffers(min(self.preferred_batch, _MOST_BUFFERED // n_inputs))

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> tuple[int, int]:
        """Returns how many items it consumed from each input and wrote to each output.

        A block ends the stream by giving WORK_DONE as the second number. The inputs are of one
        length, and so are the outputs. Vector ports are flat.
        """
        raise NotImplementedError

    def begin_stream(self) -> None:
        """Called before the first sample of a run. lock() and unlock() do not begin a new one."""

    def input_ended(self) -> bool:
        """For stop(): True at the end of the stream, False at the flowgraph's lock() or stop()."""
        return scheduler.stream_ended()

    def most_at_once(self) -> int:
        """The most items to give one call of `process`, so that it is soon over."""
        return sys.maxsize

    def reserve_buffers(self, items: int) -> None:
        """Make the buffers on both sides hold at least twice this many items.

        They are sized from the output multiple. start() lifts it again, or a finite stream would
        lose its tail.
        """
        self.batch = max(self.batch, items)
        if not self.is_running:
            self.set_output_multiple(self.batch)

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        """Whoever limits the buffer wants a short delay more than large batches."""
        self.batch = min(self.batch, max(port_and_items[-1] // 2, 1))
        self.set_output_multiple(self.batch)
        if self._has_outputs:
            self.gateway.set_max_output_buffer(*port_and_items)

    def output_signature(self) -> Any:
        """As the flowgraph sees it, even if the outputs belong to an Outlet."""
        return self.to_basic_block().output_signature()

    def tag_outputs(
        self, index: int, key: Pmt, value: Pmt, source: Pmt = pmt.PMT_F, only: int | None = None
    ) -> None:
        """Tag every output or only one, index items after the first that `process` now writes."""
        entry = self._n_written + index, next(self._tag_order), only, key, value, source
        heapq.heappush(self._tags_ahead, entry)

    def listen(self, port: Pmt, handler: Callable[[Pmt], None]) -> None:
        """Add a message input. Whatever the handler raises becomes a warning."""

        def guarded(message: Pmt) -> None:
            try:
                handler(message)
            except Exception as error:  # an escape would end this thread and hang wait()
                self.warn(f"bad {port}", f"ignored a message on {port}: {error}")

        # GNU Radio looks handlers up on the block, by name.
        guarded.__name__ = f"handle_{port}"
        setattr(self, guarded.__name__, guarded)
        self.message_port_register_in(port)
        self.set_msg_handler(port, guarded)

    def deliver(self, port: Pmt, message: Pmt) -> None:
        """Run a port's handler now, on this thread."""
        getattr(self, f"handle_{port}")(message)

    def start(self) -> bool:
        self.is_running = True
        self._while_running.enter_context(scheduler.block_thread())
        self.set_output_multiple(1)
        lifetime.note_started(self)
        blas.block_started()
        if scheduler.begins_a_run(self.gateway):
            self.n_read = self._n_written = 0
            self._tags_ahead.clear()
            self.begin_stream()
        return True

    def stop(self) -> bool:
        self.is_running = False
        self.set_output_multiple(self.batch)
        blas.block_stopped()
        self._while_running.close()
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # With no input, the scheduler halves noutput_items down to the output multiple and calls
        # here each time. This ends that at once. A sink would lose its tail by it.
        if self._has_outputs:
            self.gateway.set_output_multiple(noutput_items)
        return [1] * ninputs

    def handle_general_work(
        self, room: int, available: Sequence[int], inputs: Sequence[Any], outputs: Sequence[Any]
    ) -> int:
        """GNU Radio's entry point, replaced for the sake of _native.port_views."""
        self.gateway.set_output_multiple(1)
        count = min(*available, self.most_at_once()) if available else 0
        try:
            consumed, produced = self.process(
                _native.port_views(inputs, count * self._vlens[0]),
                _native.port_views(outputs, room * self._vlens[1]),
            )
            self._write_tags(max(produced, 0))
        except Exception:  # a bug: end the flowgraph, where an escape would hang it
            self.log_internal_error()
            return WORK_DONE
        self.gateway.consume_each(consumed)
        self.n_read += consumed
        return produced if outputs or produced == WORK_DONE else consumed

    def log_internal_error(self) -> None:
        self._log.error(f"stopping after an internal error\n{traceback.format_exc()}")

    def _write_tags(self, count: int) -> None:
        """Only those on the samples just written: unlock() would drop any that went early."""
        ahead, stop = self._tags_ahead, self._n_written + count
        if ahead and ahead[0][0] < stop:
            add, ports = self.gateway.add_item_tag, range(self.n_outputs)
            shift = self.gateway.nitems_written(0) - self._n_written  # alike on every port
            while ahead and ahead[0][0] < stop:
                position, _, only, key, value, source = heapq.heappop(ahead)
                for port in ports if only is None else [only]:
                    add(port, position + shift, key, value, source)
        self._n_written = stop


def _port(vlen: int) -> Any:
    return np.complex64 if vlen == 1 else (np.complex64, vlen)
