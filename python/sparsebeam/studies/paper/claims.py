"""How each claim is judged. Where the paper gives no number, the claim's text states ours."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ...maths.types import FloatArray
from ..methods import ADMM, CONVEX
from ..study import Results, Verdict, X
from ..theorem import ROUNDING, largest_rise
from .trials import ALGORITHM_1, ALGORITHM_2, SINR, TIME

_LEVELS = set(range(1, 12))
_SETTLED = 0.01  # of the last value


def descends(results: Results) -> Verdict:
    traces = _traces(results, ALGORITHM_1)
    rise, lowest = max(map(largest_rise, traces)), min(trace.min() for trace in traces)
    return Verdict(
        rise <= ROUNDING and lowest >= 0, f"largest rise {rise:.1e}, lowest {lowest:.1f}"
    )


def settles_sooner(results: Results) -> Verdict:
    plain, reweighted = (
        [1 + int((abs(t / t[-1] - 1) > _SETTLED).nonzero()[0].max(initial=0)) for t in traces]
        for traces in (_traces(results, ALGORITHM_1), _traces(results, ALGORITHM_2))
    )
    return Verdict(
        bool(np.less(reweighted, plain).all()), f"after {reweighted} iterations, against {plain}"
    )


def reaches_every_sparsity(algorithm: str, results: Results) -> Verdict:
    reached = [set(counts.ravel().tolist()) for counts in _sparsities(results, algorithm)]
    complete = sum(levels >= _LEVELS for levels in reached)
    measured = f"in {complete} of {len(reached)} situations"
    if never := sorted(_LEVELS.difference(*reached)):
        measured += f"; {never} in none"
    return Verdict(complete == len(reached), measured)


def sparser_with_lambda(results: Results) -> Verdict:
    curves = np.array([counts.mean(axis=1) for counts in _sparsities(results, "Algorithm")])
    rebound = (curves - np.minimum.accumulate(curves, axis=1)).max()
    return Verdict(rebound <= 1, f"the mean count climbs back by up to {rebound:.1f}")


def faster_than(rivals: Sequence[str], factor: float, results: Results) -> Verdict:
    ratios = {rival: _mean_time(results, rival) / _mean_time(results, ADMM) for rival in rivals}
    measured = ", ".join(f"{rival} {ratio:.0f}×" for rival, ratio in ratios.items())
    return Verdict(min(ratios.values()) >= factor, measured)


def time_grows(names: Sequence[str], results: Results) -> Verdict:
    growth = {name: _growth(results, name) for name in names}
    return Verdict(min(growth.values()) > 1, _listed(growth, "{:.2f}×"))


def time_is_flat(names: Sequence[str], factor: float, results: Results) -> Verdict:
    growth = {name: _growth(results, name) for name in names}
    flat = all(1 / factor <= ratio <= factor for ratio in growth.values())
    return Verdict(flat, _listed(growth, "{:.2f}×"))


def within(
    name: str, reference: str, limit_db: float, results: Results, excused: Collection[X] = ()
) -> Verdict:
    """At every point, name's mean SINR is at most limit_db below the reference's."""
    gaps = {x: gap for x, gap in results.lead(SINR, reference, name).items() if x not in excused}
    x = max(gaps, key=gaps.__getitem__)
    place = f", at {x:g}" if len(gaps) > 1 else ""
    return Verdict(gaps[x] <= limit_db, f"largest gap {gaps[x]:.2f} dB{place}")


def ahead_everywhere(
    rivals: Sequence[str], margin_db: float, results: Results, excused: Collection[X] = ()
) -> Verdict:
    """At every point, ADMM's mean SINR passes each rival's by margin_db."""
    lead, rival, x = min(
        (lead, rival, x)
        for rival in rivals
        for x, lead in results.lead(SINR, ADMM, rival).items()
        if x not in excused
    )
    return Verdict(lead > margin_db, f"least lead {lead:+.2f} dB, over {rival} at {x:g}")


def ahead_of_convex(results: Results) -> Verdict:
    """Over the whole sweep, since the slow methods run too few trials to judge each point."""
    leads = {rival: _mean_lead(results, ADMM, rival) for rival in CONVEX}
    return Verdict(min(leads.values()) > 0, "leads " + _listed(leads, "by {:+.2f} dB"))


def behind(names: Sequence[str], reference: str, results: Results) -> Verdict:
    leads = {name: _mean_lead(results, name, reference) for name in names}
    return Verdict(max(leads.values()) < 0, _listed(leads, "{:+.1f} dB"))


def ahead_at(x: X, name: str, rival: str, results: Results) -> Verdict:
    lead = results.lead(SINR, name, rival)[x]
    return Verdict(lead > 0, f"leads by {lead:+.1f} dB")


def sinr_near(name: str, printed_db: float, tolerance_db: float, results: Results) -> Verdict:
    (mean,) = results.means(SINR, name).values()
    return Verdict(abs(mean - printed_db) <= tolerance_db, f"{mean:.2f} dB")


def _traces(results: Results, algorithm: str) -> list[FloatArray]:
    keys = [key for key in results.curves if key[1] == algorithm]
    return [np.array(list(results.means(*key).values())) for key in keys]


def _sparsities(results: Results, algorithm: str) -> list[FloatArray]:
    """For each situation, the counts by λ (rows) and trial."""
    keys = [key for key in results.curves if algorithm in key[0]]
    return [np.array(list(results.values(*key).values())) for key in keys]


def _mean_lead(results: Results, name: str, over: str) -> float:
    return float(np.mean(list(results.lead(SINR, name, over).values())))


def _mean_time(results: Results, name: str) -> float:
    return float(np.mean(list(results.means(TIME, name).values())))


def _growth(results: Results, name: str) -> float:
    """The time over the last third of the sweep, over that of the first third."""
    thirds = np.array_split(list(results.means(TIME, name).values()), 3)
    return float(thirds[-1].mean() / thirds[0].mean())


def _listed(figures: Mapping[str, float], style: str) -> str:
    return ", ".join(f"{name} {style.format(figure)}" for name, figure in figures.items())
