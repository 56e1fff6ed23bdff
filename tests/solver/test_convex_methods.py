"""sdr, sdr_v and sca, through `select` and against the paper's formulas written out plainly."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.solver import convex, sca, sdr, sdr_v

cp = pytest.importorskip("cvxpy")

each_method = pytest.mark.parametrize("method", ["sdr", "sdr_v", "sca"])
M = 8


def problem(seed=0, inr_db=20):
    scene = sb.Scene.of(sb.ula(M), 10, 0, [-5, 25], inr_db)
    return scene.sample_covariance(100, np.random.default_rng(seed)), scene.wanted


def loss_db(selection, R, a):
    return 10 * np.log10(selection.power / sb.enumerate_subsets(R, a, 3).best_power)


@each_method
def test_the_bare_method_comes_close_to_enumeration(method):
    losses = []
    for seed in range(2):
        R, a = problem(seed)
        selection = sb.select(R, a, 3, method, refine=False)
        assert np.flatnonzero(selection.weights).tolist() == selection.indices.tolist()
        assert len(selection.indices) == 3
        assert np.vdot(selection.weights, a) == pytest.approx(1)
        assert "failed" not in selection.status
        losses.append(loss_db(selection, R, a))
    assert np.mean(losses) < 0.4


@pytest.mark.parametrize("inr_db", [20, 60])
@pytest.mark.parametrize("kind", [sdr.Relaxation, sdr_v.BoundedRelaxation])
def test_a_relaxation_step_solves_the_papers_problem(kind, inr_db):
    R, a = problem(inr_db=inr_db)
    B = np.random.default_rng(1).uniform(0, 0.3, (M, M))
    B += B.T
    W = cp.Variable((M, M), hermitian=True)
    stated = cp.Problem(
        cp.Minimize(cp.real(cp.trace(R @ W)) + cp.trace(B @ cp.abs(W))),
        [cp.real(cp.trace(np.outer(a, a.conj()) @ W)) >= 1, W >> 0],
    )
    program = kind(M)
    program.load(R, a)
    ours = program.step(None, B, warm=False)
    cost = np.trace(R @ ours).real + np.trace(B @ abs(ours))
    assert cost == pytest.approx(stated.solve(solver="CLARABEL"), rel=2e-3)
    assert np.vdot(a, ours @ a).real == pytest.approx(1, abs=1e-3)


def test_an_sca_step_solves_the_papers_problem():
    R, a = problem()
    rng = np.random.default_rng(1)
    b, g = rng.uniform(0, 1, M), (0.1 + 0.2j) * a + rng.normal(0, 0.1, M)
    w, slope = cp.Variable(M, complex=True), np.vdot(g, a) * a.conj()
    cp.Problem(
        cp.Minimize(cp.real(cp.quad_form(w, R)) + b @ cp.abs(w)),
        [2 * cp.real(slope @ w) - abs(np.vdot(g, a)) ** 2 >= 1],
    ).solve(solver="CLARABEL")
    program = sca.Linearisation(M)
    program.load(R, a)
    np.testing.assert_allclose(program.step(g, b, warm=False), w.value, atol=1e-3)


def test_rank_one_recovery_returns_the_vector_of_a_rank_one_matrix():
    R, a = problem()
    w = sb.select(R, a, 3).weights
    found = sdr.rank_one(4 * np.outer(w, w.conj()), R, a, np.zeros((M, M)))
    np.testing.assert_allclose(found * np.vdot(found, a), w, atol=1e-9)


def test_randomisation_beats_a_poor_principal_eigenvector_and_is_seeded():
    # The principal eigenvector (1, 0) costs 1. Equal weights would cost 0.5.
    arguments = np.diag([1.0, 0.9]), np.eye(2), np.ones(2), np.zeros((2, 2))
    w = sdr.rank_one(*arguments)
    assert abs(w.sum()) == pytest.approx(1)
    assert np.vdot(w, w).real < 0.55
    assert np.array_equal(w, sdr.rank_one(*arguments))


@pytest.mark.parametrize("method", ["sdr", "sca"])
def test_the_answer_depends_on_neither_units_nor_earlier_calls_nor_threads(method):
    problems = [problem(5), problem(6)]

    def choose(R, a):
        selection = sb.select(R, a, 3, method, refine=False)
        return selection.indices.tolist(), selection.iterations

    alone = [choose(R, a) for R, a in problems]
    with ThreadPoolExecutor(2) as pool:
        together = [pool.submit(choose, 1e-7 * R, a) for R, a in reversed(problems)]
    assert [future.result() for future in reversed(together)] == alone


@pytest.mark.parametrize("method", ["sdr", "sca"])
def test_a_size_is_compiled_once(method, monkeypatch):
    sb.select(*problem(0), 3, method)
    monkeypatch.setattr(
        cp.reductions.solvers.solving_chain.SolvingChain,
        "apply",
        lambda *args, **kwargs: pytest.fail("compiled again"),
    )
    assert sb.select(*problem(1), 4, method).iterations > 0


@pytest.mark.parametrize(("method", "kind"), [("sdr", sdr.Relaxation), ("sca", sca.Linearisation)])
def test_a_forced_antenna_is_kept_and_unpenalised(method, kind, monkeypatch):
    penalties, step = [], kind.step

    def spy(self, previous, penalty, warm):
        penalties.append(penalty)
        return step(self, previous, penalty, warm)

    monkeypatch.setattr(kind, "step", spy)
    assert 3 in sb.select(*problem(), 3, method, refine=False, include=[3]).indices
    assert penalties
    for penalty in penalties:
        assert not penalty[3].any()
        assert np.count_nonzero(penalty) == (M - 1) ** penalty.ndim


@each_method
@pytest.mark.parametrize(("n_antennas", "n_active"), [(1, 1), (2, 1), (3, 3)])
def test_the_smallest_arrays(method, n_antennas, n_active):
    R = np.diag(np.arange(1.0, n_antennas + 1))
    selection = sb.select(R, np.ones(n_antennas), n_active, method, refine=False)
    assert selection.indices.tolist() == list(range(n_active))


@each_method
def test_solver_failures_are_reported_and_still_give_a_beam(method, monkeypatch):
    def fail(*args, **kwargs):
        raise cp.SolverError

    monkeypatch.setattr(cp.reductions.solvers.solving_chain.SolvingChain, "solve_via_data", fail)
    R, a = problem()
    selection = sb.select(R, a, 3, method, refine=False)
    assert f"{selection.iterations} of {selection.iterations} convex solves failed" in (
        selection.status
    )
    assert selection.indices.tolist() == sorted(np.argsort(abs(np.linalg.solve(R, a)))[-3:])


def test_an_infeasible_program_is_not_solved():
    x = cp.Variable()
    assert not convex.solved(cp.Problem(cp.Minimize(x), [x >= 1, x <= 0]), "SCS", warm=False)


def test_ctrl_c_inside_scs_stops_the_search(monkeypatch):
    monkeypatch.setattr(
        cp.reductions.solvers.solving_chain.SolvingChain,
        "solve_via_data",
        lambda *args, **kwargs: {"info": {"status_val": pytest.importorskip("scs").SIGINT}},
    )
    with pytest.raises(KeyboardInterrupt):
        sb.select(*problem(), 3, "sdr")


@each_method
def test_several_beams_are_refused(method):
    with pytest.raises(ValueError, match=f"method {method} takes one steering vector a, not 2"):
        sb.select(problem()[0], sb.ula(M).steering([0, 30]), 3, method)


@pytest.mark.parametrize(("method", "most"), [("sdr", 40), ("sdr_v", 40), ("sca", 128)])
def test_a_program_too_large_to_compile_is_refused(method, most):
    with pytest.raises(ValueError, match=f"at most {most} antennas, not {most + 1}"):
        sb.select(np.eye(most + 1), np.ones(most + 1), 3, method)


@each_method
def test_without_cvxpy_the_error_says_how_to_install_it(method, monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    with pytest.raises(ImportError, match=f"pip install cvxpy numpy=={np.__version__}"):
        sb.select(np.eye(5), np.ones(5), 3, method)
