"""The quality that the docs promise, on fewer trials and from another seed."""

import itertools

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.maths.mvdr import subset_powers
from gnuradio.sparsebeam.studies import quality, report
from gnuradio.sparsebeam.studies.catalogue import STUDIES
from gnuradio.sparsebeam.studies.paper.trials import BEST, BEST_TRUE, SINR, WORST
from gnuradio.sparsebeam.studies.runner import run_experiment
from gnuradio.sparsebeam.studies.study import Effort
from gnuradio.sparsebeam.studies.swap_baseline import multi_start_swaps
from hypothesis import given, settings
from hypothesis import strategies as st


def run(name, trials):
    return run_experiment(STUDIES[name].experiment, Effort(trials), seed=1)


@pytest.fixture(scope="module")
def seventh():
    return run("7", 20)


def test_algorithm_2_reaches_every_sparsity_in_each_situation_of_the_second_example():
    results = run("2", 12)
    curves = [curve for (name, _), curve in results.curves.items() if "Algorithm 2" in name]
    assert len(curves) == 16
    for curve in curves:
        assert set(itertools.chain(*curve.values())) >= set(range(1, 12))


@pytest.mark.parametrize(("method", "limit_db"), [("ADMM", 0.4), ("default", 0.1)])
def test_the_seventh_example_is_close_to_enumeration_at_every_angle(seventh, method, limit_db):
    gaps = seventh.lead(SINR, BEST, over=method)
    assert list(gaps) == list(range(-60, 61, 5))
    assert max(gaps.values()) <= limit_db


def test_no_subset_beats_the_oracle_in_any_trial(seventh):
    oracle = seventh.values(SINR, BEST_TRUE)
    for name in ("default", "ADMM", "ADMM as printed", "nested", "random", BEST, WORST):
        for x, sinr_db in seventh.values(SINR, name).items():
            assert (sinr_db <= oracle[x] + 1e-9).all()


def test_the_default_stays_close_to_the_optimum_up_to_8_of_32_and_with_two_beams():
    results = run("quality", 6)
    assert [row.verdict for row in report.judge(STUDIES["quality"], results)] == ["holds"] * 3
    for name in quality.METHODS:
        assert min(map(np.min, results.values(quality.LOSS, name).values())) > -1e-6


def test_the_default_is_no_worse_than_greedy_up_to_256_antennas():
    results = run("scale", 1)
    leads = results.lead("loss to the best found (dB)", "greedy", over="default")
    assert {"4 of 12", "20 of 100", "32 of 256"} <= set(leads)
    assert np.mean(list(leads.values())) >= 0


def test_exact_certifies_8_of_32():
    scene, R = quality.draw_scene(quality.Size(8, 32), np.random.default_rng(0))
    assert sb.select(R, scene.wanted, 8, "exact").certified


@settings(max_examples=25)
@given(st.integers(0, 2**32 - 1), st.integers(1, 6), st.integers(7, 12))
def test_exact_equals_enumeration_and_the_rival_ends_in_a_local_optimum(seed, size, n_antennas):
    rng = np.random.default_rng(seed)
    scene, R = quality.draw_scene(quality.Size(size, n_antennas), rng)
    a = scene.wanted
    best = sb.enumerate_subsets(R, a, size).best_power
    assert sb.select(R, a, size, "exact").power == pytest.approx(best, rel=1e-6)

    found = set(multi_start_swaps(R, a, size, 1, rng).tolist())
    outside = set(range(n_antennas)) - found
    neighbours = [sorted(found - {leaving} | {joining}) for leaving in found for joining in outside]
    powers = subset_powers(R, a, [sorted(found), *neighbours])
    assert powers[0] <= powers.min() * (1 + 1e-6)
