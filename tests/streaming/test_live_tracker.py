"""What a live block makes of the windows between its plans."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.settings.beam import BeamSettings
from gnuradio.sparsebeam.streaming.live_tracker import LiveTracker
from gnuradio.sparsebeam.streaming.planner import Planner
from gnuradio.sparsebeam.subspace.covariance import Covariance

ARRAY = sb.ula(8)
SETTINGS = BeamSettings(ARRAY, 4)


def settled_on(matrix):
    tracker, planner, plan = LiveTracker(), Planner(lambda *_: None), None
    for _ in range(10):
        tracker.watch(Covariance(matrix[None], 4096), SETTINGS)
        plan = tracker.adopt(planner.solve(SETTINGS, tracker.take(), plan), plan)
    return tracker, plan


@pytest.mark.parametrize(("coherence", "may_be_wanted"), [(0.5, True), (0.05, False)])
def test_before_the_signal_is_heard_a_burst_bent_by_echoes_may_be_it(coherence, may_be_wanted):
    tracker, _ = settled_on(np.eye(8, dtype=complex))
    burst = np.sqrt([coherence, 1 - coherence]) @ ARRAY.steering([0, 30])
    _, changes = tracker.study(Covariance((np.eye(8) + 100 * np.outer(burst, burst.conj()))[None]))
    assert changes.may_be_wanted.tolist() == [[may_be_wanted]]


@pytest.mark.parametrize(("turn_deg", "is_kept"), [(0.1, True), (5, False)])
def test_weights_as_quiet_as_the_new_are_kept_unless_the_signals_phase_has_moved(turn_deg, is_kept):
    tracker, new = settled_on(sb.Scene.of(ARRAY, 0, 10, [-40]).covariance)
    old = replace(new, weights=new.weights * np.exp(1j * np.radians(turn_deg)))
    assert (tracker.adopt(new, old).weights is old.weights) == is_kept
