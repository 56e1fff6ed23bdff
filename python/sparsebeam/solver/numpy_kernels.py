"""A plain NumPy version of each C++ kernel of the search, with the same signature.

They read like the equations. Tests use them as the oracle and benchmarks as the baseline.
"""

import itertools
import time
from collections.abc import Sequence

import numpy as np

from ..maths.mvdr import inner, mvdr_with_power, subset_powers
from ..maths.types import BoolArray, ComplexArray, FloatArray, IndexArray
from .cancel import raise_if_cancelled

_TIE = 1 - 1e-9


def peaks(rows: ComplexArray) -> list[float]:
    return abs(rows).max(axis=1).tolist()


def divided(values: ComplexArray, by: float, grid: float) -> ComplexArray:
    """values / by, rounded to multiples of grid unless that is 0."""
    return np.rint(values / by / grid) * grid if grid else values / by


def hermitian_part(matrices: ComplexArray) -> tuple[ComplexArray, float]:
    """(R + Rᴴ) / 2, and how large R - Rᴴ is beside R: NaN unless R is finite."""
    if not np.isfinite(matrices).all():
        return matrices, np.nan
    half = np.ascontiguousarray(matrices / 2, complex)
    mirror = half.conj().swapaxes(1, 2).copy()
    size = abs(half.view(float)).max()
    return half + mirror, abs((half - mirror).view(float)).max() / size if size else 0.0


def eigenvalues_exceed(matrices: ComplexArray, floor: float) -> bool:
    try:
        np.linalg.cholesky(matrices - floor * np.eye(matrices.shape[-1]))
    except np.linalg.LinAlgError:
        return False
    return True


def mvdr_on(
    covariances: ComplexArray, steering: ComplexArray, subset: Sequence[int]
) -> tuple[ComplexArray, list[float]]:
    """Each problem's MVDR weights, zero off the subset, and its output power."""
    rows, weights = np.array(subset), np.zeros_like(steering)
    with np.errstate(divide="ignore", invalid="ignore"):  # a may be zero on the subset
        weights[:, rows], powers = mvdr_with_power(
            covariances[:, rows[:, None], rows], steering[:, rows]
        )
    return weights, powers.tolist()


def gamma_at_edge(heights: FloatArray, shares: FloatArray, mismatch: float) -> FloatArray:
    """Solves Σ shares / (1 + γh)² = mismatch by Newton's method on 1/√Σ, which is concave in γ."""
    gamma = np.zeros((len(shares), 1))
    for _ in range(100):
        damping = 1 / (1 + gamma * heights)
        terms = shares * damping**2
        distance_squared = terms.sum(axis=1, keepdims=True)
        excess = np.sqrt(distance_squared / mismatch) - 1
        gamma += excess * distance_squared / (terms * damping * heights).sum(axis=1, keepdims=True)
        if excess.max() < 1e-5:
            break
    return gamma


def admm(
    smoothers: ComplexArray,
    steering: ComplexArray,
    threshold: FloatArray,
    w: ComplexArray,
    v: ComplexArray,
    u: ComplexArray,
    reweighted: bool,
    epsilon: float,
    max_iterations: int,
    tolerance: float,
) -> int:
    """Iterate on w, v and u, each (K, M), in place. Returns the iterations done."""
    direction = steering / inner(steering, steering).real[:, None]
    for iteration in range(1, max_iterations + 1):
        z = v - u
        size = _antenna_sizes(z)
        cut = threshold / (_antenna_sizes(v) + epsilon) if reweighted else threshold
        w[:] = z * (np.maximum(size - cut, 0) / np.maximum(size, 1e-300))

        gain = inner(steering, w)
        shortfall = np.maximum(1 - abs(gain), 0)
        w += direction * (shortfall * np.exp(1j * np.angle(gain + 0.0)))[:, None]

        v[:] = (smoothers @ (w + u)[:, :, None])[:, :, 0]
        gap = w - v
        u += gap
        if np.vdot(gap, gap).real <= tolerance**2:
            return iteration
    return max_iterations


