"""Successive convex approximation: minimise wᴴRw + λ‖b ⊙ w‖₁ with |wᴴa|² ≥ 1 linearised."""

from typing import Any

import numpy as np

from ..maths.types import ComplexArray, FloatArray
from .convex import import_cvxpy, propose_with, solved
from .problem import Problem, Proposal


def propose(problem: Problem) -> Proposal:
    return propose_with(Linearisation, "sca", problem)


class Linearisation:
    """The variable is the real part of w above its imaginary part."""

    max_antennas = 128

    def __init__(self, n_antennas: int) -> None:
        cp, m = import_cvxpy(), n_antennas
        self._parts = cp.Variable(2 * m)
        self._root, self._penalty = cp.Parameter((2 * m, 2 * m)), cp.Parameter(m, nonneg=True)
        self._slope, self._level = cp.Parameter(2 * m), cp.Parameter()
        magnitudes = cp.norm(cp.vstack([self._parts[:m], self._parts[m:]]), 2, axis=0)
        cost = cp.sum_squares(self._root @ self._parts) + self._penalty @ magnitudes
        self._program = cp.Problem(cp.Minimize(cost), [self._slope @ self._parts >= self._level])

    def load(self, covariance: ComplexArray, steering: ComplexArray) -> None:
        self._steering = steering
        root = np.linalg.cholesky(covariance).conj().T
        self._root.value = np.block([[root.real, -root.imag], [root.imag, root.real]])

    def lift(self, weights: Any) -> Any:
        return weights

    def price(self, n_active: int) -> float:
        return 1 / n_active**2

    def step(self, previous: ComplexArray, penalty: FloatArray, warm: bool) -> ComplexArray | None:
        # 2 Re(gᴴaaᴴw) - |gᴴa|² ≥ 1, where g is the previous w.
        gain = np.vdot(self._steering, previous)
        slope = 2 * gain * self._steering
        self._slope.value, self._level.value = np.append(slope.real, slope.imag), 1 + abs(gain) ** 2
        self._penalty.value = penalty
        if not solved(self._program, "CLARABEL", warm):
            return None
        real, imaginary = np.split(self._parts.value, 2)
        return real + 1j * imaginary

    def weights(self, iterate: ComplexArray, penalty: FloatArray) -> ComplexArray:
        return iterate
