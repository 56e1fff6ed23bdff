"""Each C++ kernel against its NumPy version, at every SIMD level that this machine runs."""

import math
import threading

import numpy as np
import pytest
from gnuradio.sparsebeam import _native
from gnuradio.sparsebeam.solver import numpy_kernels
from gnuradio.sparsebeam.streaming import numpy_kernels as stream_kernels

from support.oracles import random_problems

pytestmark = pytest.mark.usefixtures("simd_level")


def samples(n_channels, length, seed=0):
    values = np.random.default_rng(seed).standard_normal((n_channels, length, 2)) @ [1, 1j]
    return values.astype(np.complex64)


def totals(n_channels):
    sums = np.zeros((n_channels, n_channels), complex), np.zeros(n_channels, complex)
    return *sums, np.zeros(n_channels, np.float32), np.zeros(n_channels, np.int64)


@pytest.mark.parametrize("reweighted", [False, True])
@pytest.mark.parametrize(("count", "size"), [(1, 1), (1, 5), (1, 12), (3, 8), (2, 17)])
@pytest.mark.parametrize("threshold", [0.002, 100.0], ids=["mild", "wipes out w"])
def test_admm(count, size, reweighted, threshold):
    R, a = random_problems(np.random.default_rng(size), count, size)
    smoothers = 20 * np.linalg.inv(2 * R + 20 * np.eye(size))
    results = []
    for kernels in (_native, numpy_kernels):
        w, v, u = np.zeros_like(a), a[:, ::-1] / size, np.zeros_like(a)
        cuts = np.linspace(threshold / 2, threshold, size)
        assert kernels.admm(smoothers, a, cuts, w, v, u, reweighted, 1e-10, 12, 0.0) == 12
        results.append([w, v, u])
    np.testing.assert_allclose(*results, atol=1e-10)


@pytest.mark.parametrize("seed", range(12))
def test_swap_and_exact_search(seed):
    rng = np.random.default_rng(seed)
    n_antennas, size = int(rng.integers(6, 13)), int(rng.integers(1, 6))
    R, a = random_problems(rng, 1 + seed % 3, n_antennas)
    group = np.arange(n_antennas) % (size if seed % 2 else n_antennas)
    forced = (np.arange(n_antennas) == 0) & (seed % 4 == 2)
    start = list(range(size))
    problem = R, a, group, forced
    assert _native.swap_search(*problem, [start], 6) == numpy_kernels.swap_search(
        *problem, [start], 6
    )
    expected = numpy_kernels.exact_search(*problem, start, math.inf)[:2]
    assert _native.exact_search(*problem, start, math.inf)[:2] == expected


@pytest.mark.parametrize("n_channels", [1, 2, 7, 12])
@pytest.mark.parametrize("length", [4, 13, 1027, 3000])
@pytest.mark.parametrize("clip_level", [math.inf, 1.5])
def test_accumulate(n_channels, length, clip_level):
    x, ours, theirs = samples(n_channels, length), totals(n_channels), totals(n_channels)
    for kernels, running in ((_native, ours), (stream_kernels, theirs)):
        kernels.accumulate(list(x), 1, 3, clip_level, *running)
        kernels.accumulate(x, 3, length, clip_level, *running)
    for got, expected in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(
            got, expected, 1e-5, 2e-6 * length
        )  # the NumPy version rounds more
    exact = x[:, 1:].astype(complex)
    np.testing.assert_allclose(ours[0], exact @ exact.conj().T, atol=2e-6 * length)
    assert np.array_equal(ours[0], ours[0].conj().T)


def test_measure_windows_screens_faults_and_is_accumulate_to_the_last_bit():
    x = samples(5, 10 + 6 * 1100)
    windows = x[:, 10:].reshape(5, 6, 1100)
    windows[0, 1], windows[1, 2], windows[2, 3, 7], windows[3, 4, :4] = 0, 3, np.nan, 9 + 9j
    ours, theirs = (k.measure_windows(x, 10, 1100, 6, 8.0) for k in (_native, stream_kernels))
    assert ours[2] == theirs[2] == [True, False, False, False, False, True]
    _native.accumulate(windows[:, 5].copy(), 0, 1100, 8.0, *(last := totals(5)))
    for got, expected, total in zip(ours[:2], theirs, last, strict=False):
        np.testing.assert_allclose(got[ours[2]], expected[ours[2]], atol=1e-5)
        assert np.array_equal(got[5].ravel().view(float), total.ravel().view(float) / 1100)


