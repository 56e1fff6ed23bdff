"""The ways to call `select` that the studies compare, under the names that figures show."""

import time
from collections.abc import Callable
from typing import TypeVar

from ..maths.types import ComplexArray
from ..solver.select import select
from ..solver.selection import Selection

T = TypeVar("T")

DEFAULT, ADMM, EXACT = "default", "ADMM", "exact"
GREEDY, GREEDY_SWAPS = "greedy", "greedy + swaps"
SDR, SDR_V, SCA = CONVEX = ("SDR", "SDR-V", "SCA")

_METHOD_AND_REFINE = {
    DEFAULT: ("admm", True),
    ADMM: ("admm", False),
    EXACT: ("exact", False),
    GREEDY: ("greedy", False),
    GREEDY_SWAPS: ("greedy", True),
    SDR: ("sdr", False),
    SDR_V: ("sdr_v", False),
    SCA: ("sca", False),
}
_SHORTEST_TIMING_S = 0.01


def select_by(name: str, covariance: ComplexArray, steering: ComplexArray, size: int) -> Selection:
    return select(covariance, steering, size, *_METHOD_AND_REFINE[name])


def cpu_timed(call: Callable[[], T]) -> tuple[T, float]:
    """The result and the CPU seconds of a call. A short one is repeated and averaged."""
    began, calls = time.process_time(), 0
    while True:
        result, calls = call(), calls + 1
        if (spent := time.process_time() - began) >= _SHORTEST_TIMING_S:
            return result, spent / calls