def admm_sizes(
    smoothers: ComplexArray,
    steering: ComplexArray,
    start: ComplexArray,
    forced: BoolArray,
    threshold: float,
    epsilon: float,
    max_iterations: int,
    tolerance: float,
) -> tuple[list[float], int]:
    """Algorithm 2 from v = start. Returns each antenna's size, and the iterations done."""
    w, v, u = np.zeros_like(start), start.copy(), np.zeros_like(start)
    limits = epsilon, max_iterations, tolerance
    iterations = admm(smoothers, steering, threshold * ~forced, w, v, u, True, *limits)
    return _antenna_sizes(w).astype(np.float32).tolist(), iterations


def _antenna_sizes(x: ComplexArray) -> FloatArray:
    return abs(x[0]) if len(x) == 1 else np.linalg.norm(x, axis=0)


def swap_search(
    covariances: ComplexArray,
    steering: ComplexArray,
    group: IndexArray,
    forced: BoolArray,
    starts: Sequence[Sequence[int]],
    patience: int,
) -> tuple[list[int], int]:
    """Tabu search from each start. Returns the cheapest subset met and the steps taken."""
    n_antennas, size = len(group), len(starts[0])
    winner, winning_cost, total_steps = list(starts[0]), np.inf, 0
    for start in starts:
        subset = best = np.array(start)
        best_cost = subset_powers(covariances, steering, [best])[0]
        free_at = np.zeros(n_antennas)
        step = idle = 0
        while idle < patience:
            raise_if_cancelled()
            vacant = ~np.isin(group, group[subset]) | (group == group[subset, None])
            movable = ~forced[subset, None] & (np.arange(n_antennas) != subset[:, None])
            slots, joining = np.nonzero(vacant & movable)
            if not len(slots):
                break
            neighbours = np.tile(subset, (len(slots), 1))
            neighbours[np.arange(len(slots)), slots] = joining
            costs = subset_powers(covariances, steering, neighbours)
            tabu = step < np.maximum(free_at[subset[slots]], free_at[joining])
            costs[tabu & (costs >= best_cost * _TIE)] = np.inf
            if costs.min() == np.inf:
                break
            pick = np.argmax(costs * _TIE <= costs.min())
            step, idle = step + 1, idle + 1
            free_at[subset[slots[pick]]] = step + min(3 + step % 5, (n_antennas - size) // 2 + 1)
            free_at[joining[pick]] = step + min(1 + step % 3, size // 2)
            subset = neighbours[pick]
            if costs[pick] < best_cost * _TIE:
                best, best_cost, idle = subset, costs[pick], 0
        total_steps += step
        if best_cost < winning_cost * _TIE:
            winner, winning_cost = best.tolist(), best_cost
    return sorted(winner), total_steps


def exact_search(
    covariances: ComplexArray,
    steering: ComplexArray,
    group: IndexArray,
    forced: BoolArray,
    start: Sequence[int],
    time_limit_s: float,
) -> tuple[list[int], bool, int]:
    """Try every subset, in batches. Returns the cheapest, whether all were tried, and how many."""
    deadline = time.perf_counter() + time_limit_s
    best, best_cost, tried = sorted(start), subset_powers(covariances, steering, [start])[0], 0
    everything = itertools.combinations(range(len(group)), len(start))
    while batch := list(itertools.islice(everything, 4096)):
        raise_if_cancelled()
        subsets = np.array(batch)
        one_a_group = np.diff(np.sort(group[subsets])).all(axis=1)
        subsets = subsets[one_a_group & (forced[subsets].sum(axis=1) == forced.sum())]
        if len(subsets):
            costs = subset_powers(covariances, steering, subsets)
            tried += len(subsets)
            if costs.min() < best_cost * _TIE:
                best, best_cost = subsets[costs.argmin()].tolist(), costs.min()
        if time.perf_counter() > deadline:
            return best, False, tried
    return best, True, tried
