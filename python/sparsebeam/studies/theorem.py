"""Algorithm 1 with ρ at Theorem 1's bound: does it descend, and to the true optimum?"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..maths.geometry import ula
from ..maths.mvdr import output_power
from ..maths.noise import complex_normal
from ..maths.types import ComplexArray, FloatArray
from ..simulation.scene import Scene
from ..solver.admm import admm, rho_bound
from ..solver.convex import import_cvxpy
from .study import Claim, Effort, Experiment, Panel, Reading, Results, Study, Trial, Verdict

RISE, LOWEST, EXCESS = "largest rise", "lowest Lagrangian", "excess cost"
ROUNDING = 1e-12
_SERIES = "Algorithm 1"
_TRACED = 300
_TO_THE_LIMIT = 200_000


def largest_rise(lagrangian: FloatArray) -> float:
    """The largest increase in one iteration, as a fraction of the value before it."""
    return float((np.diff(lagrangian) / abs(lagrangian[:-1])).max(initial=0.0))


def convex_optimum(covariance: ComplexArray, steering: ComplexArray, lam: float) -> ComplexArray:
    """The true minimum, by CVXPY. The phase of w is free, so Re wᴴa ≥ 1 loses nothing."""
    cp = import_cvxpy()
    w = cp.Variable(len(steering), complex=True)
    cost = cp.sum_squares(np.linalg.cholesky(covariance).conj().T @ w) + lam * cp.norm1(w)
    cp.Problem(cp.Minimize(cost), [cp.real(steering.conj() @ w) >= 1]).solve(solver="CLARABEL")
    return np.asarray(w.value)


def _measure(lam_over_rho: float, trial: Trial) -> Iterator[Reading]:
    # Weak sources keep the bound low, so that the limit is within reach.
    rng, n_antennas = trial.rng, int(trial.rng.integers(2, 13))
    azimuths, levels_db = rng.uniform(-80, 80, 3), rng.uniform(-15, 5, 3)
    scene = Scene.of(ula(n_antennas), azimuths[0], levels_db[0], azimuths[1:], levels_db[1:])
    covariance, steering = scene.sample_covariance(100, rng), scene.wanted
    rho = rho_bound(covariance)
    lam = lam_over_rho * rho
    run = partial(admm, covariance, steering, lam, rho, False, complex_normal(rng, n_antennas))

    lagrangian = np.asarray(run(max_iter=_TRACED, trace=True).lagrangian)
    yield Reading(RISE, _SERIES, lam_over_rho, largest_rise(lagrangian))
    yield Reading(LOWEST, _SERIES, lam_over_rho, lagrangian.min())
    if trial.convex:
        ours, best = (
            output_power(w, covariance) + lam * abs(w).sum()
            for w in (run(max_iter=_TO_THE_LIMIT).w, convex_optimum(covariance, steering, lam))
        )
        yield Reading(EXCESS, _SERIES, lam_over_rho, float(ours / best - 1))


def _pooled(results: Results, quantity: str, up_to: float = np.inf) -> FloatArray:
    by_ratio = results.values(quantity, _SERIES)
    return np.concatenate([values for x, values in by_ratio.items() if float(x) <= up_to])


def _never_rises(results: Results) -> Verdict:
    rises = _pooled(results, RISE)
    count = int((rises > ROUNDING).sum())
    return Verdict(not count, f"rises in {count} of {len(rises)} runs, by up to {rises.max():.2%}")


def _never_negative(results: Results) -> Verdict:
    lowest = _pooled(results, LOWEST).min()
    return Verdict(lowest >= 0, f"lowest value {lowest:.3g}")


def _reaches_optimum(up_to: float, tolerance: float, results: Results) -> Verdict:
    excess = _pooled(results, EXCESS, up_to).max()
    return Verdict(excess <= tolerance, f"cost up to {excess:.1e} above CVXPY's, relative")


_PANELS = (
    Panel(RISE, "runs that rise (%)", statistic=lambda r: 100 * np.mean(r > ROUNDING), log_x=True),
    Panel(
        RISE, "largest rise (%)", statistic=lambda rises: 100 * rises.max(), log_x=True, log_y=True
    ),
    Panel(
        EXCESS, "largest excess cost (%)", statistic=lambda e: 100 * e.max(), log_x=True, log_y=True
    ),
)

THEOREM = Study(
    "theorem",
    "Algorithm 1 with ρ at the bound of Theorem 1",
    Experiment(
        "theorem", _measure, (1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0), Effort(30, 15), Effort(200, 100)
    ),
    "λ / ρ",
    _PANELS,
    [
        Claim("paper", "Lemma 1: the Lagrangian never rises", _never_rises),
        Claim("paper", "Lemma 2: the Lagrangian is never negative", _never_negative),
        Claim(
            "paper",
            "Theorem 2: the limit is stationary, so its cost is the convex optimum's (to 1e-3)",
            partial(_reaches_optimum, np.inf, 1e-3),
        ),
        Claim(
            "ours",
            "With λ ≤ ρ / 10,000 the limit's cost is the convex optimum's, to 1e-3",
            partial(_reaches_optimum, 1e-4, 1e-3),
        ),
    ],
    tables=_PANELS,
)
