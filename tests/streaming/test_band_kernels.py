"""The wideband path's C++ kernels against their NumPy versions, at every SIMD level."""

import numpy as np
import pytest
from gnuradio.sparsebeam import _native
from gnuradio.sparsebeam.streaming import numpy_kernels


@pytest.fixture(autouse=True, params=_native.simd_levels())
def simd_level(request):
    widest = _native.simd_level()
    _native.set_simd_level(request.param)
    yield
    _native.set_simd_level(widest)


def noise(*shape):
    values = np.random.default_rng(sum(shape)).standard_normal((*shape, 2)) @ [1, 1j]
    return values.astype(np.complex64)


@pytest.mark.parametrize("n_kept", [0, 5, 8, 15])
@pytest.mark.parametrize("length", [0, 1, 8, 11, 100])
def test_cut_frames(n_kept, length):
    taper = np.linspace(0.1, 1, 16, dtype=np.float32).repeat(2)
    given = noise(3, n_kept), list(noise(3, 120)), 7, 7 + length, [2, 0], taper
    for ours, expected in zip(
        _native.cut_frames(*given), numpy_kernels.cut_frames(*given), strict=True
    ):
        assert np.array_equal(ours, expected)


@pytest.mark.parametrize("shape", [(1, 1, 16), (2, 0, 16), (7, 70, 16), (12, 33, 64)])
def test_add_band_products(shape):
    spectra = noise(*shape)
    ours, expected = np.ones((2, shape[2], shape[0], shape[0]), complex)
    _native.add_band_products(spectra, ours)
    numpy_kernels.add_band_products(spectra, expected)
    np.testing.assert_allclose(ours, expected, atol=1e-11)


def test_weigh_bands_zeroes_only_the_bad_frames():
    spectra, gains = noise(3, 6, 32), noise(2, 3, 32)
    spectra[0, 1, 3], spectra[2, 3, 31], spectra[1, 4, 0] = np.nan, np.inf, 1e30
    (ours, zeroed), expected = (k.weigh_bands(spectra, gains) for k in (_native, numpy_kernels))
    assert zeroed == expected[1] == 6
    np.testing.assert_allclose(ours, expected[0], atol=1e-5)


def test_wrong_shapes_are_refused_before_any_memory_is_read():
    x, taper, spectra = noise(2, 40), np.ones(32, np.float32), noise(2, 3, 16)
    for call in (
        lambda: _native.cut_frames(noise(1, 4), x, 0, 40, [0], taper),
        lambda: _native.cut_frames(noise(2, 4), x, 0, 41, [0], taper),
        lambda: _native.cut_frames(noise(2, 4), x, 0, 40, [2], taper),
        lambda: _native.cut_frames(noise(2, 4), x, 0, 40, [0], taper[:2]),
        lambda: _native.add_band_products(spectra, np.zeros((16, 3, 3), complex)),
        lambda: _native.weigh_bands(spectra[..., :12], noise(1, 2, 12)),
        lambda: _native.weigh_bands(spectra, noise(1, 3, 16)),
    ):
        with pytest.raises(ValueError):
            call()
