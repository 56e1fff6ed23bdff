"""`select`: from a covariance and a steering vector to L antennas and their weights."""

import importlib
import math
import time
from collections.abc import Iterable
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..maths import checks
from ..maths.mvdr import inner, lcmv, mvdr, output_power
from ..maths.types import ComplexArray, IndexArray
from . import swaps
from .cancel import raise_if_cancelled
from .conditioning import Conditioned, condition
from .exact import CERTIFIED
from .hysteresis import Incumbent
from .inputs import checked_covariances, checked_nulls, checked_steering
from .mismatch import robust_steering
from .problem import Problem, Proposal
from .rules import checked_rules
from .selection import Selection

# Each is a module beside this one with a function propose(Problem) -> Proposal.
METHODS = ("admm", "exact", "greedy", "sdr", "sdr_v", "sca")

# The search sees R and a on this grid, so that rescaling them cannot change even its last bits.
_GRID = 2.0**-40
# The search sees a fixed null as an interferer this much stronger than the mean channel.
_NULL_POWER = 1e4


def select(
    R: ArrayLike,
    a: ArrayLike,
    n_active: int,
    method: str = "admm",
    refine: bool = True,
    mismatch: float = 0.0,
    *,
    loading: float = 0.0,
    include: ArrayLike = (),
    exclude: ArrayLike = (),
    groups: Iterable[ArrayLike] | None = None,
    nulls: ArrayLike | None = None,
    previous: ArrayLike | None = None,
    hysteresis_db: float = 0.0,
    time_limit_s: float | None = None,
    kernels: ModuleType = _native,
) -> Selection:
    """Choose the n_active antennas whose MVDR beam has the least output power.

    Args:
        R: the covariance, (M, M), in any units. (K, M, M) gives each steering vector its own.
        a: the steering vector, (M,). With (K, M), one subset serves all K beams.
        n_active: how many antennas to use.
        method: admm, exact, greedy, or (with CVXPY) sdr, sdr_v or sca.
        refine: follow the method with a swap search.
        mismatch: let the true steering vector differ by ‖a - a₀‖² ≤ mismatch·‖a₀‖².
        loading: add this fraction of the mean channel power to the diagonal of R.
        include: antennas to force in.
        exclude: antennas to leave out.
        groups: n_active lists of antennas; one is taken from each.
        nulls: steering vectors to null exactly, (N, M) or (K, N, M).
        previous: the subset now in use. The search starts there.
        hysteresis_db: keep `previous` unless another subset gains this much SINR.
        time_limit_s: when `exact` gives up and returns its best so far.
        kernels: `solver.twins` runs the same search in NumPy alone.

    Raises:
        ValueError: naming the bad argument.
        CancelledError: see `solver.cancel.cancelled_by`.
    """
    began = time.perf_counter()
    raise_if_cancelled()
    method = checks.one_of("method", method, METHODS)
    refine = checks.flag("refine", refine)
    mismatch = checks.fraction("mismatch", mismatch)
    hysteresis_db = checks.number("hysteresis_db", hysteresis_db, 0, 100)
    limit = math.inf if time_limit_s is None else checks.number("time_limit_s", time_limit_s, 0)
    covariances = checked_covariances(R)
    steering = checked_steering(a, covariances)
    n_antennas = steering.shape[1]
    rules, usable = checked_rules(n_antennas, n_active, include, exclude, groups)
    null_vectors = checked_nulls(nulls, steering, rules.size)

    live = condition(covariances, rules, usable, checks.number("loading", loading, 0))
    antennas = live.usable.nonzero()[0]
    if not steering[:, antennas].any(axis=1).all():
        raise ValueError("the steering vector a is zero on every usable antenna")
    if mismatch:
        steering[:, antennas] = robust_steering(live.covariances, steering[:, antennas], mismatch)

    searched = _as_searched(live.covariances, steering[:, antennas], null_vectors[:, :, antennas])
    problem = Problem(*searched, live.noise, rules.over(live.usable), limit, kernels)
    incumbent = None
    if previous is not None:
        in_use = checks.antenna_indices("previous", previous, n_antennas)
        incumbent = Incumbent.of(problem, np.isin(antennas, in_use), hysteresis_db)
    proposal, swap_steps = _search(problem, method, refine, incumbent)

    weights = np.zeros(steering.shape, complex)
    indices = antennas[proposal.subset]
    weights[:, indices] = _weights(live, proposal.subset, steering, null_vectors, indices)
    power = output_power(weights, covariances)
    one_beam = np.ndim(a) == 1
    return Selection(
        indices=indices,
        weights=weights[0] if one_beam else weights,
        status=_status(proposal, live, indices),
        power=float(power[0]) if one_beam else power,
        steering=steering[0] if one_beam else steering,
        iterations=proposal.iterations,
        swaps=swap_steps,
        seconds=time.perf_counter() - began,
        certified=proposal.outcome == CERTIFIED,
        regularised=live.regularised,
        dead=live.dead.nonzero()[0],
    )


def _as_searched(
    covariances: ComplexArray, steering: ComplexArray, nulls: ComplexArray
) -> tuple[ComplexArray, ComplexArray]:
    n_problems, n_antennas = steering.shape
    covariances = covariances.repeat(n_problems // len(covariances), axis=0)
    if nulls.size:
        covariances = covariances + _NULL_POWER * n_antennas * (nulls.swapaxes(1, 2) @ nulls.conj())
    steering = steering / abs(steering).max()
    return np.rint(covariances / _GRID) * _GRID, np.rint(steering / _GRID) * _GRID


def _search(
    problem: Problem, method: str, refine: bool, incumbent: Incumbent | None
) -> tuple[Proposal, int]:
    rivals, steps = [], 0
    if incumbent and refine and method != "exact":
        # A steady scene ends here, without the cost of the method.
        rival, steps = swaps.refine(problem, [incumbent.subset])
        if not incumbent.yields_to(rival):
            return Proposal(incumbent.subset, "held", 0), steps
        rivals = [rival]

    proposal = importlib.import_module(f".{method}", __package__).propose(problem)
    subset = proposal.subset
    if refine and method != "exact":
        subset, more = swaps.refine(problem, [subset, *proposal.runners_up, *rivals])
        steps += more
    if incumbent and subset != incumbent.subset and not incumbent.yields_to(subset):
        return Proposal(incumbent.subset, "held", proposal.iterations), steps
    return Proposal(subset, proposal.outcome, proposal.iterations), steps


def _weights(
    live: Conditioned,
    subset: list[int],
    steering: ComplexArray,
    nulls: ComplexArray,
    indices: IndexArray,
) -> ComplexArray:
    reduced, wanted = live.covariances[:, subset][:, :, subset], steering[:, indices]
    if not wanted.any(axis=1).all():
        raise ValueError("the steering vector a is zero on every antenna that could be chosen")
    if not nulls.size:
        return mvdr(reduced, wanted)
    weights = lcmv(reduced, wanted, nulls[:, :, indices])
    if abs(inner(weights, wanted) - 1).max() > 1e-3:
        raise ValueError("the usable antennas cannot tell the nulls from the wanted direction")
    return weights


def _status(proposal: Proposal, live: Conditioned, indices: IndexArray) -> str:
    notes = [proposal.outcome]
    if live.regularised:
        notes.append("regularised: R is singular")
    if live.dead.any():
        notes.append(f"dead channels left out: {np.flatnonzero(live.dead).tolist()}")
    if weak := [m for m in live.weak if m in indices]:
        notes.append(f"weak channels chosen: {weak}: they look quiet, so exclude them if faulty")
    return "; ".join(notes)
