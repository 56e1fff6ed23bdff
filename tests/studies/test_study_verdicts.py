"""Verdicts follow the numbers: each kind of claim can hold and can fail."""

from functools import partial

import pytest
from gnuradio.sparsebeam.studies import report
from gnuradio.sparsebeam.studies.catalogue import STUDIES
from gnuradio.sparsebeam.studies.paper import claims
from gnuradio.sparsebeam.studies.paper.trials import SINR, TIME
from gnuradio.sparsebeam.studies.study import Effort, Reading, Results


def results(quantity, curves):
    """One trial, from each series' values at x = 0, 1, ..."""
    readings = [
        Reading(quantity, series, x, value)
        for series, values in curves.items()
        for x, value in enumerate(values)
    ]
    return Results(readings, Effort(1))


RIVALS = {"SDR": [5, 5, 5], "SDR-V": [5, 5, 5], "SCA": [5, 5, 5]}


@pytest.mark.parametrize(
    ("judge", "quantity", "good", "bad"),
    [
        (partial(claims.within, "ADMM", "SDR", 0.4), SINR, [5, 4.7, 9], [5, 4.5, 9]),
        (partial(claims.within, "ADMM", "SDR", 0.4, excused=[1]), SINR, [5, 0, 5], [0, 5, 5]),
        (partial(claims.ahead_everywhere, ["SDR"], 2), SINR, [8, 8, 7.1], [9, 9, 6.9]),
        (claims.ahead_of_convex, SINR, [4, 6, 6], [4, 4, 6]),
        (partial(claims.behind, ["ADMM"], "SDR"), SINR, [4, 4, 6], [4, 6, 6]),
        (partial(claims.ahead_at, 2, "ADMM", "SDR"), SINR, [4, 4, 6], [6, 6, 4]),
        (partial(claims.faster_than, ["SDR", "SCA"], 10), TIME, [0.4] * 3, [0.6] * 3),
        (partial(claims.time_grows, ["ADMM"]), TIME, [1, 1, 2], [2, 3, 1]),
        (partial(claims.time_is_flat, ["ADMM"], 2), TIME, [1, 1, 1.5], [3, 1, 1]),
    ],
)
def test_a_comparison_holds_or_fails_with_its_numbers(judge, quantity, good, bad):
    assert judge(results(quantity, {"ADMM": good, **RIVALS})).holds
    assert not judge(results(quantity, {"ADMM": bad, **RIVALS})).holds


@pytest.mark.parametrize(
    ("plain", "reweighted", "verdicts"),
    [
        ([9, 5, 3, 2], [9, 2, 2, 2], ["holds", "holds"]),
        ([9, 2, 2.001, 2], [9, 5, 3, 2], ["FAILS", "FAILS"]),
        ([9, 5, 3, -2], [9, 2, 2, 2], ["FAILS", "holds"]),
    ],
)
def test_the_first_examples_verdicts(plain, reweighted, verdicts):
    traces = results("Lagrangian", {"Algorithm 1": plain, "Algorithm 2": reweighted})
    assert [row.verdict for row in report.judge(STUDIES["1"], traces)] == verdicts


def test_a_skipped_sparsity_or_a_rebound_fails():
    every, rebounds = range(11, 0, -1), [11, 10, 9, 8, 7, 6, 5, 4, 3, 1, 12]
    for counts, holds in (every, True), (rebounds, False):
        run = results("sparsity, Algorithm 2", {"SNR 0 dB": counts})
        assert claims.reaches_every_sparsity("Algorithm 2", run).holds == holds
        assert claims.sparser_with_lambda(run).holds == holds


def test_a_method_with_fewer_trials_is_compared_on_those_alone():
    readings = [Reading(SINR, "ADMM", 0, value) for value in (3, 100)]
    run = Results([*readings, Reading(SINR, "SDR", 0, 2)], Effort(2, 1))
    assert run.lead(SINR, "ADMM", over="SDR") == {0: 1}
