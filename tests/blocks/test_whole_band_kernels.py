"""The kernels on many small matrices against their NumPy versions, at every SIMD level."""

import numpy as np
import pytest
from gnuradio.sparsebeam import _native
from gnuradio.sparsebeam.blind.whole_band import numpy_kernels
from gnuradio.sparsebeam.maths.noise import complex_normal
from gnuradio.sparsebeam.subspace.whitening import hermitian

pytestmark = pytest.mark.usefixtures("simd_level")


def noise(*shape):
    return complex_normal(np.random.default_rng(sum(shape)), *shape)


def awkward(size):
    """Indefinite, of rank one, with repeated eigenvalues, zero, and over 100 dB."""
    a = noise(13, size, size)
    axes = np.linalg.qr(a[0])[0]
    spectra = np.eye(size)[0], np.arange(size) // 2, np.zeros(size), np.logspace(0, -10, size)
    return np.array(
        [*(a + hermitian(a)), np.eye(size), *(axes * s @ hermitian(axes) for s in spectra)]
    )


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
@pytest.mark.parametrize("size", [1, 2, 5, 12])
def test_eigh(size, scale):
    matrices = awkward(size)
    values, axes = _native.eigh(np.tril(matrices) * scale)
    values /= scale
    np.testing.assert_allclose(values, numpy_kernels.eigh(matrices)[0], atol=1e-13)
    np.testing.assert_allclose(axes * values[:, None] @ hermitian(axes), matrices, atol=1e-13)
    assert abs(hermitian(axes) @ axes - np.eye(size)).max() < 1e-13


@pytest.mark.parametrize("size", [1, 2, 5, 24])
def test_products(size):
    lower, outer = np.tril(awkward(size)).reshape(6, 3, size, size), noise(6, size, size)
    for name, given in {
        "principal": [lower * 1e100],
        "sandwich": [outer, lower],
        "output_power": [noise(2, 6, 3, size), lower],
    }.items():
        ours, expected = (getattr(each, name)(*given) for each in (_native, numpy_kernels))
        np.testing.assert_allclose(ours, expected, atol=1e-11, err_msg=name)


def test_an_empty_batch_gives_empty_results():
    none = np.zeros((0, 3, 3))
    assert _native.eigh(none)[0].shape == _native.principal(none).shape == (0, 3)
    assert _native.sandwich(none, none).shape == (0, 3, 3)
    assert _native.output_power(none[:, 0], none).shape == (0,)


def test_wrong_input_is_refused():
    for call in (
        lambda: _native.eigh(np.full((2, 2), np.nan)),
        lambda: _native.eigh(noise(4)),
        lambda: _native.principal(noise(4, 2, 3)),
        lambda: _native.sandwich(noise(3, 2, 2), noise(4, 2, 2)),
        lambda: _native.output_power(noise(3, 2), noise(4, 2, 2)),
        lambda: _native.output_power(noise(2), noise(4, 2, 2)),
    ):
        with pytest.raises(ValueError):
            call()
