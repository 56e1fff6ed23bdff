"""A thread that solves beside the stream, one job at a time."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

Result = TypeVar("Result")

_DUTY = 0.1
_LONGEST_REST_S = 0.05


def rest_after(busy_s: float) -> float:
    """How long a solver should rest. It shares Python's lock with every Python block."""
    return min(busy_s * (1 / _DUTY - 1), _LONGEST_REST_S)


class Background(Generic[Result]):
    """There is no queue: the stream submits a job only when `ready`, so the job is never stale."""

    def __init__(self) -> None:
        self._pool: ThreadPoolExecutor | None = None
        self._job: Future[Result | None] | None = None
        self._rest_until = 0.0

    @property
    def ready(self) -> bool:
        return self._job is None and time.monotonic() >= self._rest_until

    def submit(self, job: Callable[[], Result | None]) -> None:
        self._pool = self._pool or ThreadPoolExecutor(1, "sparsebeam-solver")
        self._job = self._pool.submit(self._run, job)

    def take(self, wait: bool = False) -> Result | None:
        """The finished job's result, once. Raises what the job raised."""
        job = self._job
        if job is None or not (wait or job.done()):
            return None
        self._job = None
        return job.result()

    def rest(self, duration_s: float) -> None:
        self._rest_until = time.monotonic() + duration_s

    def close(self) -> None:
        """End the thread. A later submit starts another."""
        if self._pool:
            self._pool.shutdown()
            self._pool = None

    def _run(self, job: Callable[[], Result | None]) -> Result | None:
        began = time.monotonic()
        result = job()
        self.rest(rest_after(time.monotonic() - began))
        return result