@pytest.mark.parametrize("length", [2, 9, 64, 1001])
def test_weighted_sum_zeroes_bad_outputs_and_never_reads_unused_channels(length):
    x, weights = samples(5, length), np.array([0.5 - 1j, 0, 2j, 0, -0.25])
    x[1], x[2, -1], x[4, length // 2] = np.nan, np.inf, np.nan
    ours, theirs = np.empty((2, length - 1), np.complex64)
    zeroed = _native.weighted_sum(x, 1, length, weights, ours)
    assert (
        zeroed
        == stream_kernels.weighted_sum(x, 1, length, weights, theirs)
        == (1 if length == 2 else 2)
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-5)


@pytest.mark.parametrize("n_channels", [2, 5, 9])
@pytest.mark.parametrize("jammed_from", [0, 2500, 9999])
def test_watched_sum_stops_at_the_part_that_changed(n_channels, jammed_from):
    x, weights = samples(n_channels, 4003), samples(1, n_channels, 1)[0].astype(complex)
    x[:, jammed_from:] += 5 * weights[:, None] * samples(1, 4003, 2)[:, jammed_from:]
    probes = samples(3, n_channels, 3) / np.sqrt(n_channels)
    watch = weights, probes, probes @ (2 * weights), 0.1, 100.0, 1000
    ours, theirs = np.zeros((2, 4000), np.complex64)
    begin = min(3 + jammed_from // 1000 * 1000, 4003)
    expected = begin, min(begin + 1000, 4003), 0
    assert _native.watched_sum(x, 3, 4003, *watch, ours) == expected
    assert stream_kernels.watched_sum(x, 3, 4003, *watch, theirs) == expected
    np.testing.assert_allclose(ours, theirs, atol=1e-3)


@pytest.mark.parametrize("size", [1, 2, 7])
def test_misfit(size):
    rng = np.random.default_rng(size)
    matrices, shares = random_problems(rng, 3, size)[0], rng.choice([0, 0.3], (3, size, size))
    assert _native.misfit(matrices, shares) == pytest.approx(
        stream_kernels.misfit(matrices, shares)
    )


def test_wrong_shapes_are_refused_before_any_memory_is_read():
    x, (R, a) = samples(3, 10), random_problems(np.random.default_rng(0), 1, 4)
    group, forced = np.arange(4), np.zeros(4, bool)
    for call in (
        lambda: _native.accumulate(x, 0, 11, 1.0, *totals(3)),
        lambda: _native.accumulate(x, 0, 10, 1.0, *totals(2)),
        lambda: _native.weighted_sum(x, 0, 10, np.ones(4), np.empty(10, np.complex64)),
        lambda: _native.weighted_sum(x, 0, 10, np.ones(3), np.empty(10, complex)),
        lambda: _native.watched_sum(x, 0, 10, np.ones(3), a, [0], 1, 1, 4, x[0].copy()),
        lambda: _native.swap_search(R, a, group, forced, [[0, 4]], 1),
        lambda: _native.swap_search(R, a, group + 1, forced, [[0, 1]], 1),
        lambda: _native.exact_search(R[:, :3], a, group, forced, [0, 1], 1.0),
    ):
        with pytest.raises(ValueError):
            call()


def test_other_threads_run_during_a_kernel():
    R, a = random_problems(np.random.default_rng(0), 1, 32)
    w, v, u = np.zeros((3, 1, 32), complex)
    smoothers = np.linalg.inv(2 * R + np.eye(32))
    arguments = smoothers, a, np.ones(32), w, v, u, True, 1e-10, 100_000, 0.0
    entered, turns = threading.Event(), 0
    worker = threading.Thread(target=lambda: (entered.set(), _native.admm(*arguments)))
    worker.start()
    entered.wait()
    while not w.any():  # w is written as the kernel ends
        turns += 1
    worker.join()
    assert turns > 0
