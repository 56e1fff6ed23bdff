"""Algorithms 1 and 2 of "Sparse Array Beamformer Design via ADMM", and selection by them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..maths import checks
from ..maths.mvdr import mvdr, output_power
from ..maths.types import ComplexArray, FloatArray
from .inputs import checked_covariances, checked_steering
from .lambda_search import MAX_TRIES, search_lambda
from .problem import Problem, Proposal

# The paper's values.
_EPSILON = 1e-10
_MAX_ITERATIONS = 1000
_TOLERANCE = 1e-12

# In units of the effective noise. Answers are much the same from 100 to 1000; below 30 the
# threshold wipes out good antennas in the first iterations.
_RHO = 200.0
# The search needs only to know which weights are large, which shows long before they settle.
_SEARCH_ITERATIONS = 200


@dataclass(frozen=True, eq=False)
class AdmmResult:
    w: ComplexArray
    iterations: int
    converged: bool  # whether ‖w - v‖ reached tol
    lagrangian: FloatArray | None  # after each iteration, if traced


def admm(
    R: ArrayLike,
    a: ArrayLike,
    lam: float,
    rho: float,
    reweighted: bool = True,
    v0: ArrayLike | None = None,
    max_iter: int = _MAX_ITERATIONS,
    tol: float = _TOLERANCE,
    trace: bool = False,
    *,
    epsilon: float = _EPSILON,
) -> AdmmResult:
    """Minimise wᴴRw + lam·‖w‖₁ subject to |wᴴa| ≥ 1, in the paper's units.

    reweighted=False is Algorithm 1 and True is Algorithm 2. v0 defaults to the MVDR weights.
    With a of shape (K, M), the penalty is on each antenna's K weights together.
    """
    covariances = checked_covariances(R)
    steering = checked_steering(a, covariances)
    lam, rho = checks.number("lam", lam, 0), checks.positive("rho", rho)
    max_iter, tol = (
        checks.whole_number("max_iter", max_iter, 1, 10**9),
        checks.number("tol", tol, 0),
    )
    epsilon = checks.positive("epsilon", epsilon)
    n_problems, n_antennas = steering.shape
    covariances = np.broadcast_to(covariances, (n_problems, n_antennas, n_antennas))

    v = _start(v0, covariances, steering, rho)
    w, u = np.zeros_like(v), np.zeros_like(v)
    smoothers, threshold = _smoothers(covariances, rho), np.full(n_antennas, lam / rho)

    def iterate(count: int) -> int:
        return _native.admm(
            smoothers, steering, threshold, w, v, u, reweighted, epsilon, count, tol
        )

    if not trace:
        iterations, lagrangian = iterate(max_iter), None
    else:
        values: list[float] = []
        while len(values) < max_iter and (not values or np.linalg.norm(w - v) > tol):
            iterate(1)
            coupling = np.linalg.norm(w - v + u) ** 2 - np.linalg.norm(u) ** 2
            penalty = np.linalg.norm(w, axis=0).sum()
            values.append(lam * penalty + output_power(v, covariances).sum() + rho / 2 * coupling)
        iterations, lagrangian = len(values), np.array(values)
    converged = bool(np.linalg.norm(w - v) <= tol)
    return AdmmResult(w.reshape(np.shape(a)), iterations, converged, lagrangian)


def rho_bound(R: ArrayLike) -> float:
    """Theorem 1: the rho from which Algorithm 1's augmented Lagrangian is said to converge."""
    eigenvalues = np.linalg.eigvalsh(checked_covariances(R))
    smallest, largest = eigenvalues.min(), eigenvalues.max()
    if smallest <= 1e-15 * largest:
        raise ValueError("R must be positive definite for the bound on rho to exist")
    return float(max(2 * np.sqrt(2), 2 * largest / smallest) * largest)


def propose(problem: Problem, max_tries: int = MAX_TRIES) -> Proposal:
    """Algorithm 2 from the whole array's MVDR weights, for each λ of the search."""
    start, size = problem.whole_array_weights, problem.rules.size
    rho = _RHO * problem.effective_noise
    smoothers = _smoothers(problem.covariances, rho)
    given = smoothers, problem.steering, start, problem.rules.forced

    def solve(lam: float) -> tuple[list[float], int]:
        limits = _EPSILON, _SEARCH_ITERATIONS, _TOLERANCE
        return problem.kernels.admm_sizes(*given, lam / rho, *limits)

    # Reweighting makes λ a price for each antenna. In white noise the L-th is worth σ²/L².
    price = len(start) * problem.effective_noise / size**2
    return search_lambda(problem, solve, price, max_tries)


def _smoothers(covariances: ComplexArray, rho: float) -> ComplexArray:
    """ρ(2R + ρI)⁻¹, which makes the v-step one product."""
    shifted: ComplexArray = _identity(covariances.shape[-1]) + covariances * complex(2 / rho)
    return np.linalg.inv(shifted)


@lru_cache(maxsize=8)
def _identity(size: int) -> ComplexArray:
    return np.eye(size, dtype=complex)


def _start(
    v0: ArrayLike | None, covariances: ComplexArray, steering: ComplexArray, rho: float
) -> ComplexArray:
    if v0 is None:
        loading = 1e-12 * (abs(covariances).max() or rho)  # R may be singular
        return mvdr(covariances + loading * np.eye(steering.shape[1]), steering)
    v = np.atleast_2d(checks.finite_array("v0", v0, np.complex128))
    if v.shape != steering.shape:
        raise ValueError(f"v0 must have the shape of a, not {np.shape(v0)}")
    return v
