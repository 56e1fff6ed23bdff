"""The wideband path's C++ kernels against their NumPy versions, at every SIMD level."""

from itertools import pairwise

import numpy as np
import pytest
from gnuradio.sparsebeam import _native
from gnuradio.sparsebeam.maths.stft import Stft
from gnuradio.sparsebeam.streaming import numpy_kernels

pytestmark = pytest.mark.usefixtures("simd_level")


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


@pytest.mark.parametrize("length", [256, 512, 1024, 2048, 4096])
def test_transform_frames(length):
    frames = noise(3, length)
    expected = np.fft.fft(frames)
    _native.transform_frames(frames)
    np.testing.assert_allclose(frames, expected, atol=2e-6 * length**0.5)


@pytest.mark.parametrize(("n_bands", "size"), [(256, 1), (512, 5), (4096, 2)])
def test_the_fused_stft_agrees_with_its_steps_however_the_stream_is_cut(n_bands, size):
    x, wanted = noise(size, 12 * n_bands), range(size)[::-2]
    x[-1, 5 * n_bands] = 1e30  # two frames of each beam
    gains, results = noise(2, len(wanted), n_bands), []
    for is_fused, cuts in (True, [7, 9, n_bands + 3, 11 * n_bands]), (False, []):
        stft, beams, n_zeroed = Stft(n_bands), [], 0
        stft.is_fused, kept, summed = is_fused, x[:, :0], x[:, :0]
        overlap = np.zeros((2, stft.hop), np.complex64)
        products = np.zeros((n_bands, size, size), complex)
        for start, stop in pairwise([0, *cuts, x.shape[1]]):
            beam, kept, zeroed = stft.filter(kept, x, start, stop, wanted, gains, overlap)
            summed = stft.add_products(summed, noise(*x.shape), start, stop, products)
            beams, n_zeroed = [*beams, beam], n_zeroed + zeroed
        assert n_zeroed == 4
        results.append((np.hstack(beams), products, overlap, kept, summed))
    for ours, expected in zip(*results, strict=True):
        np.testing.assert_allclose(ours, expected, atol=2e-6 * abs(expected).max())


@pytest.mark.parametrize(("size", "length", "reach"), [(1, 1, 0), (4, 600, 8), (5, 264, 19)])
def test_lag_products(size, length, reach):
    given = noise(size, length).astype(complex), noise(size, length + reach).astype(complex)
    expected = numpy_kernels.lag_products(*given)
    np.testing.assert_allclose(_native.lag_products(*given), expected, atol=1e-10)


def test_the_fused_kernels_refuse_wrong_shapes():
    x, taper, overlap = noise(2, 600), np.ones(512, np.float32), noise(1, 128)
    given = x[:, :0], x, 0, 600
    for call in (
        lambda: _native.transform_frames(noise(2, 384)),
        lambda: _native.transform_frames(noise(2, 512)[:, ::2]),
        lambda: _native.add_frame_products(*given, taper[:256], np.zeros((128, 2, 2), complex)),
        lambda: _native.add_frame_products(*given, taper, np.zeros((256, 3, 3), complex)),
        lambda: _native.filter_frames(*given, [0], taper, noise(1, 2, 256), overlap),
        lambda: _native.filter_frames(*given, [0], taper, noise(2, 1, 256), overlap),
        lambda: _native.lag_products(x, x[:, 1:]),
        lambda: _native.lag_products(x, x[1:]),
    ):
        with pytest.raises(ValueError):
            call()
