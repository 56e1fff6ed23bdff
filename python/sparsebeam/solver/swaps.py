"""Refinement: trade antennas in and out of a subset while that pays."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..maths.types import FloatArray
from .problem import Problem

# Steps that a walk may take without a gain. Allowing these is what gets it out of local minima.
PATIENCE = 30

# With as many interferers as antennas, the best subset can lie far from any that a relaxation
# suggests. So a few walks start from scattered subsets: fewer as a step (L²M operations) grows.
_MOST_SCATTERED = 12
_SCATTERED_WORK = 200_000


def improve(problem: Problem, starts: Sequence[list[int]]) -> tuple[list[int], int]:
    """The best subset that any walk meets, and the steps taken. Ties go to the earliest start."""
    rules, n_antennas = problem.rules, problem.steering.shape[1]
    affordable = _SCATTERED_WORK // (rules.size**2 * n_antennas)
    starts = [*starts, *map(rules.largest, _scattered_scores(n_antennas)[:affordable])]
    return problem.kernels.swap_search(
        problem.covariances, problem.steering, rules.group, rules.forced, starts, PATIENCE
    )


@lru_cache
def _scattered_scores(n_antennas: int) -> FloatArray:
    return np.random.default_rng(0).random((_MOST_SCATTERED, n_antennas))
