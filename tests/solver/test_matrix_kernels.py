"""The small C++ jobs around a search, against their NumPy versions and against eigenvalues."""

import numpy as np
import pytest
from gnuradio.sparsebeam import _native
from gnuradio.sparsebeam.solver import numpy_kernels

from support.oracles import random_problems

both = pytest.mark.parametrize("kernels", [_native, numpy_kernels], ids=["C++", "NumPy"])
sizes = pytest.mark.parametrize(("count", "size"), [(1, 1), (1, 12), (3, 7), (2, 90)])


def problems(count, size):
    return random_problems(np.random.default_rng(size), count, size)


def test_peaks_and_division():
    a = problems(3, 7)[1]
    for grid in (0, 2.0**-20):
        ours, expected = (kernels.divided(a, 0.3, grid) for kernels in (_native, numpy_kernels))
        np.testing.assert_allclose(ours, expected, rtol=1e-14)
    a[1, 2], a[2, 0] = np.nan, np.inf
    np.testing.assert_allclose(_native.peaks(a), numpy_kernels.peaks(a))


@sizes
def test_admm_sizes(count, size):
    R, a = problems(count, size)
    smoothers, forced = 20 * np.linalg.inv(2 * R + 20 * np.eye(size)), np.arange(size) == 2
    given = smoothers, a, a[:, ::-1] / size, forced, 0.002, 1e-10, 12, 0.0
    ours, expected = _native.admm_sizes(*given), numpy_kernels.admm_sizes(*given)
    assert ours == (pytest.approx(expected[0], rel=1e-6), expected[1])


@sizes
@pytest.mark.parametrize("scale", [0, 1e-300, 1, 1e300])
def test_hermitian_part(count, size, scale):
    R = problems(count, size)[0]
    R = scale * (R + 0.01j * np.triu(R))
    (ours, asymmetry), expected = _native.hermitian_part(R), numpy_kernels.hermitian_part(R)
    assert np.array_equal(ours, expected[0]) and asymmetry == pytest.approx(expected[1])
    assert np.array_equal(ours, ours.conj().swapaxes(1, 2))


@both
@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, -np.inf)])
@pytest.mark.parametrize("place", [(0, 0, 0), (1, 1, 3), (1, 3, 1)])
def test_any_entry_that_is_not_finite_is_noticed(kernels, bad, place):
    R = problems(2, 4)[0]
    R[place] = bad
    assert np.isnan(kernels.hermitian_part(R)[1])


@both
@sizes
def test_eigenvalues_exceed(kernels, count, size):
    R = problems(count, size)[0]
    least = np.linalg.eigvalsh(R).min()
    assert kernels.eigenvalues_exceed(R, 0.999 * least)
    assert not kernels.eigenvalues_exceed(R, 1.001 * least)


@sizes
def test_mvdr_on(count, size):
    R, a = problems(count, size)
    for subset in (range(size), range(size - 1, -1, -2)):
        for ours, expected in zip(
            *(k.mvdr_on(R, a, subset) for k in (_native, numpy_kernels)), strict=True
        ):
            np.testing.assert_allclose(ours, expected, rtol=1e-7)


@both
def test_gamma_at_edge_solves_its_equation(kernels):
    rng = np.random.default_rng(0)
    heights, shares = 10 ** rng.uniform(0, 12, (5, 9)), rng.dirichlet(np.ones(9), 5)
    gamma = kernels.gamma_at_edge(heights, shares, 0.03)
    np.testing.assert_allclose((shares / (1 + gamma * heights) ** 2).sum(axis=1), 0.03, rtol=1e-4)


def test_wrong_shapes_are_refused_before_any_memory_is_read():
    R, a = problems(1, 4)
    for call in (
        lambda: _native.hermitian_part(R[:, :3]),
        lambda: _native.eigenvalues_exceed(R[0], 0.0),
        lambda: _native.mvdr_on(R, a, [0, 4]),
        lambda: _native.mvdr_on(R, a, [1, 1]),
        lambda: _native.mvdr_on(R, a, []),
        lambda: _native.gamma_at_edge(np.ones((1, 4)), np.ones((2, 4)), 0.1),
    ):
        with pytest.raises(ValueError):
            call()
