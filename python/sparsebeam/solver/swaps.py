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


def refine(problem: Problem, starts: Sequence[list[int]]) -> tuple[list[int], int]:
    """The best subset found from these starts, and the swaps tried."""
    subset, steps = walk(problem, starts)
    rules, (n_problems, n_antennas) = problem.rules, problem.steering.shape
    few = n_problems * math.comb(n_antennas, rules.size) <= _FEW_SUBSETS
    if few and n_antennas <= _FEW_ANTENNAS and _is_still_jammed(problem, subset):
        subset, _, _ = problem.kernels.exact_search(
            problem.covariances, problem.steering, rules.group, rules.forced, subset, math.inf
        )
    return subset, steps


def walk(problem: Problem, starts: Sequence[list[int]]) -> tuple[list[int], int]:
    """The best subset that any walk meets, and the steps taken. Ties go to the earliest start."""
    rules, n_antennas = problem.rules, problem.steering.shape[1]
    affordable = _SCATTERED_WORK // (rules.size**2 * n_antennas)
    starts = [*starts, *map(rules.largest, _scattered_scores(n_antennas)[:affordable])]
    return problem.kernels.swap_search(
        problem.covariances, problem.steering, rules.group, rules.forced, starts, _PATIENCE
    )


def _is_still_jammed(problem: Problem, subset: list[int]) -> bool:
    gains = inner(problem.steering, problem.steering).real * len(subset) / len(problem.rules.group)
    excess = problem.powers([subset])[0] - problem.whole_array_power
    return bool(excess > _STILL_JAMMED * (problem.noise / gains).sum())


@lru_cache
def _scattered_scores(n_antennas: int) -> FloatArray:
    return np.random.default_rng(0).random((_MOST_SCATTERED, n_antennas))
