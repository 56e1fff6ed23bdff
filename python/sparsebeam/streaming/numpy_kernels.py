"""A plain NumPy version of each C++ kernel that runs on samples, with the same signature."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..maths.types import Channels, ComplexArray, FloatArray, Samples


def accumulate(
    channels: Channels,
    start: int,
    stop: int,
    clip_level: float,
    products: ComplexArray,
    sums: ComplexArray,
    peak: NDArray[np.float32],
    at_peak: NDArray[np.int64],
) -> None:
    """Add samples start..stop to the running totals, in place."""
    x = _rows(channels, start, stop)
    products += x @ x.conj().T
    sums += x.sum(axis=1)
    sizes = abs(x.view(np.float32))
    highest = np.minimum(sizes.max(axis=1, initial=0), np.float32(clip_level))
    at_peak[highest > peak] = 0
    peak[:] = np.maximum(peak, highest)
    at_peak += [np.count_nonzero(row >= level) for row, level in zip(sizes, peak, strict=True)]


def plainly_sound(
    length: int,
    products: ComplexArray,
    sums: ComplexArray,
    peak: NDArray[np.float32],
    at_peak: NDArray[np.int64],
) -> bool:
    """Whether every channel is far from dead, stuck, clipped or not finite."""
    powers = products.diagonal().real
    alive = powers > 1e-4 * powers.max()
    return bool((alive & (abs(sums) ** 2 < 0.9 * length * powers) & (at_peak < 8)).all())


def measure_windows(
    channels: Channels, start: int, length: int, count: int, clip_level: float
) -> tuple[ComplexArray, ComplexArray, list[bool]]:
    """Each window's covariance (1, M, M) and mean, and whether it is plainly sound."""
    size, sound = len(channels), []
    products, sums = np.zeros((count, 1, size, size), complex), np.zeros((count, size), complex)
    for row, first in enumerate(range(start, start + count * length, length)):
        totals = products[row, 0], sums[row], np.zeros(size, np.float32), np.zeros(size, np.int64)
        accumulate(channels, first, first + length, clip_level, *totals)
        sound.append(plainly_sound(length, *totals))
    return products / length, sums / length, sound


def weighted_sum(
    channels: Channels, start: int, stop: int, weights: ComplexArray, out: Samples
) -> int:
    """out = wᴴx over start..stop, with zero for NaN or Inf. Returns how many were zeroed."""
    used = np.flatnonzero(weights)
    x = _rows(channels if len(used) == len(weights) else [channels[m] for m in used], start, stop)
    with np.errstate(invalid="ignore", over="ignore"):
        np.dot(weights[used].conj().astype(np.complex64), x, out=out)
    if np.isfinite(out.view(np.float32)).all():
        return 0
    bad = ~np.isfinite(out)
    out[bad] = 0
    return int(bad.sum())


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
) -> tuple[int, int, int]:
    """weighted_sum in equal parts of at most a window, until the beam's correlation with its
    channels is not as expected. Returns that part, or (stop, stop), and the outputs zeroed."""
    used, count, zeroed = np.flatnonzero(weights), stop - start, 0
    parts = -(-count // window)
    for part in range(parts):
        begin, end = (start + count * edge // parts for edge in (part, part + 1))
        y = out[begin - start : end - start]
        zeroed += weighted_sum(channels, begin, end, weights, y)
        correlations = _rows([channels[m] for m in used], begin, end) @ y.conj() / len(y)
        surprise = np.linalg.norm(probes[:, used] @ correlations - expected) ** 2
        if surprise > least + chance * np.mean(abs(y) ** 2) / len(y):
            return begin, end, zeroed
    return stop, stop, zeroed


def misfit(matrices: ComplexArray, shares: FloatArray) -> tuple[float, float, float, float]:
    """How far whitened covariances are from I: their lowest and highest level, the largest sum of
    shares × coherence in any, and the largest coherence of a pair whose share is zero."""
    levels = matrices.diagonal(axis1=1, axis2=2).real
    coherence = np.tril(abs(matrices) ** 2 / (levels[:, :, None] * levels[:, None]), -1)
    weighed = (shares * coherence).sum(axis=(1, 2))
    return levels.min(), levels.max(), weighed.max(), coherence[shares == 0].max(initial=0)


def cut_frames(
    kept: Samples,
    channels: Channels,
    start: int,
    stop: int,
    wanted: Sequence[int],
    taper: NDArray[np.float32],
) -> tuple[Samples, Samples]:
    """Half-overlapped frames of kept and the new samples, (wanted, frames, bands), and what every
    channel must keep for the next. The taper has one entry for each I and each Q."""
    joined, hop = np.hstack([kept, [channel[start:stop] for channel in channels]]), len(taper) // 4
    count = max(joined.shape[1] // hop - 1, 0)
    halves = joined[wanted, : (count + bool(count)) * hop].reshape(len(wanted), -1, hop)
    frames = np.concatenate([halves[:, :-1], halves[:, 1:]], axis=2)
    return frames * taper[::2], joined[:, count * hop :]


def add_band_products(spectra: Samples, products: ComplexArray) -> None:
    """Adds xxᴴ of each frame to the lower triangles of products, (bands, M, M)."""
    bands = np.ascontiguousarray(spectra.transpose(2, 0, 1), np.complex128)
    products += np.tril(bands @ bands.conj().swapaxes(1, 2))


def weigh_bands(spectra: Samples, gains: Samples) -> tuple[Samples, int]:
    """The beams, (beams, frames, bands), and how many frames were zeroed as too large or NaN."""
    with np.errstate(all="ignore"):
        beams = np.einsum("kmb,mfb->kfb", gains, spectra, order="C")
        bad = ~np.isfinite(beams.view(np.float32) ** 2).all(axis=2)
    beams[bad] = 0
    return beams, int(bad.sum())


def lag_products(own: ComplexArray, other: ComplexArray) -> ComplexArray:
    """(M, shifts, M): Σ own[n]·other[n + shift]ᴴ, for each shift that the longer other allows."""
    count, turned = own.shape[1], other.conj().T
    return np.stack([own @ turned[n : n + count] for n in range(len(turned) - count + 1)], axis=1)


def _rows(channels: Channels, start: int, stop: int) -> Samples:
    if isinstance(channels, np.ndarray):
        return channels[:, start:stop]
    return np.array([row[start:stop] for row in channels], np.complex64).reshape(-1, stop - start)
