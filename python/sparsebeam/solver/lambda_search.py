"""The search for a sparsity weight λ that leaves L large weights."""

import math
from collections.abc import Callable

import numpy as np

from ..maths.types import ComplexArray
from .cancel import raise_if_cancelled
from .problem import Problem, Proposal

# λ -> the size of each antenna's weights, and the iterations spent on them.
SparseSolver = Callable[[float], tuple[list[float], int]]

_LARGE = 0.1  # of the largest weight, as in the paper
MAX_TRIES = 10
_SPAN = 100.0


def count_large(weights: ComplexArray) -> int:
    """The paper's sparsity: how many antennas pass a tenth of the largest weight."""
    return _count_large(antenna_sizes(weights))


def search_lambda(
    problem: Problem, solve: SparseSolver, price: float, max_tries: int = MAX_TRIES
) -> Proposal:
    """Bisect geometrically around price, the λ at which the L-th antenna just pays for itself.

    The count is not monotone in λ and may skip L, so the tries are bounded, and each gives a
    candidate: its L largest weights. The one with the least output power wins.
    """
    candidates: list[list[int]] = []
    low, high = price / _SPAN, price * _SPAN
    iterations, outcome = 0, "nearest sparsity"
    for _ in range(max_tries):
        raise_if_cancelled()
        lam = math.sqrt(low * high)
        sizes, spent = solve(lam)
        iterations += spent
        if (largest := problem.rules.largest(sizes)) not in candidates:
            candidates.append(largest)
        count = _count_large(sizes)
        if count == problem.rules.size:
            outcome = "converged"
            break
        low, high = (lam, high) if count > problem.rules.size else (low, lam)

    best = candidates[0]
    if candidates[1:]:  # in single precision, so that the first of two mirror images wins
        best = min(candidates, key=lambda subset: np.float32(problem.power(subset)))
    candidates.remove(best)
    return Proposal(best, outcome, iterations, candidates)


def antenna_sizes(weights: ComplexArray) -> list[float]:
    """In single precision, so that weights equal by symmetry tie whatever their last bits are."""
    return np.hypot.reduce(abs(weights).reshape(-1, weights.shape[-1])).astype(np.float32).tolist()


def _count_large(sizes: list[float]) -> int:
    floor = _LARGE * max(sizes)
    return len([size for size in sizes if size > floor])
