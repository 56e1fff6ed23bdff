"""What GNU Radio's scheduler knows about a block and does not tell it.

It calls start() for a new run and for unlock() alike, and stop() for the end of the input, for
lock() and for stop(). It stops a block by interrupting its Boost thread.
"""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gnuradio.gr import gr_python

from ... import _native
from ...solver.cancel import cancelled_by

# boost::this_thread::interruption_requested(), from the Boost that GNU Radio has loaded.
_ASK_BOOST = "_ZN5boost11this_thread22interruption_requestedEv"
_interrupted: Any = getattr(ctypes.PyDLL(gr_python.__file__), _ASK_BOOST, lambda: None)
_interrupted.restype = ctypes.c_bool


def can_see_a_stop() -> bool:
    """False if this GNU Radio hides that function. `doctor` reports it."""
    return _interrupted() is not None


class _StopRequest(threading.Event):
    """Set, for the block's thread that asks, once the flowgraph has been stopped or locked."""

    def is_set(self) -> bool:
        return bool(_interrupted())


@contextmanager
def block_thread() -> Iterator[None]:
    """Enter it in start() and leave it in stop(). Searches meanwhile end when the flowgraph does.

    It also keeps this thread's Python state. GNU Radio would make a new one for every call, which
    maps and unmaps memory and costs more than a short call's work.
    """
    state, thread = ctypes.pythonapi.PyGILState_Ensure(), threading.get_ident()
    try:
        with cancelled_by(_StopRequest()):
            yield
    finally:
        if threading.get_ident() == thread:  # not so if stop() never came, and the collector did
            ctypes.pythonapi.PyGILState_Release(state)


def begins_a_run(gateway: Any) -> bool:
    """Call once in each start(). False after unlock()."""
    # The scheduler zeroes this count when it makes new buffers. It has no other use in a block
    # with an output multiple.
    fresh = not gateway.unaligned()
    gateway.set_unaligned(1)
    return fresh


def stream_ended() -> bool:
    """Call in stop(). An interrupted thread gets there by way of a C++ exception."""
    return not _native.unwinding()
