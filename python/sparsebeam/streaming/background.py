"""A thread that solves beside the stream, one job at a time."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from queue import SimpleQueue
from typing import Generic, TypeVar

from ..solver.cancel import cancelled_by, raise_if_cancelled

Result = TypeVar("Result")

_DUTY = 0.1
_LONGEST_REST_S = 0.05


def rest_after(busy_s: float) -> float:
    """How long a solver should rest. It shares Python's lock with every Python block."""
    return min(busy_s * (1 / _DUTY - 1), _LONGEST_REST_S)


def is_cancelled() -> bool:
    """Whether this thread's flowgraph is stopping, so that no more solves should begin."""
    try:
        raise_if_cancelled()
    except CancelledError:
        return True
    return False


class Background(Generic[Result]):
    """There is no queue: the stream submits a job only when `ready`, so the job is never stale.

    It has its own thread since an executor refuses jobs once the main thread has ended.
    """

    def __init__(self) -> None:
        self._thread: threading.Thread | None = None
        self._jobs: SimpleQueue[tuple[Callable[[], Result | None], Future] | None] = SimpleQueue()
        self._job: Future[Result | None] | None = None
        self._cancel = threading.Event()
        self._rest_until = 0.0

    @property
    def ready(self) -> bool:
        return self._job is None and time.monotonic() >= self._rest_until

    @property
    def is_idle(self) -> bool:
        """As `ready`, but a result may be waiting to be taken."""
        return (not self._job or self._job.done()) and time.monotonic() >= self._rest_until

    def submit(self, job: Callable[[], Result | None]) -> None:
        self._job = Future()
        if self._has_thread():
            self._jobs.put((job, self._job))
        else:
            self._run(job, self._job)

    def take(self, wait: bool = False) -> Result | None:
        """The finished job's result, once. Raises what the job raised.

        With wait, a search still under way is cut short, which gives no plan.
        """
        job = self._job
        if job is None or not (wait or job.done()):
            return None
        self._job = None
        self._cancel.set()
        try:
            return job.result()
        finally:
            self._cancel.clear()

    def rest(self, duration_s: float) -> None:
        self._rest_until = time.monotonic() + duration_s

    def close(self) -> None:
        """Cut any search short and end the thread. A later submit starts another."""
        if self._thread:
            self._cancel.set()
            self._jobs.put(None)
            self._thread.join()
            self._cancel.clear()
            self._thread = None

    def _has_thread(self) -> bool:
        if not self._thread:
            thread = threading.Thread(target=self._serve, name="sparsebeam-solver", daemon=True)
            try:
                thread.start()
            except RuntimeError:  # Python 3.12.0 to 3.12.2, once the main thread has ended
                return False
            self._thread = thread
        return True

    def _serve(self) -> None:
        with cancelled_by(self._cancel):
            for entry in iter(self._jobs.get, None):
                self._run(*entry)

    def _run(self, job: Callable[[], Result | None], outcome: Future) -> None:
        began = time.monotonic()
        try:
            result = job()
        except CancelledError:
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)
        else:
            self.rest(rest_after(time.monotonic() - began))
            outcome.set_result(result)
