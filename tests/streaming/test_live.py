"""Live timing on whatever a broken radio might send."""

from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.maths.noise import complex_normal
from gnuradio.sparsebeam.settings.beam import BeamSettings
from gnuradio.sparsebeam.settings.window import WindowSettings
from gnuradio.sparsebeam.streaming import background, live
from gnuradio.sparsebeam.streaming.estimator import Estimator
from gnuradio.sparsebeam.streaming.moments import Moments
from gnuradio.sparsebeam.streaming.planner import Planner
from gnuradio.sparsebeam.streaming.segmenter import Windows
from gnuradio.sparsebeam.streaming.transform import combine

from support.oracles import ideal_sinr_db

N = 1024
DAMAGE = [
    lambda x, rng: x,
    lambda x, rng: x * rng.choice([0, 1e-18, 1e-3, 1e3, 1e15]),
    lambda x, rng: np.full_like(x, rng.choice([np.nan, np.inf, 1, 1e18])),
    lambda x, rng: np.where(rng.random(x.shape) < 0.01, rng.choice([np.nan, 1e4, 1e12]), x),
    lambda x, rng: x + 100 * complex_normal(rng, len(x), 1) * complex_normal(rng, x.shape[1]),
    lambda x, rng: np.broadcast_to(x[0], x.shape),
    lambda x, rng: np.round(x / 20),
]
SETUPS = [
    (6, {"n_active": 3}),
    (6, {"n_active": 4, "az_deg": [0, 20], "null_az_deg": [60], "exclude": [1]}),
    (4, {"n_active": 3, "reference": 2}),
    (2, {"n_active": 2, "robust": False, "loading": 0.01}),
    (3, {"n_active": 1}),
    (1, {"n_active": 1}),
]


def ignore(*warning):
    pass


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(12))
def test_no_samples_break_it_and_it_recovers(seed, monkeypatch):
    # Solve in the stream's thread and never rest, so that a seed always takes the same course.
    monkeypatch.setattr(background.Background, "_has_thread", lambda self: False)
    monkeypatch.setattr(background, "rest_after", lambda busy_s: 0)
    for name, value in {"_LOOK_S": 0, "_LOOKING_SHARE": 1e9, "_ADAPTING_S": 1e9}.items():
        monkeypatch.setattr(live, name, value)
    rng, (size, options) = np.random.default_rng(seed), SETUPS[seed % len(SETUPS)]
    settings, sent = BeamSettings(sb.ula(size), **options), []
    scene = sb.Scene.of(settings.array, 0, 10, [-40])

    def emit(channels, start, stop, plan, beams=None):
        expected = np.empty((settings.n_beams, stop - start), np.complex64)
        combine(channels, start, stop, plan.weights[0], expected, ignore, plan.dc)
        assert np.isfinite(plan.weights).all() and np.isfinite(expected).all()
        assert beams is None or np.array_equal(beams, expected)
        sent.append(stop - start)
        return expected

    estimator = Estimator(Moments(size, N), WindowSettings(N), ignore)
    output = SimpleNamespace(
        emit=emit, space=lambda n: np.empty((settings.n_beams, n), np.complex64)
    )
    timing = live.Live(Windows(estimator), Planner(ignore), settings, output)
    for step in range(70):
        x = scene.draw(N if step >= 55 else rng.choice([1, 7, 300, N, 3 * N]), rng)[0]
        if 5 < step < 55:
            rows = slice(None) if rng.random() < 0.6 else [rng.integers(size)]
            x[rows] = DAMAGE[rng.integers(len(DAMAGE))](x[rows], rng)
        sent_before = sum(sent)
        timing.push(list(x), 0, x.shape[1], sent_before)
        assert sum(sent) == sent_before + x.shape[1]
    if options == SETUPS[0][1]:
        assert scene.sinr_db(timing.plan.weights[0, 0]) > ideal_sinr_db(scene, 3) - 3
