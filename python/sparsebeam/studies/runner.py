"""Runs an experiment's trials over the cores. The numbers do not depend on how many there are."""

import multiprocessing
import os
import signal
import zlib
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from itertools import chain, product

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from .study import Effort, Experiment, Reading, Results, Trial


def run_experiment(experiment: Experiment, effort: Effort, seed: int = 0, jobs: int = 1) -> Results:
    # Point by point, so that a worker compiles each size of convex program once.
    tasks = list(product(range(len(experiment.points)), range(effort.trials)))
    # Forked, since a spawned worker would run the caller's script again.
    pool = ProcessPoolExecutor(
        min(jobs, len(tasks)), multiprocessing.get_context("fork"), _prepare_worker
    )
    try:
        done = pool.map(partial(_run_trial, experiment, effort, seed), tasks)
        bar = tqdm(done, experiment.name, len(tasks), leave=False, unit="trial", disable=None)
        return Results(chain.from_iterable(bar), effort)
    except BrokenProcessPool:
        raise OSError("a worker died, perhaps for lack of memory: try fewer jobs") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    # The call reaches the BLAS libraries now loaded, and the variables those that CVXPY brings.
    threadpool_limits(1)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")


def _run_trial(
    experiment: Experiment, effort: Effort, seed: int, task: tuple[int, int]
) -> list[Reading]:
    point, number = task
    rng = np.random.default_rng([seed, zlib.crc32(experiment.name.encode()), point, number])
    trial = Trial(number, rng, number < effort.convex)
    return list(experiment.measure(experiment.points[point], trial))
