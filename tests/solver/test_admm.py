import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.maths.noise import complex_normal

SCENE = sb.Scene.of(sb.ula(12), 0, 10, [-10, 10])
R, A = SCENE.sample_covariance(100, np.random.default_rng(0)), SCENE.wanted
V0 = complex_normal(np.random.default_rng(1), 12)


def paper(lam, rho, reweighted, iterations):
    """Algorithms 1 and 2 line by line, with the projection's last factor corrected."""
    v, u, lagrangian = V0, np.zeros(12), []
    for _ in range(iterations):
        z, tau = v - u, lam / rho / (abs(v) + 1e-10 if reweighted else 1)
        w = z / abs(z) * np.maximum(abs(z) - tau, 0)
        if abs(gain := A.conj() @ w) < 1:
            w = w + (1 - abs(gain)) / (12 * abs(gain)) * A * gain
        v = rho * np.linalg.solve(2 * R + rho * np.eye(12), w + u)
        u = u + w - v
        coupling = rho / 2 * (np.linalg.norm(w - v + u) ** 2 - np.linalg.norm(u) ** 2)
        lagrangian.append(lam * abs(w).sum() + (v.conj() @ R @ v).real + coupling)
    return w, lagrangian


@pytest.mark.parametrize("reweighted", [False, True])
def test_follows_the_papers_equations(reweighted):
    w, lagrangian = paper(2.0, 2e3, reweighted, 200)
    for trace in (False, True):
        result = sb.admm(R, A, 2.0, 2e3, reweighted, V0, max_iter=200, trace=trace)
        assert (result.iterations, result.converged) == (200, False)
        np.testing.assert_allclose(result.w, w, atol=1e-9)
    np.testing.assert_allclose(result.lagrangian, lagrangian, rtol=1e-8)


def test_without_a_penalty_it_converges_to_mvdr():
    result = sb.admm(R, A, 0, 1e3, v0=V0, max_iter=100_000)
    mvdr = np.linalg.solve(R, A)
    assert result.converged and result.lagrangian is None
    np.testing.assert_allclose(abs(result.w), abs(mvdr / (A.conj() @ mvdr)), atol=1e-7)


@pytest.mark.parametrize("lam", [0.1, 10, 1e12])
def test_the_constraint_holds_even_when_thresholding_leaves_nothing(lam):
    assert abs(np.vdot(sb.admm(R, A, lam, 1e3, v0=V0).w, A)) >= 1 - 1e-12


def test_the_callers_start_is_left_alone():
    start = V0.copy()
    sb.admm(R, A, 1, 1e3, v0=start)
    assert np.array_equal(start, V0)


def test_rho_bound_takes_the_larger_of_theorem_1s_terms():
    assert sb.rho_bound(np.diag([1.0, 10.0])) == pytest.approx(200)
    assert sb.rho_bound(3 * np.eye(2)) == pytest.approx(6 * np.sqrt(2))
    with pytest.raises(ValueError, match="positive definite"):
        sb.rho_bound(np.ones((2, 2)))


@pytest.mark.parametrize(
    "bad", [{"lam": -1}, {"rho": 0}, {"v0": np.ones(3)}, {"max_iter": 0}, {"tol": np.nan}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        sb.admm(R, A, **{"lam": 1, "rho": 1e3} | bad)
