"""Keeps blocks alive while a flowgraph may need them, and not for ever.

A flowgraph does not keep its Python blocks alive, and crashes if one is collected. But a block
holds its buffers until it is, and those are shared memory, of which Linux allows 4096 pieces.
"""

import gc

_PORTS_BETWEEN_SWEEPS = 100

# A stopped flowgraph can start again, so its blocks outlast one whole sweep.
_running: set[object] = set()
_just_stopped: set[object] = set()
_long_stopped: set[object] = set()
_ports_made = 0


def note_new(block: object, n_ports: int) -> None:
    """Only a program that keeps making blocks can run out, so that is when old ones go."""
    global _ports_made, _just_stopped, _long_stopped
    hold(block)
    _ports_made += n_ports
    if _ports_made > _PORTS_BETWEEN_SWEEPS:
        _ports_made, _just_stopped, _long_stopped = 0, set(), _just_stopped
        gc.collect()  # blocks are full of reference cycles


def hold(block: object) -> None:
    _running.add(block)


def release(block: object) -> None:
    _just_stopped.add(block)
    _running.discard(block)
