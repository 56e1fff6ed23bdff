"""`find_sources` against the scenes that made its input, the Cramér-Rao bound and a real sky."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.maths.geometry import unit_vector
from gnuradio.sparsebeam.maths.noise import complex_normal
from gnuradio.sparsebeam.simulation.scene import channel_errors

LOFAR = Path(__file__).resolve().parents[3] / "shared/data/lofar"
LINE = sb.ula(12)
JAMMED_DB = (0, 30, 30)


@pytest.fixture
def rng():
    return np.random.default_rng(13)


def exact(array, az_deg, level_db, el_deg=0.0):
    waves = array.steering(az_deg, el_deg) * 10 ** (np.reshape(level_db, (-1, 1)) / 20)
    return waves.T @ waves.conj() + np.eye(len(array))


def sampled(covariance, snapshots, rng):
    samples = np.linalg.cholesky(covariance) @ complex_normal(rng, len(covariance), snapshots)
    return samples @ samples.conj().T / snapshots


def spread_out(count, apart_deg, rng):
    while np.diff(np.sort(az_deg := rng.uniform(-60, 60, count))).min(initial=180) < apart_deg:
        pass
    return az_deg


def misses_deg(sources, az_deg, el_deg=0.0):
    """From each true direction to the nearest that was found."""
    found = unit_vector([s.az_deg for s in sources], [s.el_deg for s in sources])
    cosines = np.atleast_2d(unit_vector(az_deg, el_deg)) @ found.T
    return np.degrees(np.arccos(cosines.max(axis=1, initial=-1).clip(-1, 1)))


def share_right(rng, trials, within_deg, apart_deg=5, stated=1024, noise_db=0, room_db=None):
    """Of scenes with a 0 dB signal, two 30 dB jammers and channel errors of 5°."""
    right = 0
    for seed in range(trials):
        az = spread_out(3, apart_deg, rng)
        scene = sb.Scene.of(LINE, az[0], 0, az[1:], 30, room_db=room_db, seed=seed)
        noise = np.diag(10 ** (rng.uniform(-noise_db, noise_db, 12) / 10) - 1)
        R = scene.seen_through(channel_errors(12, 0.5, 5, rng)).covariance + noise
        sources = sb.find_sources(sampled(R, 1024, rng), LINE, stated)
        right += len(sources) == 3 and misses_deg(sources, az).max() < within_deg
    print(f"{right} of {trials} scenes right")
    return right / trials


@pytest.mark.parametrize("options", [{}, {"stated": None}, {"noise_db": 5}], ids=str)
def test_a_weak_signal_between_jammers_on_an_imperfect_line(rng, options):
    assert share_right(rng, 60, 1, **options) >= 0.95


def test_a_room_neither_adds_sources_nor_hides_the_weak_one(rng):
    assert share_right(rng, 40, 3, apart_deg=10, room_db=-10) >= 0.9


@pytest.mark.parametrize("size", [2, 3, 5, 12, 32])
@pytest.mark.parametrize(("snapshots", "stated"), [(4, 4), (40, 40), (500, 500), (500, None)])
def test_noise_alone_holds_none_however_unequal(rng, size, snapshots, stated):
    for _ in range(10):
        noise = np.diag(10 ** rng.uniform(-0.3, 0.3, size))
        assert sb.find_sources(sampled(noise, snapshots, rng), sb.ula(size), stated) == []


@pytest.mark.parametrize("az_deg", [[20.0], [-10.0, 4.0, 41.0]])
def test_bearings_come_near_the_cramer_rao_bound(rng, az_deg):
    """The bound of Stoica and Nehorai for Gaussian sources in white noise."""
    R, snapshots, power = exact(LINE, az_deg, 20), 200, 100
    A = LINE.steering(az_deg).T
    D = (LINE.steering(np.add(az_deg, 1e-6)).T - A) / 1e-6
    outside = D.conj().T @ (np.eye(12) - A @ np.linalg.pinv(A)) @ D
    information = 2 * snapshots * (outside * (power**2 * A.conj().T @ np.linalg.solve(R, A)).T).real
    found = [sb.find_sources(sampled(R, snapshots, rng), LINE, snapshots) for _ in range(100)]
    errors = np.sort([[s.az_deg for s in sources] for sources in found]) - az_deg
    ratios = np.sqrt((errors**2).mean(axis=0) / np.linalg.inv(information).diagonal())
    print(f"rms error over the bound: {ratios.round(2)}")
    assert ratios.max() < 1.3


SCATTERED = sb.Array(np.random.default_rng(0).uniform(-0.8, 0.8, (10, 3)), None)
WALL = sb.Array(sb.ura(3, 4).positions_m[:, [0, 2, 1]], None)


@pytest.mark.parametrize(
    ("array", "az_deg", "el_deg"),
    [
        (LINE, [-71.3, 12.34, 15.1], 0),
        (sb.ula(4), [-40.2, 3.3, 37.7], 0),
        (sb.ura(6, 1), [33.3, 141.4], 0),
        (sb.Array([(0, 0, z / 2) for z in range(6)], None), [0, 0], [-21.2, 47.5]),
        (sb.uca(5, 0.4), [-171.3, 61.7], 0),
        (sb.uca(8), [-171.3, 61.7, 100.1], [12.3, 44.4, 0]),
        (sb.ura(4, 4, freq_hz=2.4e9), [10.5, 200.2], [88.1, 30.3]),
        (WALL, [-30.3, 25.2], [-15.5, 40.4]),
        (SCATTERED, [-130.1, 5.5, 77.7], [-50.5, 10.1, 66.6]),
        (sb.ula(128), [1.0, 1.5], 0),
    ],
    ids=lambda value: repr(value) if isinstance(value, sb.Array) else "",
)
def test_any_layout_gives_bearings_and_powers_in_order(array, az_deg, el_deg):
    levels = [25, 12, 3][: len(az_deg)]
    sources = sb.find_sources(1e-9 * exact(array, az_deg, levels, el_deg), array)
    assert misses_deg(sources, az_deg, el_deg).max() < 0.2
    assert [s.snr_db for s in sources] == pytest.approx(levels, abs=0.2)
    assert [s.power_db + 90 for s in sources] == pytest.approx(levels, abs=0.2)


def test_two_sources_reveal_the_channel_errors_that_they_share(rng):
    circle = sb.uca(6, 0.4)
    scene = sb.Scene.of(circle, 130, 20, [-20], 30)
    scenes = [scene.seen_through(channel_errors(6, 0.5, 5, rng)) for _ in range(20)]
    found = [sb.find_sources(sampled(s.covariance, 4096, rng), circle, 4096) for s in scenes]
    errors = [np.subtract([s.az_deg for s in sources], [-20, 130]) for sources in found]
    assert np.median(np.abs(errors)) < 0.5, "one source alone is off by about 1°"


def test_a_circle_does_not_take_channel_errors_for_elevation(rng):
    circle = sb.uca(8)
    scenes = [
        sb.Scene.of(circle, 130, 20).seen_through(channel_errors(8, 0.5, 5, rng)) for _ in range(20)
    ]
    assert sum(sb.find_sources(s.covariance, circle)[0].el_deg > 0 for s in scenes) <= 2


@pytest.mark.parametrize("power", [0, 1e-12, 1], ids=["zeros", "dead", "only its own noise"])
def test_a_failed_channel_is_left_out_and_named(rng, power):
    R = sampled(exact(LINE, [-20, 9, 33], JAMMED_DB), 1024, rng)
    R[4], R[:, 4] = 0, 0
    R[4, 4] = power
    sources = sb.find_sources(R, LINE, 1024)
    assert len(sources) == 3 and misses_deg(sources, [-20, 9, 33]).max() < 0.3
    assert len(sources.warnings) == 1 and "channel 4" in sources.warnings[0]


@pytest.mark.parametrize("noise_follows_gain", [True, False])
def test_a_calibration_is_used_and_its_absence_noticed(rng, noise_follows_gain):
    response = channel_errors(12, 5, 180, rng)
    R = (exact(LINE, [-20, 33], [20, 10]) - np.eye(12)) * np.outer(response, response.conj())
    R = sampled(R + np.diag(abs(response) ** (2 * noise_follows_gain)), 1024, rng)
    sources = sb.find_sources(R, LINE, 1024, calibration=response)
    assert [s.az_deg for s in sources] == pytest.approx([-20, 33], abs=0.2)
    assert [s.power_db for s in sources] == pytest.approx([20, 10], abs=0.5)
    assert not sources.warnings
    blind = sb.find_sources(R, LINE, 1024)
    assert len(blind) == 2 and "match no direction" in blind.warnings[0]


@pytest.mark.parametrize("phase_deg", [0, 100, 180])
def test_a_coherent_echo_is_listed_under_its_source(rng, phase_deg):
    scene = sb.Scene.of(LINE, 10, 15, [-40], 25, echoes=[(17, -3, phase_deg)])
    jammer, source = sb.find_sources(sampled(scene.covariance, 1024, rng), LINE, 1024)
    assert (source.az_deg, source.power_db) == pytest.approx((10, 15), abs=0.5)
    assert np.allclose(source.echoes, [(17, 0, -3)], atol=0.5) and not jammer.echoes


def test_a_crowd_below_the_noise_is_found_beside_a_jammer(rng):
    grid, az_deg, el_deg = sb.ura(6, 6), np.arange(0, 360, 40), np.tile([15, 35, 55], 3)
    R = exact(grid, [*az_deg, 20], [*np.linspace(-15, -19, 9), 40], [*el_deg, 70])
    sources = sb.find_sources(sampled(R, 4096, rng), grid, 4096)
    assert len(sources) == 10 and misses_deg(sources, az_deg, el_deg).max() < 5
    assert all(-21 < source.snr_db < -13 for source in sources[1:])


def test_fewer_snapshots_than_antennas(rng):
    for _ in range(10):
        sources = sb.find_sources(sampled(exact(LINE, [-30, 20], [30, 15]), 8, rng), LINE, 8)
        assert len(sources) == 2 and misses_deg(sources, [-30, 20]).max() < 1


def test_two_channels_of_unequal_noise_find_one_source_and_say_that_is_the_most(rng):
    R = sampled(exact(sb.ula(2), [25], 10) + np.diag([0, 3]), 4096, rng)
    sources = sb.find_sources(R, sb.ula(2), 4096)
    assert [s.az_deg for s in sources] == pytest.approx([25], abs=1)
    assert "at most 1" in sources.warnings[0]


def test_a_covariance_without_noise():
    R = (exact(LINE, [-30, 20], [10, 0]) - np.eye(12)).astype(np.complex64)
    assert [s.az_deg for s in sb.find_sources(R, LINE)] == pytest.approx([-30, 20], abs=0.01)


def test_ambiguous_geometry_is_reported():
    (front,) = sources = sb.find_sources(exact(LINE, [150], 10), LINE)
    assert front.az_deg == pytest.approx(30) and np.allclose(front.aliases, [(150, 0)])
    assert not sources.warnings
    wide = sb.ula(8, 1.0)
    (source,) = sources = sb.find_sources(exact(wide, [50], 10), wide)
    assert source.az_deg == pytest.approx(np.degrees(np.arcsin(np.sin(np.radians(50)) - 1)))
    assert min(abs(az - 50) for az, _ in source.aliases) < 0.01
    assert "ambiguous" in sources.warnings[0]
    assert not sb.find_sources(exact(sb.uca(7), [150], 10), sb.uca(7))[0].ambiguous


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"R": np.eye(5)}, "R must be 12 × 12"),
        ({"R": np.full((12, 12), np.nan)}, "finite"),
        ({"R": np.zeros((12, 12))}, "2 working channels"),
        ({"array": 12}, "must be an Array"),
        ({"array": sb.Array.unplaced(12)}, "positions"),
        ({"array": sb.Array(np.ones((12, 3)), None)}, "one place"),
        ({"snapshots": 0}, "snapshots"),
        ({"calibration": np.ones(3)}, "calibration has 3"),
        ({"exclude": [12]}, "exclude"),
    ],
)
def test_bad_input_is_named(bad, cause):
    with pytest.raises(ValueError, match=cause):
        sb.find_sources(**{"R": np.eye(12), "array": LINE} | bad)


@pytest.mark.skipif(not LOFAR.is_dir(), reason=f"the measured data is not in {LOFAR}")
@pytest.mark.parametrize("snapshots", [None, 195_312])
def test_the_brightest_sources_over_a_lofar_station(snapshots):
    array = sb.Array(sb.read_positions(LOFAR / "positions.csv"), 68.359375e6)
    sources = sb.find_sources(np.load(LOFAR / "covariance.npy"), array, snapshots)
    truth = np.loadtxt(LOFAR / "sources.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    print(f"misses: {misses_deg(sources[:4], *truth.T).round(2)}")
    assert misses_deg(sources[:4], *truth.T).max() < 1.5


def test_three_sources_on_a_square_of_four_are_told_from_their_look_alikes():
    array, rng, found = sb.uca(4), np.random.default_rng(0), 0
    for _ in range(20):
        az_deg = rng.uniform(-30, 30, 3) + np.array([-120, 0, 120]) + rng.uniform(-25, 25)
        covariance = sb.Scene.of(array, az_deg[0], 20, az_deg[1:]).sample_covariance(4096, rng)
        bearings = sorted(source.az_deg for source in sb.find_sources(covariance, array, 4096))
        found += np.allclose(bearings, az_deg, atol=2)
    assert found >= 18
