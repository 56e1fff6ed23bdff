"""Workers give every result, in order, whatever happens to them."""

import multiprocessing
import os
import signal
import threading
from functools import partial

import pytest
from gnuradio.sparsebeam.batch.workers import open_workers

pytestmark = pytest.mark.timeout(60)


def square(n, marker=None):
    if marker and not marker.exists():
        marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return n * n


def test_a_killed_workers_task_runs_again(tmp_path):
    tasks = [partial(square, n, tmp_path / str(n) if n % 4 == 1 else None) for n in range(12)]
    with open_workers(3) as workers:
        assert list(workers.in_order(tasks)) == [n * n for n in range(12)]
    assert len(list(tmp_path.iterdir())) == 3
    assert not multiprocessing.active_children()


def die_while_answering(marker):
    if not marker.exists():
        marker.touch()
        threading.Timer(0.02, os.kill, (os.getpid(), signal.SIGKILL)).start()
    return bytes(50 << 20)


def test_a_worker_killed_in_the_middle_of_its_answer(tmp_path):
    with open_workers(2) as workers:
        results = workers.in_order([partial(die_while_answering, tmp_path / "once")] * 2)
        assert list(map(len, results)) == [50 << 20] * 2


def test_a_task_that_always_kills_or_raises_is_reported():
    with open_workers(2) as workers:
        with pytest.raises(OSError, match="died three times"):
            list(workers.in_order([partial(os._exit, 1)]))
        with pytest.raises(ValueError, match="invalid literal"):
            list(workers.in_order([partial(int, "x")]))


def test_tasks_are_drawn_only_as_results_are_taken():
    numbers = iter(range(1000))
    with open_workers(2) as workers:
        assert next(workers.in_order(partial(square, n) for n in numbers)) == 0
    assert next(numbers) == 4
