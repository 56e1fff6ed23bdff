import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.settings.beam import BeamSettings
from gnuradio.sparsebeam.settings.window import WindowSettings
from gnuradio.sparsebeam.simulation.scene import channel_errors
from gnuradio.sparsebeam.streaming import warnings
from gnuradio.sparsebeam.streaming.estimator import Estimator
from gnuradio.sparsebeam.streaming.moments import Moments
from gnuradio.sparsebeam.streaming.planner import Planner
from gnuradio.sparsebeam.subspace.covariance import Covariance
from hypothesis import given
from hypothesis import strategies as st

from support.oracles import ideal_sinr_db


def plan(settings, covariance):
    return Planner(lambda topic, text: None).plan(settings, Covariance(covariance[None], 4096))


@pytest.mark.parametrize(
    ("array", "az", "el"),
    [
        (sb.ula(12), 40, 0),
        (sb.uca(10), 200, 0),
        (sb.ura(3, 4, 1.0), 30, 50),
        (sb.ura(3, 4, 1.0), 30, 88),
        (sb.Array(np.random.default_rng(0).uniform(-2, 2, (10, 3)), None), -100, 20),
    ],
)
def test_pointing_errors_are_tolerated_on_any_geometry(array, az, el):
    rng = np.random.default_rng(0)
    steering = array.steering([az + 1.6, az + 50, az - 70], [el + 1.2, 5, 10])
    errors = channel_errors(len(array), 0.5, 5, rng)
    scene = sb.Scene(steering * errors, np.array([10.0, 100, 100]))
    covariance, ideal = scene.sample_covariance(4096, rng), ideal_sinr_db(scene, 4)
    robust, plain = (
        plan(BeamSettings(array, 4, az, el, robust=r), covariance) for r in (True, False)
    )
    assert scene.sinr_db(robust.weights[0, 0]) > ideal - 1
    assert scene.sinr_db(plain.weights[0, 0]) < ideal - 5


@pytest.mark.parametrize("jammer_deg", [4.5, 6, 10])
def test_a_faint_signal_does_not_lose_the_beam_to_a_near_jammer(jammer_deg):
    scene = sb.Scene.of(sb.ula(12), 0, -15, [jammer_deg], 30)
    covariance = scene.sample_covariance(4096, np.random.default_rng(0))
    weights = plan(BeamSettings(sb.ula(12), 4), covariance).weights[0, 0]
    assert scene.sinr_db(weights) > ideal_sinr_db(scene, 4) - 1


def test_a_calibrated_low_gain_channel_is_not_a_fault():
    response = np.array([1, 0.05j, 1, 1, -3, 1])
    covariance = sb.Scene.of(sb.ula(6), 0, 0, [30]).covariance * np.outer(response, response.conj())
    assert plan(BeamSettings(sb.ula(6), 3), covariance).faults == {1: "weak"}
    assert not plan(BeamSettings(sb.ula(6), 3, check_channels=False), covariance).faults
    assert not plan(
        BeamSettings(sb.ula(6), 3, calibration=sb.Calibration(response)), covariance
    ).faults


def test_too_few_live_channels_shrink_the_subset():
    groups = [[0, 1], [2, 3], [4, 5]]
    found = plan(
        BeamSettings(sb.ula(6), 3, groups=groups, include=[2]), np.diag([1, 1, 0, 0, 1, 1j**4])
    )
    assert [m // 2 for m in found.indices] == [0, 2]
    assert found.status.endswith("left out: channel 2 dead, channel 3 dead")


def test_repeated_warnings_are_held_back_and_counted(monkeypatch):
    log, now = [], [0.0]
    monkeypatch.setattr(warnings.time, "monotonic", lambda: now[0])
    warn = warnings.RateLimited(log.append)
    for now[0], topic in [(0, "a"), (1, "a"), (2, "b"), (9, "a"), (11, "a")]:
        warn(topic, topic)
    assert log == ["a", "b", "a (2 more like it since the last report)"]


@given(st.integers(0, 2**32))
def test_no_window_of_samples_gives_an_error_or_weights_that_are_not_finite(seed):
    rng = np.random.default_rng(seed)
    n_antennas, length = int(rng.integers(1, 14)), int(rng.choice([1, 3, 50, 2000]))
    array, levels_db = sb.ula(n_antennas), rng.choice([-30, 0, 40, 140], 2)
    scene = sb.Scene.of(array, 20, levels_db[0], rng.uniform(-90, 90, 3), levels_db[1])
    x = scene.draw(length, rng)[0] * np.float32(rng.choice([1e-18, 1, 1e8]))
    for m in rng.integers(n_antennas, size=rng.integers(3)):
        x[m] = [0, np.nan, x[0], x[0, 0], x[m] * 1e-4, x[m] * 1e5][rng.integers(6)]

    settings = BeamSettings(array, int(rng.integers(n_antennas)) + 1, robust=bool(seed % 2))
    estimator = Estimator(Moments(n_antennas), WindowSettings(length, 0.5), lambda *_: None)
    planner = Planner(lambda *_: None)
    current = planner.initial(settings)
    for _ in range(3):
        estimator.feed(x, 0, length, 0)
        if covariance := estimator.finish():
            current = planner.plan(settings, covariance, current) or current
    assert np.isfinite(current.weights).all() and current.weights.any()
