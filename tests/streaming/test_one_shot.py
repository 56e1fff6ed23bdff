import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from hypothesis import given
from hypothesis import strategies as st

from support.oracles import ideal_sinr_db
from support.rooms import room

ARRAY = sb.ula(12)


def test_samples_give_the_beam_and_its_verdict():
    bench = room(0, snr_db=25)
    beam = sb.solve_beam(bench.streams, ARRAY, 4, az_deg=2)
    measured = sb.measured_sinr_db(beam.of(bench.streams), bench.wanted)
    assert measured > ideal_sinr_db(bench.scene, 4) - 1
    assert beam.sinr_db == pytest.approx(measured, abs=1) and not beam.warnings
    assert np.vdot(beam.weights, beam.steering) == pytest.approx(1)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e9])
def test_a_covariance_in_any_units_will_do(scale):
    scene = room(0, snr_db=10).scene
    beam = sb.solve_beam(scene.covariance * scale, ARRAY, 4, snapshots=10_000)
    assert scene.sinr_db(beam.weights) > ideal_sinr_db(scene, 4) - 1


@pytest.mark.parametrize(
    "heard", [np.ones((11, 99)), np.ones(12), np.full((12, 99), np.nan), np.zeros((12, 99))]
)
def test_bad_input_is_named(heard):
    with pytest.raises(ValueError, match=r"heard|antennas"):
        sb.solve_beam(heard, ARRAY, 4)


@pytest.mark.filterwarnings("error")
@given(st.integers(0, 2**32))
def test_any_scene_gives_finite_weights_and_a_finite_verdict(seed):
    rng = np.random.default_rng(seed)
    size, length = int(rng.integers(2, 10)), int(rng.choice([12, 300, 1500]))
    array = [sb.ula, sb.uca][seed % 2](size)
    levels = rng.choice([-30, 0, 20, 90], 4)
    scene = sb.Scene.of(array, 0, levels[0], rng.uniform(-9, 90, 3), levels[1:], room_db=-5)
    time = np.arange(length)
    shapes = [np.ones(length), np.exp(0.2j * time), np.sign(np.sin(time)), time % 100 < 3]
    x = scene.draw(length, rng, [shapes[n] for n in rng.integers(4, size=rng.integers(4))])[0]
    if rng.integers(3) == 0:  # no noise at all
        x = np.outer(scene.wanted, shapes[rng.integers(4)])
    x = x + rng.choice([0, 50]) * rng.normal(size=(size, 1))
    beam = sb.solve_beam(
        x * rng.choice([1e-9, 1, 1e6]), array, int(rng.integers(size)) + 1, [0, 40]
    )
    assert np.isfinite([*beam.weights.ravel(), *beam.sinr_db, *beam.gain_db]).all()
