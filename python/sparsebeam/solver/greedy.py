"""Backward elimination: drop the antenna that is missed least, until L remain."""

import numpy as np

from ..maths.mvdr import inner
from .cancel import raise_if_cancelled
from .problem import Problem, Proposal


def propose(problem: Problem) -> Proposal:
    rules = problem.rules
    if np.count_nonzero(rules.forced) == rules.size:  # the caller wants only the weights
        return Proposal(np.flatnonzero(rules.forced).tolist(), "eliminated", 0)
    inverses = np.linalg.inv(problem.covariances)
    kept = np.ones(len(rules.group), bool)
    for _ in range(len(kept) - rules.size):
        raise_if_cancelled()
        group_sizes = np.bincount(rules.group[kept], minlength=len(kept))
        spare_group = np.count_nonzero(group_sizes) > rules.size
        spare = np.flatnonzero(
            kept & ~rules.forced & (spare_group | (group_sizes[rules.group] > 1))
        )

        # Without antenna i, aᴴR⁻¹a falls by |R⁻¹a|ᵢ² / (R⁻¹)ᵢᵢ.
        unscaled = (inverses @ problem.steering[:, :, None])[:, :, 0]
        losses = abs(unscaled[:, spare]) ** 2 / inverses[:, spare, spare].real
        gains = inner(problem.steering, unscaled).real[:, None] - losses
        powers = (1 / np.maximum(gains, 1e-30)).sum(axis=0)
        dropped = spare[powers.astype(np.float32).argmin()]

        column = inverses[:, :, dropped, None]
        inverses -= column * (column.conj() / column[:, dropped, None].real).swapaxes(1, 2)
        kept[dropped] = False
    return Proposal(np.flatnonzero(kept).tolist(), "eliminated", len(kept) - rules.size)
