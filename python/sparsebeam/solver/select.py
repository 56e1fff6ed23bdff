"""`select`: from a covariance and a steering vector to L antennas and their weights."""

import importlib
import math
import time
from collections.abc import Iterable
from functools import cache
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from ..maths import checks
from ..maths.mvdr import inner, lcmv, output_power
from ..maths.types import ComplexArray
from . import admm, swaps
from .cancel import raise_if_cancelled
from .conditioning import Conditioned, condition
from .exact import CERTIFIED
from .hysteresis import Incumbent
from .inputs import checked_covariances, checked_nulls, checked_signal_power, checked_steering
from .mismatch import robust_steering
from .problem import Problem, Proposal
from .rules import checked_antennas, checked_rules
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
    signal_power: ArrayLike | None = None,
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
        signal_power: p, if R is known to hold p·aaᴴ, such as 0 with the wanted signal taken out.
            One, or one for each beam. Hysteresis needs it, and otherwise estimates it.
        time_limit_s: when `exact` gives up and returns its best so far.
        kernels: `solver.numpy_kernels` runs the same search in NumPy alone.

    Raises:
        ValueError: naming the bad argument.
        CancelledError: see `solver.cancel.cancelled_by`.
    """
    began = time.perf_counter()
    raise_if_cancelled()
    method = checks.one_of("method", method, METHODS)
    refine = checks.flag("refine", refine)
    mismatch = checks.fraction("mismatch", mismatch)
    loading = checks.number("loading", loading, 0)
    hysteresis_db = checks.number("hysteresis_db", hysteresis_db, 0, 100)
    limit = math.inf if time_limit_s is None else checks.number("time_limit_s", time_limit_s, 0)
    covariances = checked_covariances(R)
    steering = checked_steering(a, covariances)
    n_antennas = steering.shape[1]
    rules, usable = checked_rules(n_antennas, n_active, include, exclude, groups)
    null_vectors = checked_nulls(nulls, steering, rules.size)

    live = condition(covariances, rules, usable, loading, kernels)
    antennas = live.antennas
    wanted = steering if len(antennas) == n_antennas else steering.take(antennas, axis=1)
    if wanted is not steering and not wanted.any(axis=1).all():
        raise ValueError("the steering vector a is zero on every usable antenna")
    if mismatch:
        steering[:, antennas] = wanted = robust_steering(
            live.covariances, wanted, mismatch, kernels
        )
    if null_vectors.size:
        null_vectors = null_vectors[:, :, antennas]

    each = live.covariances  # one for each beam
    if len(each) < len(wanted):
        each = each.repeat(len(wanted), axis=0)
    peak, jammed = max(kernels.peaks(wanted)), _with_nulls_as_interferers(each, null_vectors)
    searched = kernels.divided(jammed, 1.0, _GRID), kernels.divided(wanted, peak, _GRID)
    problem = Problem(*searched, live.covariances, rules.over(antennas), limit, kernels)
    signal = checked_signal_power(signal_power, len(wanted), unit=live.scale / peak**2)
    in_use = () if previous is None else checked_antennas("previous", previous, n_antennas)
    subset = [antennas.index(m) for m in in_use if m in antennas]
    is_allowed = subset and problem.rules.allows(subset)
    incumbent = Incumbent(problem, subset, hysteresis_db, signal) if is_allowed else None
    proposal, swap_steps = _search(problem, method, refine, incumbent)

    indices = [antennas[m] for m in proposal.subset]
    weights, powers = _weights(each, wanted, null_vectors, proposal.subset, kernels)
    if len(antennas) < n_antennas:
        on_live, weights = weights, np.zeros(steering.shape, complex)
        weights[:, antennas] = on_live
    if loading or live.regularised or null_vectors.size:
        powers = output_power(weights, covariances).tolist()
    else:
        powers = [power * live.scale for power in powers]
    one_beam = np.asarray(a).ndim == 1
    return Selection(
        indices=np.array(indices, np.intp),
        weights=weights[0] if one_beam else weights,
        status=_status(proposal, live, indices),
        power=powers[0] if one_beam else np.array(powers),
        steering=steering[0] if one_beam else steering,
        iterations=proposal.iterations,
        swaps=swap_steps,
        seconds=time.perf_counter() - began,
        certified=proposal.outcome == CERTIFIED,
        regularised=live.regularised,
        dead=np.array(live.dead, np.intp),
    )


def _with_nulls_as_interferers(covariances: ComplexArray, nulls: ComplexArray) -> ComplexArray:
    if not nulls.size:
        return covariances
    return covariances + _NULL_POWER * nulls.shape[-1] * (nulls.swapaxes(1, 2) @ nulls.conj())


def _search(
    problem: Problem, method: str, refine: bool, incumbent: Incumbent | None
) -> tuple[Proposal, int]:
    refine = refine and method != "exact"
    rivals, steps = [], 0
    if incumbent and refine:
        # A steady scene ends here, without the cost of the method.
        if is_optimum := swaps.has_a_handful(problem):
            rival = swaps.best_of_all(problem, incumbent.subset)
        else:
            rival, steps = swaps.refine(problem, [incumbent.subset])
        if not incumbent.yields_to(rival):
            return Proposal(incumbent.subset, "held", 0), steps
        if is_optimum:
            return Proposal(rival, "converged", 0), steps
        rivals = [rival]

    if refine and method == "admm" and swaps.has_a_handful(problem):
        # Refinement will reach the optimum from anywhere, so more values of λ would gain nothing.
        proposal = admm.propose(problem, max_tries=1)._replace(outcome="converged")
    else:
        proposal = _module_of(method).propose(problem)
    subset = proposal.subset
    if refine:
        subset, more = swaps.refine(problem, [subset, *proposal.runners_up, *rivals])
        steps += more
    if incumbent and subset != incumbent.subset and not incumbent.yields_to(subset):
        return Proposal(incumbent.subset, "held", proposal.iterations), steps
    return Proposal(subset, proposal.outcome, proposal.iterations), steps


@cache
def _module_of(method: str) -> ModuleType:
    return importlib.import_module(f".{method}", __package__)


def _weights(
    covariances: ComplexArray,
    steering: ComplexArray,
    nulls: ComplexArray,
    subset: list[int],
    kernels: ModuleType,
) -> tuple[ComplexArray, list[float]]:
    """The weights, and the output powers that they would have without nulls."""
    weights, powers = kernels.mvdr_on(covariances, steering, subset)
    if math.inf in powers:
        raise ValueError("the steering vector a is zero on every antenna that could be chosen")
    if nulls.size:
        reduced = covariances[:, subset][:, :, subset]
        weights[:, subset] = lcmv(reduced, steering[:, subset], nulls[:, :, subset])
        if abs(inner(weights, steering) - 1).max() > 1e-3:
            raise ValueError("the usable antennas cannot tell the nulls from the wanted direction")
    return weights, powers


def _status(proposal: Proposal, live: Conditioned, indices: list[int]) -> str:
    notes = [proposal.outcome]
    if live.regularised:
        notes.append("regularised: R is singular")
    if live.dead:
        notes.append(f"dead channels left out: {live.dead}")
    if weak := [m for m in live.weak if m in indices]:
        notes.append(f"weak channels chosen: {weak}: they look quiet, so exclude them if faulty")
    return "; ".join(notes)
