"""What a steady scene is spared, and what must still be noticed in one."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.settings.beam import BeamSettings
from gnuradio.sparsebeam.streaming.tracker import Tracker
from gnuradio.sparsebeam.subspace.covariance import Covariance, Pool, Series, average

ARRAY, WINDOW = sb.ula(4), 4096
SETTINGS = BeamSettings(ARRAY, 3)
SCENE = sb.Scene.of(ARRAY, 0, 10, [-40])


def windows(matrices):
    """A sample covariance of each, to first order."""
    rng = np.random.default_rng(0)
    scatter = rng.normal(size=(len(matrices), 4, 4, 2)) @ [1, 1j]
    scatter = np.eye(4) + (scatter + scatter.conj().swapaxes(1, 2)) / (2 * WINDOW**0.5)
    roots = np.linalg.cholesky(matrices)
    found = roots @ scatter @ roots.conj().swapaxes(1, 2)
    return Series(found[:, None], rng.normal(size=(len(found), 4)) + 0j, WINDOW)


def one_of(series, n):
    return Covariance(series.matrices[n], WINDOW, n, mean=series.means[n], window=WINDOW)


def plans(series, batch):
    """What is planned, if up to batch windows at a time are offered to `skim`."""
    tracker, taken, n = Tracker(), [], 0
    while n < len(series.means):
        offered = Series(series.matrices[n : n + batch], series.means[n : n + batch], WINDOW)
        if not (count := tracker.skim(offered, SETTINGS)):
            tracker.see(one_of(series, n), SETTINGS)
            if tracker.due:
                taken.append(tracker.take())
        n += count or 1
    return taken


@pytest.mark.parametrize("batch", [1, 7, 32])
def test_batches_give_the_very_same_plans(batch):
    moved = sb.Scene.of(ARRAY, 0, 10, [50])
    series = windows([SCENE.covariance] * 611 + [moved.covariance] * 60)
    alone, batched = plans(series, 0), plans(series, batch)
    assert 611 in [each.offset for each in alone]
    for a, b in zip(alone, batched, strict=True):
        assert (a.offset, a.snapshots) == (b.offset, b.snapshots)
        assert np.array_equal(a.matrices, b.matrices) and np.array_equal(a.mean, b.mean)


def test_a_plan_stands_for_long_but_not_for_ever():
    offsets = [each.offset for each in plans(windows([SCENE.covariance] * 5000), 32)]
    assert np.diff(offsets).max() == 2048


def test_a_jammer_too_faint_for_one_window_is_planned_within_two_waits():
    faint = SCENE.covariance + 0.01 * np.outer(ARRAY.steering(35), ARRAY.steering(35).conj())
    taken = plans(windows([SCENE.covariance] * 700 + [faint] * 300), 32)
    assert all(each.snapshots > WINDOW for each in taken if each.offset > 20)  # no window showed it
    assert any(700 < each.offset <= 700 + 256 for each in taken)


def test_a_pool_is_the_average():
    series = windows([SCENE.covariance] * 3)
    first, *rest = [replace(one_of(series, n), snapshots=100 * (n + 2)) for n in range(3)]
    pool = Pool(first)
    for each in rest:
        pool.add(each)
    ours, theirs = pool.average(), average([first, *rest])
    assert (ours.offset, ours.snapshots) == (theirs.offset, theirs.snapshots)
    assert np.allclose(ours.matrices, theirs.matrices) and np.allclose(ours.mean, theirs.mean)
