"""Keeps blocks alive while a flowgraph needs them, and not for long after."""

import gc

# A flowgraph does not keep its Python blocks alive, and crashes if one is collected.
_in_use: set[object] = set()

# A finished block holds its buffers until Python next collects cycles, which may be never. Each
# buffer is shared memory, of which Linux allows 4096 pieces in all.
_PORTS_BETWEEN_COLLECTIONS = 200
_ports_made = 0


def note_new(block: object, n_ports: int) -> None:
    global _ports_made
    hold(block)
    _ports_made += n_ports
    if _ports_made > _PORTS_BETWEEN_COLLECTIONS:
        _ports_made = 0
        gc.collect()


def hold(block: object) -> None:
    _in_use.add(block)


def release(block: object) -> None:
    _in_use.discard(block)
