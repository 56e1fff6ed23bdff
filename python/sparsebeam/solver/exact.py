"""The certified optimum, by branch and bound from the ADMM answer."""

import time

from . import admm, swaps
from .problem import Problem, Proposal

CERTIFIED = "certified optimum"
_MAX_BYTES = 2e9


def propose(problem: Problem) -> Proposal:
    began = time.perf_counter()
    rules = problem.rules
    needed = problem.covariances.nbytes / 2 * rules.size  # a triangle for each level of the search
    if needed > _MAX_BYTES:
        raise ValueError(f"method exact needs {needed / 1e9:.0f} GB at this size: use admm")

    if swaps.has_a_handful(problem):
        start = admm.propose(problem, max_tries=1).subset
    else:
        first = admm.propose(problem)
        start, _ = swaps.walk(problem, [first.subset, *first.runners_up])
    time_left = problem.time_limit_s - (time.perf_counter() - began)
    subset, certified, nodes = problem.kernels.exact_search(
        problem.covariances, problem.steering, rules.group, rules.forced, start, time_left
    )
    return Proposal(subset, CERTIFIED if certified else "uncertified: time limit reached", nodes)
