"""A Selector answers only the newest covariance, so an Estimator need not measure the stale ones.

Both spare those that may hold a pulse: the newest window seldom does.
"""

import threading
import weakref
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import pmt

from .messages import Pmt

_PULSE = 1.5  # a step in power from one window to the next
_MOST_STEPS = 4  # to study at a time

_lock = threading.Lock()
_readers: weakref.WeakSet[Any] = weakref.WeakSet()


def steps_in(before: float, powers: Sequence[float]) -> list[int]:
    """The first few windows whose power is far from that of the window before."""
    pairs = enumerate(pairwise([before, *powers]))
    return [n for n, (a, b) in pairs if a > _PULSE * b or b > _PULSE * a][:_MOST_STEPS]


def note_reader(block: Any) -> None:
    """This block drops stale covariances."""
    with _lock:
        _readers.add(block)


def all_drop_them(subscribers: Pmt) -> bool:
    """Whether a port has subscribers, and only such blocks. It is a list of (alias . port)."""
    with _lock:
        aliases = {block.alias() for block in _readers}
    names = {str(pmt.car(pmt.nth(n, subscribers))) for n in range(pmt.length(subscribers))}
    return bool(names) and names <= aliases
