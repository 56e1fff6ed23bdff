"""The C++ kernels against their NumPy versions."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from types import ModuleType

import numpy as np

from ... import _native
from ...maths.geometry import ula
from ...maths.types import ComplexArray, Samples
from ...simulation.scene import Scene, random_scene
from ...solver import numpy_kernels
from ...solver.select import select
from . import Rows
from .timers import medians, seconds

Job = Callable[[ModuleType], object]

_REPEATS = 20


def run(quick: bool) -> Rows:
    rng, rounds = np.random.default_rng(0), 3 if quick else 15
    paper = Scene.of(ula(12), 0, 0, [-10, 10])
    covariance = paper.sample_covariance(100, rng)
    streams = paper.draw(4096, rng)[0]
    hard = random_scene(22, 5, rng)
    large = Scene.of(ula(64), 0, 0, [-10, 10])

    # What is timed, the job, and how many of that thing it does.
    jobs: list[tuple[str, Job, int]] = [
        ("one ADMM iteration, M = 12", _admm(covariance, paper.wanted), 1000),
        ("one ADMM iteration, M = 64", _admm(large.covariance, large.wanted), 1000),
        ("exact search, 7 of 22", _exact(hard.sample_covariance(200, rng), hard.wanted, 7), 1),
        ("covariance of 12 × 4096 samples", _repeated(partial(_covariance, streams)), _REPEATS),
        ("weighted sum of 4 × 4096 samples", _repeated(_weighted_sum(streams[:4])), _REPEATS),
    ]
    rows = [("SIMD level", _native.simd_level())]
    for what, job, count in jobs:
        timers = [
            partial(_warm_seconds, job, _native),
            partial(seconds, partial(job, numpy_kernels)),
        ]
        native, plain = (time / count for time in medians(timers, rounds))
        rows.append(
            (what, f"{plain / native:.3g}× NumPy: {_brief(native)} against {_brief(plain)}")
        )

    return [*rows, *_against_enumeration(paper, rng, rounds)]


def _against_enumeration(scene: Scene, rng: np.random.Generator, rounds: int) -> Rows:
    """`select` on each window of a steady scene, against solving all 495 subsets in one batch."""
    windows, wanted = [scene.sample_covariance(4096, rng) for _ in range(20)], scene.wanted
    subsets = np.array(list(itertools.combinations(range(len(wanted)), 4)))
    blocks = subsets[:, :, None] * len(wanted) + subsets[:, None, :]
    steering, conjugate = wanted[subsets][:, :, None], wanted[subsets].conj()

    def enumerate_all(covariance: ComplexArray) -> object:
        solved = np.linalg.solve(covariance.take(blocks), steering)[:, :, 0]
        return subsets[np.einsum("ij,ij->i", conjugate, solved).real.argmax()]

    cold = partial(select, a=wanted, n_active=4)
    held = partial(cold, previous=cold(scene.sample_covariance(4096, rng)).indices, hysteresis_db=1)
    searches: dict[str, Callable[[ComplexArray], object]] = {
        "cold": cold,
        "with previous": held,
        "with previous and mismatch": partial(held, mismatch=0.02),
    }

    def each_window(search: Callable[[ComplexArray], object]) -> float:
        return seconds(lambda: [search(window) for window in windows]) / len(windows)

    timers = [partial(each_window, search) for search in (enumerate_all, *searches.values())]
    brute, *times = medians(timers, rounds)
    return [
        (
            f"select, 4 of 12, {case}",
            f"{brute / ours:.2g}× NumPy enumeration: {_brief(ours)} against {_brief(brute)}",
        )
        for case, ours in zip(searches, times, strict=True)
    ]


def _warm_seconds(job: Job, kernels: ModuleType) -> float:
    job(
        kernels
    )  # the NumPy version's turn has emptied the caches, which only a short job would notice
    return seconds(partial(job, kernels))


def _admm(covariance: ComplexArray, steering: ComplexArray) -> Job:
    rho, size = 1e3, len(steering)
    smoother = rho * np.linalg.inv(2 * covariance + rho * np.eye(size))

    def job(kernels: ModuleType) -> None:
        w, v, u = np.zeros((3, 1, size), np.complex128)
        v[:] = steering / size
        problem = smoother[None], steering[None], np.full(size, 0.1 / rho)
        done = kernels.admm(*problem, w, v, u, True, 1e-10, 1000, 0.0)
        assert done == 1000

    return job


def _exact(covariance: ComplexArray, steering: ComplexArray, size: int) -> Job:
    """All that select(method="exact") does, against the NumPy version's bare enumeration."""
    rules = np.arange(len(steering)), np.zeros(len(steering), bool)

    def job(kernels: ModuleType) -> object:
        if kernels is numpy_kernels:
            return numpy_kernels.exact_search(
                covariance[None], steering[None], *rules, range(size), math.inf
            )
        return select(covariance, steering, size, "exact")

    return job


def _repeated(job: Job) -> Job:
    """So that NumPy's caches are as warm as the kernel's."""

    def repeat(kernels: ModuleType) -> None:
        for _ in range(_REPEATS):
            job(kernels)

    return repeat


def _covariance(streams: Samples, kernels: ModuleType) -> object:
    """Against the bare product, though the kernel also finds each channel's DC and clipping."""
    if kernels is numpy_kernels:
        return streams @ streams.conj().T
    return _native.measure_windows(streams, 0, streams.shape[1], 1, math.inf)


def _weighted_sum(streams: Samples) -> Job:
    """Against the bare product, though the kernel also looks for NaN."""
    weights, out = np.full(len(streams), 0.2 + 0.1j), np.empty_like(streams[0])
    single, rows = weights.astype(np.complex64), list(streams)

    def job(kernels: ModuleType) -> object:
        if kernels is numpy_kernels:
            return single.conj() @ streams
        return _native.weighted_sum(rows, 0, len(out), weights, out)

    return job


def _brief(duration_s: float) -> str:
    return f"{duration_s * 1e3:.3g} ms" if duration_s >= 1e-3 else f"{duration_s * 1e6:.3g} µs"
