"""The C++ kernels. The numpy_kernels.py beside its user says what each computes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .maths.types import BoolArray, Channels, ComplexArray, FloatArray, IndexArray, Samples

def peaks(rows: ComplexArray, /) -> list[float]: ...
def divided(values: ComplexArray, by: float, grid: float, /) -> ComplexArray: ...
def hermitian_part(matrices: NDArray[Any], /) -> tuple[ComplexArray, float]: ...
def eigenvalues_exceed(matrices: ComplexArray, floor: float, /) -> bool: ...
def mvdr_on(
    covariances: ComplexArray, steering: ComplexArray, subset: Sequence[int], /
) -> tuple[ComplexArray, list[float]]: ...
def gamma_at_edge(heights: FloatArray, shares: FloatArray, mismatch: float, /) -> FloatArray: ...
def admm(
    smoothers: ComplexArray,
    steering: ComplexArray,
    threshold: FloatArray,
    w: ComplexArray,
    v: ComplexArray,
    u: ComplexArray,
    reweighted: bool,
    epsilon: float,
    max_iterations: int,
    tolerance: float,
    /,
) -> int: ...
def admm_sizes(
    smoothers: ComplexArray,
    steering: ComplexArray,
    start: ComplexArray,
    forced: BoolArray,
    threshold: float,
    epsilon: float,
    max_iterations: int,
    tolerance: float,
    /,
) -> tuple[list[float], int]: ...
def swap_search(
    covariances: ComplexArray,
    steering: ComplexArray,
    group: IndexArray,
    forced: BoolArray,
    starts: Sequence[Sequence[int]],
    patience: int,
    /,
) -> tuple[list[int], int]: ...
def exact_search(
    covariances: ComplexArray,
    steering: ComplexArray,
    group: IndexArray,
    forced: BoolArray,
    start: Sequence[int],
    time_limit_s: float,
    /,
) -> tuple[list[int], bool, int]: ...
def cut_frames(
    kept: Samples,
    channels: Channels,
    start: int,
    stop: int,
    wanted: Sequence[int],
    taper: NDArray[np.float32],
    /,
) -> tuple[Samples, Samples]: ...
def add_band_products(spectra: Samples, products: ComplexArray, /) -> None: ...
def weigh_bands(spectra: Samples, gains: Samples, /) -> tuple[Samples, int]: ...
def can_transform(length: int, /) -> bool: ...
def add_frame_products(
    kept: Samples,
    channels: Channels,
    start: int,
    stop: int,
    taper: NDArray[np.float32],
    products: ComplexArray,
    /,
) -> Samples: ...
def filter_frames(
    kept: Samples,
    channels: Channels,
    start: int,
    stop: int,
    wanted: Sequence[int],
    taper: NDArray[np.float32],
    gains: Samples,
    overlap: Samples,
    /,
) -> tuple[Samples, Samples, int]: ...
def transform_frames(frames: Samples, /) -> None: ...
def lag_products(own: ComplexArray, other: ComplexArray, /) -> ComplexArray: ...
def sandwich(outer: ComplexArray, matrices: ComplexArray, /) -> ComplexArray: ...
def principal(matrices: ComplexArray, /) -> ComplexArray: ...
def output_power(weights: ComplexArray, matrices: ComplexArray, /) -> FloatArray: ...
def eigh(matrices: ComplexArray, /) -> tuple[FloatArray, ComplexArray]: ...
def accumulate(
    channels: Channels,
    start: int,
    stop: int,
    clip_level: float,
    products: ComplexArray,
    sums: ComplexArray,
    peak: NDArray[np.float32],
    at_peak: NDArray[np.int64],
    /,
) -> None: ...
def plainly_sound(
    length: int,
    products: ComplexArray,
    sums: ComplexArray,
    peak: NDArray[np.float32],
    at_peak: NDArray[np.int64],
    /,
) -> bool: ...
def measure_windows(
    channels: Channels, start: int, length: int, count: int, clip_level: float, /
) -> tuple[ComplexArray, ComplexArray, list[bool]]: ...
def weighted_sum(
    channels: Channels, start: int, stop: int, weights: ComplexArray, out: Samples, /
) -> int: ...
def watched_sum(
    channels: Channels,
    start: int,
    stop: int,
    weights: ComplexArray,
    probes: ComplexArray,
    expected: ComplexArray,
    least: float,
    chance: float,
    window: int,
    out: Samples,
    /,
) -> tuple[int, int, int]: ...
def tune(
    kept: Samples,
    channels: Channels,
    start: int,
    stop: int,
    oscillator: Samples,
    taps: NDArray[np.float32],
    decimation: int,
    /,
) -> tuple[Samples, Samples]: ...
def fit_pilot(
    spans: Samples, pilot: ComplexArray, turns: FloatArray, most_turns: float, /
) -> tuple[FloatArray, FloatArray, ComplexArray, ComplexArray, ComplexArray, ComplexArray]: ...
def score_pilot(
    samples: Samples, filters: Samples, hop: int, step: int, /
) -> tuple[NDArray[np.float32], NDArray[np.uint8]]: ...
def powers_when_on(
    beam: NDArray[Any], length: int, least: float, /
) -> tuple[int, float, float]: ...
def sinr_of(weights: ComplexArray, vector: ComplexArray, residual: ComplexArray, /) -> float: ...
def misfit(matrices: ComplexArray, shares: FloatArray, /) -> tuple[float, float, float, float]: ...
def wave_misfits(
    waves: ComplexArray,
    own: ComplexArray,
    hidden: ComplexArray,
    exact: float,
    least_visible: float,
    /,
) -> FloatArray: ...
def port_views(capsules: Sequence[Any], length: int, /) -> list[Samples]: ...

class Anchor:
    def __init__(self, kept: object, blocks: Sequence[Any], /) -> None: ...
    def in_use(self) -> bool: ...

def unwinding() -> bool: ...
def simd_levels() -> list[str]: ...
def simd_level() -> str: ...
def set_simd_level(name: str, /) -> None: ...
