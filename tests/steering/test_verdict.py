"""Each selection says how good the beam is, and why it has failed when it has."""

import numpy as np
import pytest
from gnuradio import sparsebeam as sb

from support.rooms import WINDOW, open_air, room, warnings_in


@pytest.mark.parametrize("snr_db", [0, 10, 20])
@pytest.mark.parametrize(
    ("size", "n_active", "jammers"), [(12, 4, [-35, 20]), (4, 3, [40]), (2, 2, [40])]
)
def test_a_sound_scene_has_a_true_verdict_and_no_warning(snr_db, size, n_active, jammers):
    for seed in range(2):
        bench = room(seed, "QPSK", snr_db, jammers, size=size)
        result = bench.heard_by(n_active)
        measured = bench.sinr_db(result)
        one = max(bench.scene.sinr_db(weights) for weights in np.eye(size))
        for selection in result.selections:
            assert selection["sinr_db"] == pytest.approx(measured, abs=2)
            assert selection["gain_db"] == pytest.approx(measured - one, abs=2)
            assert "warnings" not in selection


def test_a_signal_below_the_noise_is_no_fault():
    bench = room(0, "noise", -25, [-10, 10, 40], room_db=None)
    last = bench.heard_by(5).selections[-1]
    one = max(bench.scene.sinr_db(weights) for weights in np.eye(12))
    assert "warnings" not in last and last["sinr_db"] < -10
    assert last["gain_db"] == pytest.approx(bench.scene.sinr_db(last["weights"]) - one, abs=2)


def test_equal_jammers_that_cancel_between_neighbours_are_no_fault():
    assert not warnings_in(open_air(0, "noise", 0, [-30, 30]).heard_by(4))


def jumped(x):
    x[:, WINDOW:] *= np.exp(2j * np.pi * np.random.default_rng(1).random((len(x), 1)))


def swapped(x):
    x[len(x) // 2 :] = 1j * x[len(x) // 2 :].conj()


def slipped(x):
    x[len(x) // 2 :] = np.roll(x[len(x) // 2 :], 37, axis=1)


def drifting(radians_a_window):
    def drift(x):
        x[1] *= np.exp(1j * radians_a_window * np.arange(x.shape[1]) / WINDOW)

    return drift


@pytest.mark.parametrize(("size", "n_active", "jammers"), [(12, 4, [-35, 20]), (4, 3, [40])])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (jumped, "match no direction"),
        (swapped, "unrelated to the rest"),
        (slipped, "out of step"),
        (drifting(0.1), "channel 1 drifts"),
        (drifting(4), "channel 1 drifts"),
    ],
)
def test_a_fault_of_the_receivers_is_named(size, n_active, jammers, fault, cause):
    bench = room(0, "QPSK", 10, jammers, size=size, room_db=None, windows=4)
    fault(bench.streams)
    assert cause in warnings_in(bench.heard_by(n_active))


def test_too_many_interferers_are_counted():
    result = room(0, jammers=[-60, -35, -15, 20, 45]).heard_by(3)
    assert "nulls at most 2, and it hears 5 interferers" in warnings_in(result)


def test_a_wrong_bearing_is_named_and_a_wider_tolerance_mends_it():
    bench = open_air(0, az_deg=6, jammers=[40])
    assert "just beside the look direction" in warnings_in(bench.heard_by(4))
    result = bench.heard_by(4, pointing_tolerance_deg=8)
    assert not warnings_in(result) and bench.sinr_db(result) > 25
    assert result.selections[-1]["source_az_deg"] == pytest.approx(6, abs=0.1)


def test_two_channels_say_when_they_null_the_only_source():
    scene = sb.Scene(np.array([[1, 0.7 * np.exp(2.2j)]]), np.array([300.0]))
    beam = sb.solve_beam(scene.draw(WINDOW, np.random.default_rng(0))[0], sb.ula(2), 2)
    assert "only source" in beam.warnings[0]
