"""Algorithm 1 with ρ at Theorem 1's bound: what holds, and where the approximate w-step fails."""

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.maths.noise import complex_normal
from gnuradio.sparsebeam.simulation.scene import random_scene
from gnuradio.sparsebeam.studies.theorem import ROUNDING, convex_optimum, largest_rise
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

seeds = st.integers(0, 2**32 - 1)
# R, a, λ and ρ, which is at the bound.
COUNTEREXAMPLE = np.diag([1.0, 3.0]), np.ones(2), 10.0, 18.0


def shrink(z, threshold):
    return np.exp(1j * np.angle(z)) * np.maximum(abs(z) - threshold, 0)


def printed_step(z, a, threshold, w):
    """Shrink, then project."""
    shrunk = shrink(z, threshold)
    gain = np.vdot(a, shrunk)
    return shrunk + a * np.exp(1j * np.angle(gain)) * max(1 - abs(gain), 0) / np.vdot(a, a).real


def exact_step(z, a, threshold, w):
    """The true minimum over the half-space of feasible points that holds the last w."""
    a = a * np.exp(1j * np.angle(np.vdot(a, w)))

    def surplus(push):
        return np.vdot(a, shrink(z + push * a, threshold)).real - 1

    push = 0 if surplus(0) >= 0 else brentq(surplus, 0, 1e6, xtol=1e-15)
    return shrink(z + push * a, threshold)


def iterate(R, a, lam, rho, v, w_step, count=40):
    """The Lagrangian after each iteration, and how much each w-step alone raised it."""

    def lagrangian():
        coupling = np.linalg.norm(w - v + u) ** 2 - np.linalg.norm(u) ** 2
        return lam * abs(w).sum() + np.vdot(v, R @ v).real + rho / 2 * coupling

    w, u, values, w_step_rises = v, 0 * v, [], []
    for _ in range(count):
        before = lagrangian()
        w = w_step(v - u, a, lam / rho, w)
        w_step_rises.append(lagrangian() - before)
        v = rho * np.linalg.solve(2 * R + rho * np.eye(len(a)), w + u)
        u = u + w - v
        values.append(lagrangian())
    return np.array(values), np.array(w_step_rises)


def hard_case(seed):
    """A low bound, uneven gains and λ up to 3ρ: where the approximation is at its worst."""
    rng = np.random.default_rng(seed)
    m = rng.integers(2, 9)
    factor = complex_normal(rng, m, m)
    R = np.eye(m) + 10 ** rng.uniform(-2, 0) * factor @ factor.conj().T
    rho = sb.rho_bound(R)
    lam = rho * 10 ** rng.uniform(-4, 0.5)
    return R, complex_normal(rng, m), lam, rho, complex_normal(rng, m) * 10 ** rng.uniform(-1, 1)


def traced(R, a, lam, rho, start=None, count=40):
    return sb.admm(R, a, lam, rho, False, start, max_iter=count, tol=0, trace=True).lagrangian


@settings(max_examples=40)
@given(seeds, st.integers(8, 16), st.floats(0.01, 100))
def test_with_strong_interferers_the_lagrangian_falls_and_stays_positive(seed, n_antennas, lam):
    rng = np.random.default_rng(seed)
    scene = random_scene(n_antennas, 2, rng)
    R, start = scene.sample_covariance(100, rng), complex_normal(rng, n_antennas)
    values = traced(R, scene.wanted, lam, sb.rho_bound(R), start, 200)
    assert largest_rise(values) <= ROUNDING
    assert values.min() >= 0


@settings(max_examples=100)
@given(seeds)
def test_it_is_never_negative_and_rises_no_more_than_the_w_step_errs(seed):
    case = hard_case(seed)
    values = traced(*case)
    expected, w_step_rises = iterate(*case, printed_step, len(values))
    np.testing.assert_allclose(values, expected, rtol=1e-7)
    assert values.min() >= 0
    assert (np.diff(values) <= w_step_rises[1:].clip(0) + 1e-9 * values[1:]).all()


def test_the_cases_that_rise_do_not_with_an_exact_w_step():
    rising = [case for case in map(hard_case, range(150)) if largest_rise(traced(*case)) > 1e-6]
    assert rising
    assert max(largest_rise(iterate(*case, exact_step)[0]) for case in rising) <= 1e-10


def test_the_counterexample_rises_and_ends_off_the_optimum():
    R, a, lam, rho = COUNTEREXAMPLE
    assert rho == sb.rho_bound(R)
    values = traced(R, a, lam, rho)
    assert values[:2] == pytest.approx([10.933, 11.015], abs=1e-3)
    assert values[-1] == pytest.approx(11)
    # The MVDR weights (3/4, 1/4) have the least power and, being positive, the least ‖w‖₁ too.
    assert iterate(R, a, lam, rho, a / 2, exact_step, 200)[0][-1] == pytest.approx(0.75 + lam)


@pytest.mark.parametrize(("seed", "lam"), list(enumerate([0.1, 1, 10])))
def test_the_limit_agrees_with_cvxpy_on_the_convex_form(seed, lam):
    pytest.importorskip("cvxpy")
    rng = np.random.default_rng(seed)
    scene = sb.Scene.of(sb.ula(12), 0, 0, [-10, 10], 10)
    R, a = scene.sample_covariance(100, rng), scene.wanted
    w = sb.admm(R, a, lam, sb.rho_bound(R), False, complex_normal(rng, 12), 2_000_000, 0).w
    w, best = w * np.vdot(w, a), convex_optimum(R, a, lam)  # the phase of w is free

    def cost(x):
        return np.vdot(x, R @ x).real + lam * abs(x).sum()

    assert cost(w) == pytest.approx(cost(best), rel=1e-4)
    assert np.linalg.norm(w - best) <= 1e-2 * np.linalg.norm(best)
