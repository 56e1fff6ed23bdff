"""Ties a block's life to its flowgraph's.

A flowgraph owns only the C++ half of a Python block, and crashes if the other half is collected.
"""

import threading
import weakref
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ... import _native

_MOST_IDLE_PORTS = 100

_lock = threading.Lock()
_with_buffers: weakref.WeakSet[Any] = weakref.WeakSet()


def tie(blocks: Sequence[Any], *containers: Any) -> None:
    """Keep the blocks alive while a flowgraph holds any of them, or a hierarchical block of them.

    Call it before they are connected to anything but the containers.
    """
    anchor = _native.Anchor(blocks, [*(block.gateway for block in blocks), *containers])
    for block in blocks:
        block.anchor = anchor


def note_started(block: Any) -> None:
    with _lock:
        _with_buffers.add(block)


def free_idle_buffers() -> None:
    """Take the buffers from blocks whose flowgraphs are gone, once there are many.

    They would go with the blocks, but Python's collector may not come for a long time, and
    buffers are shared memory, of which Linux allows 4096 pieces.
    """
    with _lock:
        idle = [block for block in _with_buffers if not block.anchor.in_use()]
        if sum(block.n_inputs + block.n_outputs for block in idle) > _MOST_IDLE_PORTS:
            for block in idle:
                _with_buffers.discard(block)
                with suppress(TypeError, AttributeError):  # only GNU Radio 3.10 offers this
                    block.gateway.set_detail(None)
