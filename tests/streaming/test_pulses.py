"""Which interferers are remembered, for how long, and when there is room for them."""

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.streaming.pulses import Pulses, with_remembered

ARRAY = sb.ula(8)
WANTED, RADAR = ARRAY.steering([0]), 100 * ARRAY.steering([25])
QUIET = sb.Scene.of(ARRAY, 0, 10, [-40]).covariance


def test_an_interferer_is_held_from_its_return_until_it_stays_away():
    pulses = Pulses()
    pulses.note(RADAR, RADAR[:0], 1.0, 0)
    pulses.note(RADAR, RADAR[:0], 1.0, 5000)  # still there: no pulse
    assert not len(pulses.remembered(5000))
    pulses.listen(QUIET, 1.0, 10_000)
    pulses.listen(QUIET + RADAR.T @ RADAR.conj(), 1.0, 1_005_000)
    np.testing.assert_array_equal(pulses.remembered(5_000_000), RADAR)
    assert not len(pulses.remembered(5_010_000))


def test_one_that_was_there_from_the_start_is_held_from_its_first_return():
    pulses = Pulses()
    pulses.note(RADAR[:0], RADAR, 1.0, 0)
    assert not len(pulses.remembered(0))
    pulses.note(RADAR, RADAR[:0], 1.0, 9000)
    assert len(pulses.remembered(20_000)) == 1


@pytest.mark.parametrize(("n_nulls", "taken"), [(1, 0), (2, 1), (3, 2), (7, 2)])
def test_only_spare_antennas_hold_nulls_and_never_on_the_wanted_signal(n_nulls, taken):
    remembered = 100 * ARRAY.steering([1, 25, 60])
    added = with_remembered(QUIET, remembered, WANTED, np.arange(8), n_nulls) - QUIET
    expected = remembered[1 : 1 + taken]
    np.testing.assert_allclose(added, expected.T @ expected.conj(), atol=1e-8)
