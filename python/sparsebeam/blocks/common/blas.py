"""Keeps NumPy's BLAS on one thread while any block runs.

Its threads wait for each other by spinning. A flowgraph has every core busy already, and then a
solve of milliseconds can take a second.
"""

import threading
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_running = 0
_limit: Any = None


@cache
def libraries() -> ThreadpoolController:
    """Call it first outside the scheduler's threads: finding them takes the loader's lock."""
    return ThreadpoolController().select(user_api="blas")


def block_started() -> None:
    global _running, _limit
    with _lock:
        _running += 1
        _limit = _limit or libraries().limit(limits=1)


def block_stopped() -> None:
    global _running, _limit
    with _lock:
        _running = max(_running - 1, 0)
        if _limit and not _running:
            _limit.restore_original_limits()
            _limit = None
