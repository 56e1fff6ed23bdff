import os
import signal
import threading
from concurrent.futures import CancelledError

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.simulation.scene import channel_errors, random_scene
from gnuradio.sparsebeam.solver import numpy_kernels
from gnuradio.sparsebeam.solver.cancel import cancelled_by
from hypothesis import given
from hypothesis import strategies as st

from support.oracles import best_subset, ideal_sinr_db, random_problems, subset_power

METHODS = ["admm", "exact", "greedy"]
ARRAY = sb.ula(12)
SCENE = sb.Scene.of(ARRAY, 0, 0, [-10, 10])
R, A = SCENE.sample_covariance(200, np.random.default_rng(0)), SCENE.wanted
seeds = st.integers(0, 2**32)


def sized_problem(seed, most_antennas, most_problems=1):
    rng = np.random.default_rng(seed)
    n_antennas = int(rng.integers(1, most_antennas + 1))
    covariances, steering = random_problems(rng, rng.integers(1, most_problems + 1), n_antennas)
    return covariances, steering, int(rng.integers(1, n_antennas + 1))


@given(seeds, st.sampled_from(METHODS), st.booleans())
def test_gives_exactly_l_antennas_and_their_mvdr_weights(seed, method, refine):
    covariances, steering, size = sized_problem(seed, 14)
    found = sb.select(covariances[0], steering[0], size, method, refine)
    rows = found.indices.tolist()
    assert rows == sorted(set(rows)) and len(rows) == size
    expected = np.zeros_like(steering[0])
    expected[rows] = np.linalg.solve(covariances[0][np.ix_(rows, rows)], steering[0, rows])
    np.testing.assert_allclose(found.weights, expected / np.vdot(steering[0], expected), atol=1e-9)
    assert found.power == pytest.approx(subset_power(covariances, steering, rows))


@given(seeds)
def test_exact_equals_brute_force(seed):
    covariances, steering, size = sized_problem(seed, 10, most_problems=3)
    found = sb.select(covariances, steering, size, "exact")
    assert found.certified and found.weights.shape == steering.shape
    assert found.indices.tolist() == best_subset(covariances, steering, size)


def test_default_is_close_to_the_optimum_on_random_scenes():
    rng, losses = np.random.default_rng(7), []
    for _ in range(150):
        size = int(rng.integers(3, 8))
        scene = random_scene(int(rng.integers(12, 21)), int(rng.integers(1, size + 2)), rng)
        covariance = scene.sample_covariance(200, rng)
        ours, best = (sb.select(covariance, scene.wanted, size, m).power for m in METHODS[:2])
        losses.append(10 * np.log10(ours / best))
    assert min(losses) > -1e-6 and np.mean(losses) <= 0.05 and max(losses) <= 0.5


def test_default_finds_the_lone_good_subset_when_interferers_outnumber_antennas():
    rng = np.random.default_rng(8)
    for _ in range(300):
        scene = random_scene(18, 7, rng)
        ours, best = (sb.select(scene.covariance, scene.wanted, 6, m).power for m in METHODS[:2])
        assert 10 * np.log10(ours / best) <= 0.5


@given(seeds)
def test_greedy_is_backward_elimination(seed):
    covariances, steering, size = sized_problem(seed, 9, most_problems=2)
    kept = list(range(steering.shape[1]))
    while len(kept) > size:
        kept = best_subset(covariances, steering, len(kept) - 1, set(kept).issuperset)
    assert sb.select(covariances, steering, size, "greedy", refine=False).indices.tolist() == kept


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "covariance", [R, SCENE.covariance, np.eye(12)], ids=["drawn", "ties", "white"]
)
@pytest.mark.parametrize("scale", [1e-12, 1e12, 1e-200])
def test_the_scale_of_r_changes_nothing(method, covariance, scale):
    plain, scaled = (sb.select(covariance * s, A, 4, method, mismatch=0.05) for s in (1, scale))
    assert np.array_equal(plain.indices, scaled.indices)
    np.testing.assert_allclose(plain.weights, scaled.weights, atol=1e-8)
    assert scaled.power / scale == pytest.approx(plain.power)


