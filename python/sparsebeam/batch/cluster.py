"""Workers on a Dask cluster. One may join at any time, so each task checks its worker."""

import logging
import pickle
import secrets
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from .copies import Status, build, digest_of, pickled_with_inputs, status_of
from .workers import ATTEMPTS, Workers, use_one_blas_thread

_CONNECT_S, _FIRST_WORKER_S = 10, 60
_NO_WORKERS_S = 20  # time enough for a nanny to restart one
_POLL_S = 0.5


@dataclass(frozen=True)
class _Answer:
    worker: str
    result: Any
    digests: dict[Path, bytes]  # of the inputs that are the worker's own copies
    error: Exception | None


class Cluster(Workers):
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
            from distributed.comm import resolve_address
        except ImportError:
            raise ValueError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
        self._address, self._run = address, secrets.token_hex(8)
        try:
            resolve_address(address)  # a Client that fails on this takes 20 s to close
            self._client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except OSError:
            raise OSError(f"no Dask scheduler answers at {address}") from None
        try:
            self._check_workers()
        except BaseException:
            self._client.close()
            raise
        # Without its scheduler, a Client logs pages of tracebacks. We say it in one line.
        self._log = logging.getLogger("distributed.client")
        self._log_level = self._log.level
        self._log.setLevel(logging.CRITICAL + 1)

    def __exit__(self, *_: object) -> None:
        self._client.close()
        self._log.setLevel(self._log_level)

    def _submit(self, task: Callable[[], Any]) -> Any:
        payload, inputs = pickled_with_inputs(task)
        statuses = {str(path): _status_in(self._run, path) for path in inputs}
        order = pickle.dumps((self._run, statuses, payload))
        return self._client.submit(_on_a_worker(), build(), order, pure=False, retries=ATTEMPTS - 1)

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            answer = self._while_there_are_workers(future)
        except KilledWorker:
            raise OSError("one task killed several workers, perhaps for lack of memory") from None
        except FileNotFoundError as error:
            raise OSError(f"each worker must find the file at {error.filename}") from None
        except CancelledError:
            raise OSError("lost the Dask scheduler") from None
        for path, digest in answer.digests.items():
            if digest != digest_of(path, _status_in(self._run, path)):
                raise ValueError(
                    f"the copy of {path} on worker {answer.worker} differs from this one: "
                    "copy it again"
                )
        if answer.error:
            raise answer.error
        return answer.result

    def _while_there_are_workers(self, future: Any) -> Any:
        """Dask waits for ever for a new worker, and its own time-out would cut off a transfer."""
        outcome: Future[Any] = Future()

        def fetch() -> None:
            try:
                outcome.set_result(future.result())
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=fetch, daemon=True).start()
        last_seen = time.monotonic()
        while not wait([outcome], _POLL_S).done:
            if self._n_threads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _NO_WORKERS_S:
                raise OSError(
                    f"the Dask scheduler at {self._address} has lost all its workers, and none "
                    f"came back in {_NO_WORKERS_S:g} s"
                )
        return outcome.result()

    def _count(self) -> int:
        return max(1, self._n_threads())

    def _n_threads(self) -> int:
        try:
            return sum(self._client.nthreads().values())
        except (OSError, RuntimeError, AttributeError, CancelledError):  # as far as it has closed
            raise OSError("lost the Dask scheduler") from None

    def _check_workers(self) -> None:
        """Those that are there now, so that a fault shows before any work."""
        try:
            self._client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        except TimeoutError:
            raise OSError(f"the Dask scheduler at {self._address} has no workers") from None
        ours = "{}.{}".format(*sys.version_info)
        for worker, versions in self._client.get_versions()["workers"].items():
            theirs = versions["packages"]["python"]
            if not theirs.startswith(f"{ours}."):  # it could not even run our check
                raise ValueError(f"worker {worker} needs Python {ours}, and has {theirs}")
        self._client.run(_on_a_worker(), build(), None)


def _on_a_worker() -> Callable[[str, bytes | None], Any]:
    # A local function is sent whole, so it runs where this package is missing or older.
    def run_checked(needed: str, order: bytes | None) -> Any:
        import importlib
        import socket

        try:
            cluster = importlib.import_module("gnuradio.sparsebeam.batch.cluster")
            found = cluster.build()
        except ImportError:
            found = "none, or an older one"
        if found != needed:
            raise ValueError(
                f"a worker on {socket.gethostname()} needs gr-sparsebeam {needed}, and has {found}"
            )
        return order and cluster.carry_out(order)

    return run_checked


def carry_out(order: bytes) -> _Answer:
    """On a worker."""
    from distributed import get_worker

    _prepare_worker()
    worker = get_worker().address
    run, statuses, payload = pickle.loads(order)  # noqa: S301  # Dask runs whatever it is sent
    digests = {
        Path(name): digest_of(Path(name), status)
        for name, theirs in statuses.items()
        if (status := _status_in(run, Path(name))) != theirs
    }
    try:
        task = pickle.loads(payload)  # noqa: S301
    except (ImportError, AttributeError, TypeError) as error:
        raise ValueError(f"worker {worker} has other versions of the libraries ({error})") from None
    try:
        return _Answer(worker, task(), digests, None)
    except ValueError as error:  # a bad copy may be the cause, which only the digests can show
        return _Answer(worker, None, digests, error)


@cache
def _prepare_worker() -> None:
    use_one_blas_thread()


def _status_in(run: str, path: Path) -> Status:
    """A folder of thousands of files is looked at once in a run."""
    return _folder_status(run, path) if path.is_dir() else status_of(path)


@lru_cache(maxsize=1024)
def _folder_status(run: str, path: Path) -> Status:
    return status_of(path)
