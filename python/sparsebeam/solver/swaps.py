"""Refinement: trade antennas in and out of a subset while that pays."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..maths.mvdr import inner
from ..maths.types import FloatArray
from .problem import Problem

# Steps that a walk may take without a gain. Allowing these is what gets it out of local minima.
_PATIENCE = 30

# With as many interferers as antennas, the best subset can lie far from any that a relaxation
# suggests. So a few walks start from scattered subsets: fewer as a step (L²M operations) grows.
_MOST_SCATTERED = 12
_SCATTERED_WORK = 200_000

# Even those can miss a lone subset that happens to null them all. So if the walks end with the
# interference still this far over the noise, and there are few subsets, the exact search checks.
_STILL_JAMMED = 4.0
_FEW_SUBSETS, _FEW_ANTENNAS = 200_000, 32

# With this few subsets the exact search costs less than the scattered walks, so it replaces them.
_HANDFUL = 10_000


def refine(problem: Problem, starts: Sequence[list[int]]) -> tuple[list[int], int]:
    """The best subset found from these starts, and the swaps tried."""
    if has_a_handful(problem):
        subset, steps = _walk_from(problem, starts[:1], patience=1)
        return best_of_all(problem, subset), steps
    subset, steps = walk(problem, starts)
    n_problems, n_antennas = problem.steering.shape
    few = n_problems * math.comb(n_antennas, problem.rules.size) <= _FEW_SUBSETS
    if few and n_antennas <= _FEW_ANTENNAS and _is_still_jammed(problem, subset):
        subset = best_of_all(problem, subset)
    return subset, steps


def has_a_handful(problem: Problem) -> bool:
    n_antennas, size = problem.steering.shape[1], problem.rules.size
    shallow = n_antennas <= _FEW_ANTENNAS or size <= 2  # 63 of 64 is few subsets, but a deep search
    return shallow and math.comb(n_antennas, size) <= _HANDFUL


def best_of_all(problem: Problem, start: list[int]) -> list[int]:
    """The optimum. Ties go to start."""
    rules = problem.rules
    return problem.kernels.exact_search(
        problem.covariances, problem.steering, rules.group, rules.forced, start, math.inf
    )[0]


def walk(problem: Problem, starts: Sequence[list[int]]) -> tuple[list[int], int]:
    """The best subset that any walk meets, and the steps taken. Ties go to the earliest start."""
    rules, n_antennas = problem.rules, problem.steering.shape[1]
    affordable = _SCATTERED_WORK // (rules.size**2 * n_antennas)
    starts = [*starts, *map(rules.largest, _scattered_scores(n_antennas)[:affordable])]
    return _walk_from(problem, starts, _PATIENCE)


def _walk_from(
    problem: Problem, starts: Sequence[list[int]], patience: int
) -> tuple[list[int], int]:
    rules = problem.rules
    return problem.kernels.swap_search(
        problem.covariances, problem.steering, rules.group, rules.forced, starts, patience
    )


def _is_still_jammed(problem: Problem, subset: list[int]) -> bool:
    gains = inner(problem.steering, problem.steering).real * len(subset) / len(problem.rules.group)
    excess = problem.power(subset) - problem.whole_array_power
    return bool(excess > _STILL_JAMMED * (problem.noise / gains).sum())


@lru_cache
def _scattered_scores(n_antennas: int) -> FloatArray:
    return np.random.default_rng(0).random((_MOST_SCATTERED, n_antennas))
