import numpy as np
from gnuradio.sparsebeam.studies.benchmarks.ofdm_scenes import drawn_response, through
from gnuradio.sparsebeam.subspace.prediction import SpaceTime, lagged_products

from support.packets import gaussian


def test_lagged_products_are_the_plain_sums():
    rng = np.random.default_rng(0)
    runs = [gaussian(rng, 3, length) for length in (40, 2, 6, 17)]
    for reach in (0, 1, 5):
        rows = np.array(
            [x[:, n - np.arange(reach + 1)].T for x in runs for n in range(reach, x.shape[1])]
        )
        expected = np.einsum("nim,njk->imjk", rows, rows.conj())
        np.testing.assert_allclose(lagged_products(runs, reach), expected, atol=1e-10)


def test_an_echoing_source_is_not_smeared_over_the_noise():
    rng = np.random.default_rng(1)
    response = 100 * drawn_response(rng, 3)
    samples = through(response, gaussian(rng, 8192)) + gaussian(rng, 3, 8192)
    whitener = SpaceTime.of([samples], 32).whitener()
    values = np.fft.fftshift(np.fft.fft(response, 128), axes=1).T
    truth = values[:, :, None] * values[:, None].conj() + np.eye(3)
    ratios = np.linalg.eigvals(whitener.inverses(128) @ truth).real
    assert 0.5 < ratios.min() < ratios.max() < 2
    np.testing.assert_allclose(np.cov(whitener(samples)[:, 32:]), np.eye(3), atol=0.05)