def test_the_numpy_versions_give_the_same_answer():
    ours, theirs = sb.select(R, A, 4), sb.select(R, A, 4, kernels=numpy_kernels)
    assert np.array_equal(ours.indices, theirs.indices) and ours.status == theirs.status
    assert ours.iterations > 0 and ours.swaps > 0 and ours.seconds > 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rules", "allowed"),
    [
        ({"include": [0, 1]}, lambda s: {0, 1} <= set(s)),
        ({"include": [0, 1, 2, 3]}, lambda s: list(s) == [0, 1, 2, 3]),
        ({"exclude": [1, 4, 7]}, lambda s: not {1, 4, 7} & set(s)),
        ({"groups": np.arange(12).reshape(4, 3)}, lambda s: [m // 3 for m in s] == [0, 1, 2, 3]),
        (
            {"groups": [[0], [1, 5], [2, 3, 9], [10, 11]], "include": 5, "exclude": 9},
            lambda s: s[0] == 0 and s[1] in (2, 3) and s[2] == 5 and s[3] in (10, 11),
        ),
    ],
)
def test_rules_are_kept_at_no_needless_loss(method, rules, allowed):
    assert allowed(sb.select(R, A, 4, method, refine=False, **rules).indices.tolist())
    assert sb.select(R, A, 4, method, **rules).indices.tolist() == best_subset(R, A, 4, allowed)


def test_loading_is_a_share_of_the_mean_channel_power():
    loaded = R + 0.02 * R.diagonal().real.mean() * np.eye(12)
    expected = sb.select(loaded, A, 4).weights
    np.testing.assert_allclose(sb.select(R, A, 4, loading=0.02).weights, expected, atol=1e-9)


def test_fixed_nulls_are_exact_and_steer_the_choice():
    nulls = ARRAY.steering([25, -50])
    found = sb.select(R, A, 5, "exact", nulls=nulls)
    assert abs(nulls @ found.weights.conj()).max() < 1e-9
    assert np.vdot(found.weights, A) == pytest.approx(1)
    jammed = R + 1e9 * nulls.T @ nulls.conj()
    assert found.indices.tolist() == best_subset(jammed, A, 5)


def test_a_subset_in_use_gives_way_only_for_a_real_gain():
    scene = sb.Scene.of(ARRAY, 0, 20, [-10, 10])
    near, far = [0, 3, 7, 10], [0, 1, 2, 3]
    ideal = ideal_sinr_db(scene, 4)
    losses = [
        ideal - 10 * np.log10(100 / subset_power(scene.disturbance, A, s)) for s in (near, far)
    ]
    assert 0.01 < losses[0] < 0.9 < 1.1 < losses[1]
    held, moved = (
        sb.select(scene.covariance, A, 4, previous=s, hysteresis_db=1) for s in (near, far)
    )
    assert (held.indices.tolist(), held.status) == (near, "held")
    assert scene.sinr_db(moved.weights) == pytest.approx(ideal)
    assert 3 not in sb.select(R, A, 4, previous=near, hysteresis_db=50, exclude=[3]).indices


@pytest.mark.parametrize("n_beams", [1, 2])
@pytest.mark.parametrize("signal_power", [0, 0.1, 100])
@pytest.mark.parametrize("told", [False, True])
def test_hysteresis_is_in_decibels_of_sinr_with_or_without_the_signal(n_beams, signal_power, told):
    rng = np.random.default_rng(4)
    for _ in range(20):
        scene = random_scene(12, 2, rng)
        disturbance, wanted = 1e-6 * scene.disturbance, 3 * scene.wanted
        if told:  # unequal noise, which R alone cannot tell from a signal
            disturbance = disturbance + 1e-6 * np.diag(rng.uniform(0, 10, 12))
        in_use, best = sorted(rng.choice(12, 4, replace=False)), best_subset(disturbance, wanted, 4)
        ratio = subset_power(disturbance, wanted, in_use) / subset_power(disturbance, wanted, best)
        covariance = disturbance + 1e-6 * signal_power * np.outer(wanted, wanted.conj())
        doubt = 0.01 if told else 0.1
        for margin_db, expected in ((-doubt, best), (doubt, in_use)):
            found = sb.select(
                [covariance] * n_beams,
                [wanted] * n_beams,
                4,
                previous=in_use,
                hysteresis_db=max(10 * np.log10(ratio) + margin_db, 0),
                signal_power=1e-6 * signal_power if told else None,
            )
            assert subset_power(disturbance, wanted, found.indices) == pytest.approx(
                subset_power(disturbance, wanted, expected), rel=1e-6, abs=0
            )


def test_mismatch_saves_the_signal_from_channel_errors():
    rng = np.random.default_rng(3)
    scene = sb.Scene.of(ARRAY, 0, 10, [-10, 10]).seen_through(channel_errors(12, 0.5, 5, rng))
    covariance, ideal = scene.sample_covariance(4096, rng), ideal_sinr_db(scene, 4)
    robust = sb.select(covariance, A, 4, mismatch=0.05)
    assert scene.sinr_db(sb.select(covariance, A, 4).weights) < ideal - 5
    assert scene.sinr_db(robust.weights) > ideal - 1
    assert np.vdot(robust.weights, robust.steering) == pytest.approx(1)
    assert np.angle(np.vdot(A, robust.steering)) == pytest.approx(0, abs=1e-9)


@given(seeds, st.floats(1e-6, 0.9))
def test_the_steering_estimate_stays_within_the_mismatch(seed, mismatch):
    covariances, steering, size = sized_problem(seed, 10)
    estimate = sb.select(covariances[0], steering[0], size, mismatch=mismatch).steering
    overlap = abs(np.vdot(estimate, steering[0])) / np.linalg.norm(steering) ** 2
    assert 1 - overlap**2 <= mismatch * (1 + 1e-4)


def big_problem():
    scene = random_scene(64, 4, rng := np.random.default_rng(0))
    return scene.sample_covariance(500, rng), scene.wanted, 16


def test_exact_admits_when_it_ran_out_of_time():
    found = sb.select(*big_problem(), "exact", time_limit_s=0.05)
    assert not found.certified and "uncertified" in found.status
    assert found.power <= sb.select(*big_problem()).power * (1 + 1e-9)


def test_ctrl_c_stops_exact():
    problem = big_problem()
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs lack it
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            sb.select(*problem, "exact")
    finally:
        signal.signal(signal.SIGINT, inherited)


@pytest.mark.parametrize(("method", "n_antennas", "size"), [("exact", 64, 16), ("admm", 400, 200)])
def test_another_thread_cancels_a_long_search(method, n_antennas, size):
    scene = random_scene(n_antennas, 4, rng := np.random.default_rng(0))
    covariance, cancel = scene.sample_covariance(1000, rng), threading.Event()
    with cancelled_by(cancel), pytest.raises(CancelledError):
        threading.Timer(0.3, cancel.set).start()
        sb.select(covariance, scene.wanted, size, method, previous=range(size))
    assert sb.select(R, A, 4).status == "converged"


def test_the_largest_array_is_solved():
    scene = sb.Scene.of(sb.ula(sb.MAX_ANTENNAS), 0, 0, [-10, 10])
    found = sb.select(scene.covariance, scene.wanted, 8)
    assert scene.sinr_db(found.weights) == pytest.approx(10 * np.log10(8), abs=0.05)
