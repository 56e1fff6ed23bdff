import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.maths.noise import complex_normal
from gnuradio.sparsebeam.simulation.waveforms import WAVEFORMS

from support.flowgraphs import through

LINE = sb.ula(6)
SENT = complex_normal(np.random.default_rng(1), 2, 5000).astype(np.complex64)


def test_an_echo_adds_a_plane_wave_with_its_level_and_phase():
    block = sb.array_channel(LINE, [0, 30], noise_power=0, echoes=[sb.Echo(-50, -20, 90, source=1)])
    expected = LINE.steering([0, 30]) + [[0], [0.1j]] * LINE.steering(-50)
    np.testing.assert_allclose(block.steering, expected, atol=1e-12)
    np.testing.assert_allclose(through(block, SENT).beams, expected.T @ SENT, atol=1e-5)


def test_a_delayed_echo_arrives_that_many_samples_later():
    block = sb.array_channel(LINE, 0, noise_power=0, echoes=[(40, -20, 0, 3)])
    got = through(block, SENT[:1]).beams[:, block.delay + 3 :]
    count = got.shape[1]
    expected = SENT[0, 3 : count + 3] + 0.1 * np.outer(LINE.steering(40), SENT[0, :count])
    np.testing.assert_allclose(got, expected, atol=1e-4)
    with pytest.raises(ValueError, match="latency"):
        block.set_echoes([])


def test_a_room_has_the_stated_level_and_can_be_switched():
    array = sb.ula(400)
    block = sb.array_channel(array, [10] * 9, room_db=-10, seed=3)
    echoes = np.mean(abs(block.steering - array.steering(10)) ** 2, axis=1)
    assert np.median(echoes) == pytest.approx(0.1, rel=0.05)
    block.set_room_db(None)
    np.testing.assert_allclose(block.steering[0], array.steering(10))


def test_a_scene_draws_what_its_statistics_say():
    echoes = [(40, -3, 20, 0.4), (-20, -6, 0, 2), (70, -6, 0, 1.5, 1)]
    scene = sb.Scene.of(LINE, 0, 10, [30], 10, echoes=echoes, room_db=-10).seen_through(1j)
    streams, wanted = scene.draw(100_000, np.random.default_rng(0))
    np.testing.assert_allclose(streams @ streams.conj().T / 100_000, scene.covariance, atol=0.5)
    weights = np.linalg.solve(scene.disturbance, scene.wanted)
    measured = sb.measured_sinr_db(weights.conj() @ streams, wanted)
    assert measured == pytest.approx(scene.sinr_db(weights), abs=0.1)


@pytest.mark.parametrize("echoes", [7, [40], [(40, -6, 0, -1)], [(40, -6, 0, 0, 1)], [("a",)]])
def test_bad_echoes_are_refused(echoes):
    with pytest.raises(ValueError, match="echo"):
        sb.array_channel(LINE, 0, echoes=echoes)


@pytest.mark.parametrize("name", WAVEFORMS)
def test_waveforms_have_unit_power(name):
    signal = WAVEFORMS[name](np.random.default_rng(0), 20_000)
    assert signal.shape == (20_000,) and np.mean(abs(signal) ** 2) == pytest.approx(1, rel=0.05)
