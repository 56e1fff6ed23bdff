"""Runs an experiment's trials on workers. The numbers do not depend on how many there are."""

import zlib
from functools import partial
from itertools import chain, product

import numpy as np
from tqdm import tqdm

from ..batch.workers import open_workers
from .study import Effort, Experiment, Reading, Results, Trial

_AHEAD = 64  # trials a worker: their results are small, and their times uneven


def run_experiment(
    experiment: Experiment,
    effort: Effort,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Results:
    # Point by point, so that a worker compiles each size of convex program once.
    trials = list(product(range(len(experiment.points)), range(effort.trials)))
    tasks = (partial(_run_trial, experiment, effort, seed, trial) for trial in trials)
    with open_workers(min(jobs, len(trials)), scheduler) as workers:
        done = workers.in_order(tasks, _AHEAD)
        bar = tqdm(done, experiment.name, len(trials), leave=False, unit="trial", disable=None)
        return Results(chain.from_iterable(bar), effort)


def _run_trial(
    experiment: Experiment, effort: Effort, seed: int, task: tuple[int, int]
) -> list[Reading]:
    point, number = task
    rng = np.random.default_rng([seed, zlib.crc32(experiment.name.encode()), point, number])
    trial = Trial(number, rng, number < effort.convex)
    return list(experiment.measure(experiment.points[point], trial))
