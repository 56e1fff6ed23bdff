"""Sounding schedules, and the covariance that their dwells give."""

import itertools
from unittest import mock

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.switching.factor_fit import Dwell, Likelihood
from gnuradio.sparsebeam.switching.partial_covariances import covariance_from_dwells
from gnuradio.sparsebeam.switching.sounding import sounding_schedule
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, optimize

CROSSBAR = (tuple(range(12)),) * 4
GROUPS = ((0, 1, 2), (3, 4, 5), (6, 7, 8), (9, 10, 11))


def grouped(sizes):
    antennas = itertools.count()
    return tuple(tuple(itertools.islice(antennas, size)) for size in sizes)


def assert_covers(reach):
    schedule = sounding_schedule(reach)
    for pattern in schedule:
        assert len(set(pattern)) == len(reach)
        assert all(antenna in own for antenna, own in zip(pattern, reach, strict=True))
    seen = {pair for pattern in schedule for pair in itertools.permutations(pattern, 2)}
    for first, second in itertools.combinations(reach, 2):
        assert {(m, n) for m in first for n in second if m != n} <= seen


@given(st.sets(st.integers(0, 39), min_size=2, max_size=24), st.integers(2, 8))
def test_a_crossbar_schedule_sees_every_pair(antennas, n_receivers):
    assert_covers((tuple(sorted(antennas)),) * min(n_receivers, len(antennas)))


@given(st.lists(st.integers(1, 9), min_size=2, max_size=7))
def test_a_group_schedule_sees_every_pair_across_groups(sizes):
    assert_covers(grouped(sizes))


@pytest.mark.parametrize(
    "reach, most",
    [(CROSSBAR, 13), (GROUPS, 9), (grouped([4] * 4), 16), ((tuple(range(32)),) * 8, 20)],
)
def test_schedules_are_short(reach, most):
    assert len(sounding_schedule(reach)) <= most


def test_one_receiver_is_refused_with_the_reason():
    with pytest.raises(ValueError, match="phase between"):
        sounding_schedule(CROSSBAR[:1])


def dwells_on(scene, patterns, rng, snapshots=1000):
    parts = [(np.array(p), sb.Scene(scene.steering[:, list(p)], scene.powers)) for p in patterns]
    return [Dwell(p, part.sample_covariance(snapshots, rng), snapshots) for p, part in parts]


def expecting(scene):
    return [np.outer(scene.wanted, scene.wanted.conj()) + 0.02 * np.eye(12)]


@pytest.mark.parametrize("reach", [CROSSBAR, GROUPS], ids=["crossbar", "groups"])
@pytest.mark.parametrize("inr_db", [0, 20, 40, 60])
def test_estimate_is_accurate_down_to_the_noise_in_few_steps(reach, inr_db):
    rng = np.random.default_rng(inr_db)
    scene = sb.Scene.of(sb.ula(12), 5, 5, [-35, 22], inr_db)
    dwells = dwells_on(scene, sounding_schedule(reach), rng)
    with mock.patch.object(Likelihood, "_score", autospec=True, side_effect=Likelihood._score) as s:
        estimate = covariance_from_dwells(dwells, 12, expecting(scene))
    assert s.call_count < 100
    # In every direction, those within a group included. Averaging gives negative ratios.
    ratios = linalg.eigvalsh(estimate, scene.covariance)
    assert ratios.min() > 0.6 and ratios.max() < 1.6


@pytest.mark.parametrize("pulsing", [0, 1], ids=["the signal", "an interferer"])
def test_a_source_may_be_off_in_some_looks(pulsing):
    rng, dwells = np.random.default_rng(4), []
    scene = sb.Scene.of(sb.ula(12), 5, 5, [-35, 22], 30)
    for n, pattern in enumerate(sounding_schedule(CROSSBAR)):
        powers = scene.powers.copy()
        powers[pulsing] *= 0 if n % 4 == 0 else 4 / 3
        dwells += dwells_on(sb.Scene(scene.steering, powers), [pattern], rng)
    ratios = linalg.eigvalsh(covariance_from_dwells(dwells, 12, expecting(scene)), scene.covariance)
    assert ratios.min() > 0.4 and ratios.max() < 2.5


@pytest.mark.parametrize("scale", [1e-12, 1e9])
def test_units_do_not_matter(scale):
    scene = sb.Scene.of(sb.ula(12), 0, 0, [-10, 10], 30)
    dwells = dwells_on(scene, sounding_schedule(CROSSBAR), np.random.default_rng(1))
    scaled = [Dwell(dwell.antennas, scale * dwell.covariance, dwell.snapshots) for dwell in dwells]
    plain, other = (covariance_from_dwells(each, 12, expecting(scene)) for each in (dwells, scaled))
    np.testing.assert_allclose(linalg.eigvalsh(other / scale, plain), 1, atol=0.02)


def test_looks_may_differ_in_size_and_miss_an_antenna():
    scene = sb.Scene.of(sb.ula(12), 0, 5, [30], 30)
    patterns = [[m for m in pattern if m != 4] for pattern in sounding_schedule(CROSSBAR)]
    estimate = covariance_from_dwells(dwells_on(scene, patterns, np.random.default_rng(2)), 12)
    heard = np.ix_(*2 * [np.arange(12) != 4])
    assert not estimate[4].any() and not estimate[:, 4].any()
    np.testing.assert_allclose(
        linalg.eigvalsh(estimate[heard], scene.covariance[heard]), 1, atol=0.4
    )


def test_scoring_reaches_the_maximum_that_a_general_optimiser_finds():
    rng = np.random.default_rng(3)
    scene = sb.Scene.of(sb.ula(5), 20, 10)
    dwells = dwells_on(scene, sounding_schedule((tuple(range(5)),) * 3), rng)

    def cost(covariance):
        blocks = [(covariance[np.ix_(k.antennas, k.antennas)], k) for k in dwells]
        return sum(
            k.snapshots * (np.linalg.slogdet(R)[1] + np.linalg.solve(R, k.covariance).trace().real)
            for R, k in blocks
        )

    def model(x):
        column = x[:5] + 1j * x[5:10]
        return np.outer(column, column.conj()) + np.diag(np.exp(x[10:]))

    start = np.concatenate([3 * scene.wanted.real, 3 * scene.wanted.imag, np.zeros(5)])
    best = optimize.minimize(lambda x: cost(model(x)), start).fun
    assert cost(covariance_from_dwells(dwells, 5)) == pytest.approx(best, abs=1)
