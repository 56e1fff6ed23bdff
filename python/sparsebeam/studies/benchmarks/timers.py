"""Timing that a busy machine disturbs as little as possible."""

import statistics
import time
from collections.abc import Callable, Sequence


def seconds(job: Callable[[], object]) -> float:
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


def medians(measures: Sequence[Callable[[], float]], rounds: int) -> list[float]:
    """Each one's median. They take turns, so a slow spell hits all alike."""
    results = [[measure() for measure in measures] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*results, strict=True)]
