"""Runs tasks in other processes, here or on a Dask cluster. A lost worker's task runs again."""

import multiprocessing
import os
import pickle
import queue
import signal
import socket
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

Result = TypeVar("Result")

ATTEMPTS = 3  # a task that kills this many workers would kill them all


class Workers:
    """Use it in a `with`, which ends whatever is still running."""

    def in_order(self, tasks: Iterable[Callable[[], Result]], ahead: int = 2) -> Iterator[Result]:
        """Their results. At most `ahead` tasks a worker are under way or waiting to be taken."""
        pending: deque[Any] = deque()
        for task in tasks:
            pending.append(self._submit(task))
            if len(pending) >= ahead * self._count():
                yield self._result(pending.popleft())
        while pending:
            yield self._result(pending.popleft())

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        raise NotImplementedError

    def _submit(self, task: Callable[[], Any]) -> Any:
        raise NotImplementedError

    def _result(self, future: Any) -> Any:
        return future.result()

    def _count(self) -> int:
        raise NotImplementedError


def open_workers(jobs: int, scheduler: str | None = None) -> Workers:
    if scheduler is None:
        return _Cores(jobs)
    from .cluster import Cluster

    return Cluster(scheduler)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


class _Pipe:
    """multiprocessing's own copies a large result so often that it takes five times as long."""

    def __init__(self, end: socket.socket) -> None:
        self._socket = end

    def send(self, message: Any) -> None:
        with self._socket.makefile("wb") as file:
            pickle.dump(message, file, pickle.HIGHEST_PROTOCOL)

    def recv(self) -> Any:
        """The two ends take turns, so the buffer cannot read into the next message."""
        with self._socket.makefile("rb") as file:
            try:
                return pickle.load(file)  # noqa: S301  # from our own parent or child
            except pickle.UnpicklingError:
                raise EOFError from None

    def close(self) -> None:
        self._socket.close()


class _Cores(Workers):
    """A pipe to each worker. ProcessPoolExecutor shares one, and hangs if a writer is killed."""

    def __init__(self, jobs: int) -> None:
        self._jobs, self._is_closed = jobs, False
        self._processes: dict[_Pipe, multiprocessing.process.BaseProcess] = {}
        self._forking = threading.Lock()  # a worker must not inherit another's end of a pipe
        self._idle: queue.SimpleQueue[_Pipe] = queue.SimpleQueue()
        for _ in range(jobs):
            self._idle.put(self._start())
        self._callers = ThreadPoolExecutor(jobs)

    def __exit__(self, *_: object) -> None:
        with self._forking:
            self._is_closed = True
        for process in self._processes.values():
            process.kill()
        self._callers.shutdown(cancel_futures=True)
        for pipe, process in self._processes.items():
            process.join()
            pipe.close()

    def _submit(self, task: Callable[[], Any]) -> Any:
        return self._callers.submit(self._call, task)

    def _count(self) -> int:
        return self._jobs

    def _call(self, task: Callable[[], Any]) -> Any:
        pipe = self._idle.get()
        try:
            for _ in range(ATTEMPTS):
                try:
                    pipe.send(task)
                    result, error, trace = pipe.recv()
                except (EOFError, OSError):
                    pipe = self._start()
                    continue
                if error:
                    raise error from RuntimeError(f"in a worker:\n{trace}")
                return result
        finally:
            self._idle.put(pipe)
        raise OSError("a worker died three times, perhaps for lack of memory: try fewer jobs")

    def _start(self) -> _Pipe:
        # Forked, since a spawned worker would run the caller's script again.
        context = multiprocessing.get_context("fork")
        with self._forking:
            if self._is_closed:
                raise OSError("the workers were stopped")
            ours, theirs = map(_Pipe, socket.socketpair())
            process = context.Process(target=_serve, args=(theirs, [ours, *self._processes]))
            process.start()
            theirs.close()
            self._processes[ours] = process
        return ours


def _serve(pipe: _Pipe, inherited: list[_Pipe]) -> None:
    for other in inherited:  # so that the pipe closes if the parent dies
        other.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    use_one_blas_thread()
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(_outcome(pipe.recv()))


def _outcome(task: Callable[[], Any]) -> tuple[Any, Exception | None, str]:
    try:
        return task(), None, ""
    except Exception as error:
        return None, error, traceback.format_exc()


def use_one_blas_thread() -> None:
    # The call reaches the BLAS libraries now loaded, and the variables those that CVXPY brings.
    threadpool_limits(1)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
