"""What GNU Radio's scheduler knows about a block and does not tell it.

It calls start() for a new run and for unlock() alike, and stop() for the end of the input, for
lock() and for stop(). It stops a block by interrupting its Boost thread.
"""

import ctypes
import threading
from typing import Any

from gnuradio.gr import gr_python

from ... import _native

# boost::this_thread::interruption_requested(), from the Boost that GNU Radio has loaded.
_ASK_BOOST = "_ZN5boost11this_thread22interruption_requestedEv"
_interrupted: Any = getattr(ctypes.PyDLL(gr_python.__file__), _ASK_BOOST, lambda: False)
_interrupted.restype = ctypes.c_bool


class _StopRequest(threading.Event):
    """Set, for the block's thread that asks, once the flowgraph has been stopped or locked."""

    def is_set(self) -> bool:
        return bool(_interrupted())


STOP_REQUEST = _StopRequest()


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
