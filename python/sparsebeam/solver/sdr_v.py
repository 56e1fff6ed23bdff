"""The variant of the semidefinite relaxation that penalises a bound W̃ ≥ |W| in place of |W|."""

from typing import Any

from .convex import import_cvxpy, propose_with
from .problem import Problem, Proposal
from .sdr import Relaxation


def propose(problem: Problem) -> Proposal:
    return propose_with(BoundedRelaxation, "sdr_v", problem)


class BoundedRelaxation(Relaxation):
    """The bound is tight at the optimum, so only the solver's path differs from plain SDR."""

    def _penalised(self, magnitudes: Any) -> tuple[Any, list[Any]]:
        bound = import_cvxpy().Variable(magnitudes.size)
        return bound, [bound >= magnitudes]
