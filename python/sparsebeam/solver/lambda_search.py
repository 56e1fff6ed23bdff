"""The search for a sparsity weight λ that leaves L large weights."""

from collections.abc import Callable

import numpy as np

from ..maths.types import ComplexArray, FloatArray
from .problem import Problem, Proposal

# λ -> the (K, M) weights that it gives, and the iterations spent on them.
SparseSolver = Callable[[float], tuple[ComplexArray, int]]

_LARGE = 0.1  # of the largest weight, as in the paper
_MAX_TRIES = 10


def count_large(weights: ComplexArray) -> int:
    """The paper's sparsity: how many antennas pass a tenth of the largest weight."""
    sizes = _antenna_sizes(weights)
    return int((sizes > _LARGE * sizes.max()).sum())


def search_lambda(problem: Problem, solve: SparseSolver, low: float, high: float) -> Proposal:
    """Bisect geometrically between low and high.

    The count is not monotone in λ and may skip L, so the tries are bounded, and each gives a
    candidate: its L largest weights. The one with the least output power wins.
    """
    candidates: list[list[int]] = []
    iterations, outcome = 0, "nearest sparsity"
    for _ in range(_MAX_TRIES):
        lam = float(np.sqrt(low * high))
        weights, spent = solve(lam)
        iterations += spent
        if (largest := problem.rules.largest(_antenna_sizes(weights))) not in candidates:
            candidates.append(largest)
        count = count_large(weights)
        if count == problem.rules.size:
            outcome = "converged"
            break
        low, high = (lam, high) if count > problem.rules.size else (low, lam)

    best = candidates.pop(int(problem.powers(candidates).astype(np.float32).argmin()))
    return Proposal(best, outcome, iterations, candidates)


def _antenna_sizes(weights: ComplexArray) -> FloatArray:
    # Single precision, so that weights equal by symmetry tie whatever their last bits are.
    return np.hypot.reduce(abs(np.atleast_2d(weights))).astype(np.float32).astype(np.float64)
