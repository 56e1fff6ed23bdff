"""Semidefinite relaxation: minimise Tr(RW) + λ Tr(B|W|) with Tr(aaᴴW) ≥ 1 and W ⪰ 0."""

from typing import Any

import numpy as np

from ..maths.mvdr import output_power
from ..maths.noise import complex_normal
from ..maths.types import ComplexArray, FloatArray
from .convex import import_cvxpy, propose_with, solved
from .problem import Problem, Proposal

_RANK_ONE = 1e-3  # the second eigenvalue over the first
_DRAWS = 200
_SCS_LIMITS = {"eps_abs": 1e-5, "eps_rel": 1e-5, "max_iters": 5000}


def propose(problem: Problem) -> Proposal:
    return propose_with(Relaxation, "sdr", problem)


class Relaxation:
    """Written in real numbers, since CVXPY compiles again whenever a complex parameter changes."""

    max_antennas = 40

    def __init__(self, n_antennas: int) -> None:
        cp, m = import_cvxpy(), n_antennas
        # Any real Z ⪰ 0 folds into a Hermitian W ⪰ 0. SCS is quicker with Z left free.
        z = cp.Variable((2 * m, 2 * m), PSD=True)
        real, imaginary = z[:m, :m] + z[m:, m:], z[m:, :m] - z[:m, m:]
        self._parts = cp.vstack([real, imaginary])
        self._power, self._gain = cp.Parameter((2 * m, m)), cp.Parameter((2 * m, m))

        # |W| is symmetric, so one triangle serves.
        self._below = np.tril_indices(m, -1)
        pairs = cp.vstack([real[self._below], imaginary[self._below]])
        magnitudes = cp.hstack([cp.diag(real), cp.norm(pairs, 2, axis=0)])
        self._penalty = cp.Parameter(magnitudes.size, nonneg=True)
        penalised, bounds = self._penalised(magnitudes)

        cost = cp.sum(cp.multiply(self._power, self._parts)) + self._penalty @ penalised
        gain = cp.sum(cp.multiply(self._gain, self._parts))
        ties = [z[:m, :m] == z[m:, m:], z[m:, :m] == -z[:m, m:]]
        self._for_scs = cp.Problem(cp.Minimize(cost), [gain >= 1, *bounds])
        self._for_clarabel = cp.Problem(cp.Minimize(cost), [gain >= 1, *bounds, *ties])

    def _penalised(self, magnitudes: Any) -> tuple[Any, list[Any]]:
        """What B multiplies, and the constraints that tie it to |W|."""
        return magnitudes, []

    def load(self, covariance: ComplexArray, steering: ComplexArray) -> None:
        self._covariance, self._steering = covariance, steering
        self._scs_copes = True
        for parameter, matrix in (self._power, covariance), (self._gain, self.lift(steering)):
            parameter.value = np.vstack([matrix.real, matrix.imag])

    def lift(self, weights: Any) -> Any:
        return np.outer(weights, weights.conj())

    def price(self, n_active: int) -> float:
        # Re-weighted, the penalty counts the L² entries of W, so an antenna adds 2L of them.
        return 1 / (2 * n_active**3)

    def step(self, previous: ComplexArray, penalty: FloatArray, warm: bool) -> ComplexArray | None:
        self._penalty.value = np.append(penalty.diagonal(), 2 * penalty[self._below])
        # Started from the last round's answer, SCS is several times faster than Clarabel.
        # It stalls when the interferers pass about 35 dB, and then Clarabel takes over.
        self._scs_copes = self._scs_copes and solved(self._for_scs, "SCS", warm, **_SCS_LIMITS)
        if not (self._scs_copes or solved(self._for_clarabel, "CLARABEL", warm=False)):
            return None
        real, imaginary = np.split(self._parts.value, 2)
        return real + 1j * imaginary

    def weights(self, iterate: ComplexArray, penalty: FloatArray) -> ComplexArray:
        return rank_one(iterate, self._covariance, self._steering, penalty)


def rank_one(
    lifted: ComplexArray, covariance: ComplexArray, steering: ComplexArray, penalty: FloatArray
) -> ComplexArray:
    """Weights with |wᴴa| = 1 from W: the cheapest of its principal eigenvector and, unless W
    has rank one, seeded Gaussian draws with covariance W."""
    eigenvalues, eigenvectors = np.linalg.eigh(lifted)
    candidates = eigenvectors[:, -1:].T
    if eigenvalues[-2] > _RANK_ONE * eigenvalues[-1]:
        root = (eigenvectors * np.sqrt(eigenvalues.clip(0))) @ eigenvectors.conj().T
        draws = complex_normal(np.random.default_rng(0), _DRAWS, len(root)) @ root.T
        candidates = np.vstack([candidates, draws])
    candidates = candidates / abs(candidates @ steering.conj()).clip(1e-30)[:, None]
    sizes = abs(candidates)
    costs = output_power(candidates, covariance) + ((sizes @ penalty) * sizes).sum(axis=1)
    return candidates[costs.argmin()]
