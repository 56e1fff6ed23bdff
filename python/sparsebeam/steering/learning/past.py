"""Averages the covariance over windows, for as long as the scene holds still."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigvalsh

from ...maths.types import ComplexArray

_MOST_WINDOWS = 16
_REVIEW = 8  # plans
_ROUNDING = 1e-6
_SLACK = 1.1  # beyond the eigenvalues' scatter for independent samples


def is_due_for_review(plans: int) -> bool:
    """Whether to make the slow judgements again, after this many plans of one scene."""
    return plans.bit_count() == 1 or not plans % _REVIEW


def rounded_up(matrices: ComplexArray) -> ComplexArray:
    """With a floor of white noise that hides the rounding of single-precision sums."""
    return matrices * (1 + _ROUNDING * np.eye(matrices.shape[-1]))


@dataclass(frozen=True, eq=False)
class Average:
    matrix: ComplexArray  # (M, M)
    mean: ComplexArray  # (M,)
    snapshots: float
    plans: int = 1  # how many covariances in a row have been alike

    @property
    def depth(self) -> int:
        """How many of them it averages."""
        return min(self.plans, _MOST_WINDOWS)

    def without_dc(self, offsets: ComplexArray | None = None) -> "Average":
        """Of the samples less these offsets, or less their whole mean."""
        left = self.mean - (self.mean if offsets is None else offsets)
        change = np.outer(left, left.conj()) - np.outer(self.mean, self.mean.conj())
        return replace(self, matrix=self.matrix + change)

    def followed_by(self, new: "Average") -> "Average":
        """Both together, or new alone if it hears something else."""
        scatter = np.sqrt(len(new.matrix) * (1 / new.snapshots + 1 / self.snapshots))
        limit = _SLACK * (1 + min(scatter, 0.3)) ** 2
        floor = 3 * _ROUNDING * np.diag(self.matrix.diagonal())  # rounding is no change
        try:
            ratios = eigvalsh(new.matrix + floor, self.matrix + floor, check_finite=False)
        except np.linalg.LinAlgError:
            return new
        if not 1 / limit < ratios[0] <= ratios[-1] < limit:
            return new
        kept = min(self.snapshots, (_MOST_WINDOWS - 1) * new.snapshots)
        share = new.snapshots / (kept + new.snapshots)
        return Average(
            self.matrix + share * (new.matrix - self.matrix),
            self.mean + share * (new.mean - self.mean),
            kept + new.snapshots,
            self.plans + 1,
        )
