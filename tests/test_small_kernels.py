"""The kernels for few channels and small vectors, against their NumPy versions."""

import numpy as np
import pytest
from gnuradio.sparsebeam import _native
from gnuradio.sparsebeam.maths.noise import complex_normal
from gnuradio.sparsebeam.steering.learning import numpy_kernels as learning_kernels
from gnuradio.sparsebeam.streaming import numpy_kernels as stream_kernels


@pytest.mark.usefixtures("simd_level")
@pytest.mark.parametrize("n_channels", range(1, 7))
def test_every_count_of_channels_gives_numpys_sums(n_channels):
    rng = np.random.default_rng(n_channels)
    x = complex_normal(rng, n_channels, 2500).astype(np.complex64)
    weights, probes = complex_normal(rng, n_channels), np.eye(n_channels, dtype=complex)
    found = [k.measure_windows(x, 1, 1203, 2, np.inf)[0] for k in (_native, stream_kernels)]
    assert np.allclose(*found, atol=1e-5)

    plain, watched, expected = np.empty((3, 2499), np.complex64)
    _native.weighted_sum(x, 1, 2500, weights, plain)
    stream_kernels.weighted_sum(x, 1, 2500, weights, expected)
    # The watch passes only if its correlations are NumPy's.
    correlations = x[:, 1:] @ expected.conj() / 2499
    for error, sound_to in (0, 2500), (1e-3j, 1):
        watch = weights, probes, correlations + error, 1e-8, 0.0, 2499
        assert _native.watched_sum(x, 1, 2500, *watch, watched)[0] == sound_to
    assert np.allclose(plain, expected, atol=1e-5) and np.array_equal(plain, watched)


@pytest.mark.parametrize(("n_own", "n_hidden"), [(1, 0), (2, 1), (0, 2), (3, 2)])
def test_wave_misfits_agree_with_numpy(n_own, n_hidden):
    rng = np.random.default_rng(n_own)
    basis = np.linalg.qr(complex_normal(rng, 5, 5))[0]
    waves = np.hstack([complex_normal(rng, 5, 20), basis, np.zeros((5, 1))])
    given = waves, basis[:, :n_own], basis[:, n_own : n_own + n_hidden], 1e-5, 0.02
    assert np.allclose(_native.wave_misfits(*given), learning_kernels.wave_misfits(*given))


def test_wave_misfits_refuses_other_shapes():
    with pytest.raises(ValueError, match="a row for each antenna"):
        _native.wave_misfits(np.ones((4, 2)), np.ones((3, 1)), np.ones((4, 0)), 0, 0)
