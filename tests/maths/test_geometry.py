import numpy as np
import pytest
from gnuradio import sparsebeam as sb


def test_ula_is_the_papers_steering_vector():
    expected = np.exp(-1j * np.pi * np.arange(12) * np.sin(np.radians(25)))
    np.testing.assert_allclose(sb.ula(12).steering(25), expected)
    np.testing.assert_allclose(sb.ula(12, freq_hz=2.4e9).steering(25), expected)


@pytest.mark.parametrize(("az", "el", "axis"), [(90, 0, 0), (0, 0, 1), (123, 90, 2)])
def test_the_antenna_nearer_the_source_leads(az, el, axis):
    quarter_wave = sb.Array(0.25 * np.eye(3), 299_792_458.0)
    np.testing.assert_allclose(quarter_wave.steering(az, el), 1j ** np.eye(3)[axis], atol=1e-12)


def test_uca_runs_clockwise_from_north_with_the_given_spacing():
    positions = sb.uca(4, 0.5).positions_wavelengths
    corners = [[0, 1, 0], [1, 0, 0], [0, -1, 0], [-1, 0, 0]]
    np.testing.assert_allclose(positions, np.multiply(corners, 0.5 / np.sqrt(2)), atol=1e-12)
    assert sb.uca(5, radius=2).positions_wavelengths[0, 1] == 2


def test_ura_steering_is_a_product_of_two_lines():
    az, el = np.radians([35, 20])
    columns = np.exp(-1j * np.pi * np.arange(4) * np.sin(az) * np.cos(el))
    rows = np.exp(1j * np.pi * np.arange(3) * np.cos(az) * np.cos(el))
    np.testing.assert_allclose(sb.ura(3, 4).steering(35, 20), np.kron(rows, columns))


def test_retuning_keeps_the_antennas_where_they_are():
    doubled = sb.ula(6, freq_hz=1e9).retuned(2e9)
    np.testing.assert_allclose(doubled.steering(20), sb.ula(6, 1.0).steering(20))
    np.testing.assert_allclose(sb.ula(6).retuned(1e9).steering(20), sb.ula(6).steering(20))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: sb.ula(0), "n_antennas"),
        (lambda: sb.ula(10**9), "to 512"),
        (lambda: sb.ula(4, -1), "spacing"),
        (lambda: sb.ura(100, 100), "rows × columns"),
        (lambda: sb.Array(np.zeros((4, 2)), 1e9), r"\(M, 3\)"),
        (lambda: sb.Array([[0, 0, np.nan]], 1e9), "finite"),
        (lambda: sb.Array(np.zeros((4, 3)), 0), "freq_hz"),
        (lambda: sb.ula(4).steering("north"), "az_deg"),
        (lambda: sb.ula(4).steering([1, 2], [1, 2, 3]), "el_deg"),
    ],
)
def test_bad_geometry_names_the_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_beampattern_of_uniform_weights_is_the_dirichlet_kernel():
    az = np.linspace(1, 80, 40)
    half_turn = np.pi * np.sin(np.radians(az)) / 2
    expected = 20 * np.log10(abs(np.sin(8 * half_turn) / (8 * np.sin(half_turn))))
    np.testing.assert_allclose(sb.beampattern(np.ones(8) / 8, sb.ula(8), az), expected, atol=1e-6)


def test_sinr_from_statistics_and_from_samples_match_the_array_gain():
    scene = sb.Scene.of(sb.ula(8), 20, snr_db=3)
    weights, expected = scene.wanted / 8, 3 + 10 * np.log10(8)
    assert sb.output_sinr_db(weights, scene.wanted, np.eye(8), 10**0.3) == pytest.approx(expected)
    streams, wanted = scene.draw(50_000, np.random.default_rng(0))
    assert sb.measured_sinr_db(weights.conj() @ streams, wanted) == pytest.approx(expected, abs=0.1)
