"""What the CVXPY methods share: compiled programs, re-weighting and the search for λ."""

import threading
from collections.abc import Callable
from functools import lru_cache
from types import ModuleType
from typing import Any, Protocol

import numpy as np

from ..maths.types import BoolArray, ComplexArray, FloatArray
from .cancel import raise_if_cancelled
from .lambda_search import antenna_sizes, search_lambda
from .problem import Problem, Proposal

_MAX_ROUNDS = 10
_SETTLED = 1e-2  # the relative change in the magnitudes at which re-weighting stops
# Of the largest magnitude. ADMM's 1e-10 would put the solver's own error into the penalties.
_EPSILON = 1e-3

_SCS_INTERRUPTED = -5
_NEARLY_SOLVED = ("optimal_inaccurate", "CLARABEL")

# A compiled program holds its parameters, and SCS swaps the process's Ctrl-C handler.
_one_at_a_time = threading.Lock()


class Program(Protocol):
    """One re-weighted convex problem. Its iterate is w, or W = wwᴴ for the relaxations."""

    max_antennas: int  # where compiling it takes about 1 GB

    def __init__(self, n_antennas: int) -> None: ...

    def load(self, covariance: ComplexArray, steering: ComplexArray) -> None: ...

    def lift(self, weights: Any) -> Any:
        """The iterate that stands for these weights."""

    def price(self, n_active: int) -> float:
        """The λ at which the L-th antenna just pays for itself in white noise of power 1."""

    def step(self, previous: ComplexArray, penalty: FloatArray, warm: bool) -> ComplexArray | None:
        """The next iterate, or None if the solver fails."""

    def weights(self, iterate: ComplexArray, penalty: FloatArray) -> ComplexArray: ...


def import_cvxpy() -> ModuleType:
    try:
        import cvxpy
    except ImportError as error:
        raise ImportError(
            "the methods sdr, sdr_v and sca need CVXPY; install it and keep this NumPy with "
            f"`pip install cvxpy numpy=={np.__version__}`"
        ) from error
    return cvxpy


def solved(program: Any, solver: str, warm: bool, **options: float) -> bool:
    """Solve a CVXPY problem, and say whether its variables now hold an answer.

    This takes the steps of Problem.solve one by one, because that turns Ctrl-C into a failure.
    """
    try:
        # The default backend runs out of memory on SCA at 100 antennas, and aborts the process.
        data, chain, inverse = program.get_problem_data(
            solver, enforce_dpp=True, canon_backend="SCIPY", solver_opts=options
        )
        raw = chain.solve_via_data(program, data, warm_start=warm, solver_opts=options)
    except import_cvxpy().SolverError:
        return False
    if solver == "SCS" and raw["info"]["status_val"] == _SCS_INTERRUPTED:
        raise KeyboardInterrupt
    solution = chain.invert(raw, inverse)
    # Clarabel's inaccurate answers are close to the optimum. Those of SCS can be anywhere.
    if solution.status != "optimal" and (solution.status, solver) != _NEARLY_SOLVED:
        return False
    program.unpack(solution)
    return all(np.isfinite(variable.value).all() for variable in program.variables())


def propose_with(kind: type[Program], method: str, problem: Problem) -> Proposal:
    """Search λ as ADMM does, from the same start, with this program as the sparse solver."""
    n_problems, n_antennas = problem.steering.shape
    if n_problems > 1:
        raise ValueError(
            f"method {method} takes one steering vector a, not {n_problems}: "
            "use admm, exact or greedy"
        )
    if n_antennas > kind.max_antennas:
        raise ValueError(
            f"method {method} takes at most {kind.max_antennas} antennas, not {n_antennas}: "
            "use admm or greedy"
        )
    if n_antennas == problem.rules.size:
        return Proposal(list(range(n_antennas)), "converged", 0)

    successes: list[bool] = []
    with _one_at_a_time:
        program = _compiled(kind, n_antennas)
        program.load(problem.covariances[0] / problem.effective_noise, problem.steering[0])
        start = program.lift(problem.whole_array_weights[0])
        penalised = program.lift(~problem.rules.forced)

        def solve(lam: float) -> tuple[list[float], int]:
            before = len(successes)
            weights = _reweight(program, start, lam, penalised, successes)
            return antenna_sizes(weights), len(successes) - before

        price = program.price(problem.rules.size)
        proposal = search_lambda(problem, solve, price)
    if failures := successes.count(False):
        note = f"{failures} of {len(successes)} convex solves failed"
        return proposal._replace(outcome=f"{proposal.outcome}; {note}")
    return proposal


@lru_cache(maxsize=6)
def _compiled(kind: Callable[[int], Program], n_antennas: int) -> Program:
    return kind(n_antennas)


def _reweight(
    program: Program, iterate: ComplexArray, lam: float, penalised: BoolArray, successes: list[bool]
) -> ComplexArray:
    """Solve until the iterate settles, noting each solve. A failure keeps the last good one."""
    for _ in range(_MAX_ROUNDS):
        raise_if_cancelled()
        sizes = abs(iterate)
        penalty = lam * penalised / (sizes + _EPSILON * sizes.max())
        # Never warm from another call's answer: the result must not depend on what ran before.
        following = program.step(iterate, penalty, warm=any(successes))
        successes.append(following is not None)
        if following is None:
            break
        iterate = following
        if np.linalg.norm(abs(iterate) - sizes) <= _SETTLED * np.linalg.norm(sizes):
            break
    return program.weights(iterate, penalty)
