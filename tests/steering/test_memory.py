"""What the learner keeps from window to window, and why."""

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.maths.mvdr import coherence
from gnuradio.sparsebeam.settings.beam import BeamSettings
from gnuradio.sparsebeam.streaming.planner import Planner
from gnuradio.sparsebeam.subspace.covariance import Covariance

from support.oracles import ideal_sinr_db
from support.packets import qpsk

ARRAY = sb.ula(8)


def bent(match, echo_deg):
    """A signature with this squared cosine to the plane wave from 0°."""
    return np.sqrt([match, 1 - match]) @ ARRAY.steering([0, echo_deg])


def plans_of(windows, n_active=4):
    planner, settings, plans = Planner(lambda *_: None), BeamSettings(ARRAY, n_active), [None]
    for x in windows:
        matrix = x.astype(complex) @ x.conj().T / x.shape[1]
        plans.append(planner.solve(settings, Covariance(matrix[None], x.shape[1], samples=x)))
    return plans[1:]


def test_short_windows_of_one_scene_add_up_to_a_long_one():
    losses = []
    for rng in map(np.random.default_rng, range(5)):
        scene = sb.Scene.of(ARRAY, 0, -8, [-40, 30], 30)
        plans = plans_of((scene.draw(96, rng)[0] for _ in range(16)), 8)
        losses.append(ideal_sinr_db(scene, 8) - scene.sinr_db(plans[-1].weights[0, 0]))
    assert np.mean(losses) < 0.25  # one such window loses 0.4 to 2 dB


@pytest.mark.parametrize("seed", range(3))
def test_the_beam_stays_with_its_source_when_one_that_matches_a_little_better_arrives(seed):
    rng = np.random.default_rng(seed)
    first, second = bent(0.72, 30), bent(0.77, -30)
    scene = sb.Scene(np.array([first, second]), np.array([100.0, 100]))
    windows = [scene.draw(4096, rng, [qpsk(rng, 4096), on * qpsk(rng, 4096)]) for on in (0, 1, 1)]
    steering = plans_of(x for x, _ in windows)[-1].steering[0, 0]
    assert coherence(steering, first) > 0.99


@pytest.mark.parametrize("seed", range(3))
def test_a_faint_source_that_matches_a_little_better_does_not_take_the_beam(seed):
    """It may be only the strong one's distortion."""
    rng = np.random.default_rng(seed)
    scene = sb.Scene(np.array([bent(0.72, 30), bent(0.93, -30)]), np.array([1e5, 30]))
    x = scene.draw(4096, rng, [qpsk(rng, 4096), qpsk(rng, 4096)])[0]
    assert coherence(plans_of([x])[0].steering[0, 0], scene.wanted) > 0.99
