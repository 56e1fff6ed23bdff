"""Whitening, and the comparison of two covariances that it allows. Leading axes are batches."""

import math
import sys

import numpy as np

from ..maths.types import ComplexArray, FloatArray

ROUNDING = 1e-7  # of single-precision sums, over the trace


def hermitian(matrices: ComplexArray) -> ComplexArray:
    return matrices.conj().swapaxes(-1, -2)


def rounded_up(matrices: ComplexArray) -> ComplexArray:
    """With a floor of white noise that hides the rounding of single-precision sums."""
    return matrices * (1 + 10 * ROUNDING * np.eye(matrices.shape[-1]))


class Whitening:
    """whiten · R · whitenᴴ = I, and colour is its inverse. Rows follow the rising `powers`.

    No power is taken to be less than `floor` times the trace.
    """

    def __init__(self, matrices: ComplexArray, floor: float = ROUNDING) -> None:
        powers, self.axes = np.linalg.eigh(matrices)
        least = floor * powers.sum(axis=-1, keepdims=True) + sys.float_info.min
        self.powers: FloatArray = np.maximum(powers, least)
        self.whiten = hermitian(self.axes) / np.sqrt(self.powers)[..., None]

    @property
    def colour(self) -> ComplexArray:
        return self.axes * np.sqrt(self.powers)[..., None, :]

    def compare(self, matrices: ComplexArray) -> tuple[FloatArray, ComplexArray]:
        """The generalised eigenvalues of others against R, rising, and their whitened vectors."""
        return np.linalg.eigh(self.whiten @ matrices @ hermitian(self.whiten))


def ratios_by_chance(size: int, n_new: float, n_old: float) -> tuple[float, float]:
    """The least and the most that one estimate of a covariance is of another, in any direction.

    See Wachter, "The Limiting Empirical Measure of Multiple Discriminant Ratios".
    """
    new, old = min((size + 2) / n_new, 1), min((size + 2) / n_old, 0.7)
    spread = math.sqrt(new + old - new * old)
    return ((1 - spread) / (1 - old)) ** 2, ((1 + spread) / (1 - old)) ** 2
