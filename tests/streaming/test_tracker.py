"""Telling a changed scene from chance."""

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.settings.beam import BeamSettings
from gnuradio.sparsebeam.simulation.scene import random_scene
from gnuradio.sparsebeam.streaming.tracker import Tracker
from gnuradio.sparsebeam.subspace.covariance import Covariance


def shown(scenes, snapshots, **settings):
    """For each scene's window, whether it was called changed and whether it was planned."""
    rng, tracker, verdicts = np.random.default_rng(0), Tracker(), []
    settings = BeamSettings(sb.ula(len(scenes[0].wanted)), 2, **settings)
    for scene in scenes:
        matrices = scene.sample_covariance(snapshots, rng)[None]
        changed = tracker.see(Covariance(matrices, snapshots, window=snapshots), settings)
        verdicts.append((changed, tracker.due and bool(tracker.take())))
    return np.transpose(verdicts)


@pytest.mark.parametrize(("n_antennas", "snapshots"), [(2, 64), (4, 1024), (12, 256), (32, 1024)])
def test_chance_is_seldom_called_a_change(n_antennas, snapshots):
    scene = random_scene(n_antennas, 1 + n_antennas // 8, np.random.default_rng(n_antennas))
    changed, planned = shown([scene] * 200, snapshots)
    assert changed[1:].sum() <= 2 and planned.sum() < 45


@pytest.mark.parametrize(
    "after",
    [(0, 10, [-10, 30.1]), (0, 10, [-10]), (1, 10, [-10, 30]), (0, 16, [-10, 30])],
    ids=["jammer moves", "jammer leaves", "signal moves", "signal grows"],
)
def test_a_change_is_planned_at_once_and_then_on_every_window(after):
    before = sb.Scene.of(sb.ula(12), 0, 10, [-10, 30], 30)
    changed, planned = shown([before] * 30 + [sb.Scene.of(sb.ula(12), *after, 30)] * 8, 4096)
    assert np.flatnonzero(changed).tolist() == [0, 30] and planned[30:].all()


@pytest.mark.parametrize("setting", [{"hysteresis_db": 0}, {"track": True}])
def test_some_settings_plan_every_window(setting):
    assert shown([sb.Scene.of(sb.ula(4), 0, 10)] * 30, 512, **setting)[1].all()
