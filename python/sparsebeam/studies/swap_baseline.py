"""A rival that shares no code with the solver: best-swap descent from many random subsets."""

import numpy as np

from ..maths.types import ComplexArray, FloatArray, IndexArray


def multi_start_swaps(
    covariance: ComplexArray,
    steering: ComplexArray,
    size: int,
    n_starts: int,
    rng: np.random.Generator,
) -> IndexArray:
    """The local optimum with the largest aᴴR⁻¹a, sorted."""
    starts = [rng.choice(len(steering), size, replace=False) for _ in range(n_starts)]
    ends = [_descend(covariance, steering, start) for start in starts]
    return np.sort(max(ends, key=lambda end: end[0])[1])


def _descend(
    covariance: ComplexArray, steering: ComplexArray, subset: IndexArray
) -> tuple[float, IndexArray]:
    reached = 0.0
    while True:
        gain, swapped = _gains(covariance, steering, subset)
        # The second test ends a walk that rounding errors would send in a circle.
        if swapped.max() <= gain * (1 + 1e-9) or gain <= reached:
            return gain, subset
        slot, antenna = np.unravel_index(swapped.argmax(), swapped.shape)
        subset[slot], reached = antenna, gain


def _gains(
    covariance: ComplexArray, steering: ComplexArray, subset: IndexArray
) -> tuple[float, FloatArray]:
    """aᴴR⁻¹a on the subset, and with each slot (row) given to each antenna (column)."""
    rows = covariance[subset]
    inverse = np.linalg.inv(rows[:, subset])
    predictors, weights = inverse @ rows, inverse @ steering[subset]
    gain = np.vdot(steering[subset], weights).real
    pivots = inverse.diagonal().real[:, None]

    # What each antenna adds once the slot is empty: its unpredicted part of a over that of R.
    residuals = steering - weights @ rows.conj() + predictors.conj() * weights[:, None] / pivots
    unpredicted = covariance.diagonal().real - (rows.conj() * predictors).real.sum(axis=0)
    unpredicted[subset] = np.inf
    added = abs(residuals) ** 2 / (unpredicted + abs(predictors) ** 2 / pivots)
    return gain, gain - abs(weights[:, None]) ** 2 / pivots + added
