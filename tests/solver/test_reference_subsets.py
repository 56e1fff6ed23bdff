"""The fixed layouts and enumeration."""

import itertools

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.simulation.scene import random_scene
from gnuradio.sparsebeam.solver import reference_subsets


@pytest.mark.parametrize(
    ("layout", "n_active", "antennas"),
    [
        ("compact", 4, [0, 1, 2, 3]),
        ("sparse", 4, [0, 2, 4, 6]),
        ("spread", 4, [0, 3, 6, 9]),
        ("spread", 1, [0]),
        ("nested", 1, [0]),
        ("nested", 4, [0, 1, 2, 5]),
        ("nested", 6, [0, 1, 2, 3, 7, 11]),
        ("coprime", 4, [0, 2, 3, 4]),
        ("coprime", 6, [0, 3, 4, 6, 8, 9]),
        ("whole", 4, list(range(12))),
    ],
)
def test_layouts_on_twelve_antennas(layout, n_active, antennas):
    assert sb.reference_subset(layout, 12, n_active).tolist() == antennas


def test_a_random_layout_follows_its_seed():
    first, again, other = (sb.reference_subset("random", 50, 9, seed=s).tolist() for s in (1, 1, 2))
    assert first == again == sorted(set(first)) != other
    assert len(first) == 9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("golomb", 12, 4), "layout must be one of"),
        (("compact", 12, 13), "n_active must be"),
        (("sparse", 12, 7), "needs n_antennas of at least 13"),
        (("coprime", 12, 5), "n_active of 4, or 6 or more"),
    ],
)
def test_a_layout_that_does_not_exist_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        sb.reference_subset(*arguments)


@pytest.mark.parametrize("n_beams", [1, 2])
def test_enumeration_over_many_batches_agrees_with_a_plain_loop(n_beams, monkeypatch):
    monkeypatch.setattr(reference_subsets, "_BATCH_ENTRIES", 100)
    rng = np.random.default_rng(0)
    scene = random_scene(9, 3, rng)
    R, beams = scene.sample_covariance(50, rng), scene.steering[:n_beams]

    def power(subset):
        inverse = np.linalg.inv(R[np.ix_(subset, subset)])
        return sum(1 / np.vdot(a, inverse @ a).real for a in beams[:, subset])

    ranked = sorted(map(list, itertools.combinations(range(9), 3)), key=power)
    found = sb.enumerate_subsets(R, beams.squeeze(), 3)
    assert [found.best.tolist(), found.worst.tolist()] == [ranked[0], ranked[-1]]
    assert [found.best_power, found.worst_power] == pytest.approx(
        [power(ranked[0]), power(ranked[-1])]
    )


def test_the_sixth_example_on_its_true_covariance():
    scene = sb.Scene.of(sb.ula(12), 0, 0, [-40, 30], 20)
    found = sb.enumerate_subsets(scene.disturbance, scene.wanted, 4)
    sinr_db = -10 * np.log10([found.best_power, found.worst_power])
    assert sinr_db == pytest.approx([5.98, -7.38], abs=0.01)


@pytest.mark.parametrize(
    ("R", "n_active", "message"),
    [
        (np.eye(100), 20, "use select"),
        (np.ones((4, 4)), 2, "rank of at least"),
        (np.diag([1.0, 1, 1, 0]), 2, "positive definite on every subset"),
    ],
)
def test_enumeration_refuses_what_it_cannot_do(R, n_active, message):
    with pytest.raises(ValueError, match=message):
        sb.enumerate_subsets(R, np.ones(len(R)), n_active)
