"""Small delays and frequency offsets between two channels that are nearly in step.

A delay is a slope of their phase difference over frequency, and an offset is a slope over time.
Each bin is weighted by γ² / (1 − γ²), where γ² is its coherence, which is the maximum-likelihood
weight of Knapp and Carter. Each signal in the band has a phase of its own, so that two stations
at different bearings are not taken for a delay.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..maths.stft import transformed
from ..maths.types import ComplexArray, FloatArray, Samples
from .measured import SURE, UNKNOWN, Measured

GOOD_ENOUGH = 0.1  # samples of error in a delay: above this, a longer look is worth its cost

_FRAME, _SHORT_FRAME, _LONG_FRAME, _FEWEST_FRAMES = 256, 32, 2048, 16
_FALSE_BINS = 1e-4  # the chance that a bin of independent noise is taken as coherent
_LEAST_COHERENT = 0.25  # below this a bin's phase can wrap, and the correlation's peak is better
_LEVEL_STEP = 3.0  # in power. Less would cut one signal into pieces by chance.
_STAIRS, _BENT = 6.0, 0.1  # misfits this much alike and this large, in radians, are no noise
_SCATTERED = 0.5  # radians: such misfits may have wrapped
_MOST_COHERENT = 1 - 1e-4  # or one clean carrier would outweigh all else


def delay_and_offset(reference: Samples, other: Samples) -> tuple[Measured, Measured]:
    """How many samples late the other is, and how many cycles a sample too high."""
    most = (len(reference) - 1) // _FEWEST_FRAMES
    if most < _SHORT_FRAME:
        return UNKNOWN, UNKNOWN
    delay, offset = _fit(reference, other, _FRAME if most >= _FRAME else _SHORT_FRAME)
    if delay.error > GOOD_ENOUGH and most >= _LONG_FRAME:  # narrow signals need narrow bins
        delay = min(delay, _fit(reference, other, _LONG_FRAME)[0], key=lambda each: each.error)
    return delay, offset


def rough_offset(reference: Samples, other: Samples) -> float:
    """In cycles a sample, up to ±1/512: the peak of the cross-spectrum's transform over time."""
    if (count := len(reference) // _FRAME) < _FEWEST_FRAMES:
        return 0.0
    cross = _spectra(other, _FRAME, count) * _spectra(reference, _FRAME, count).conj()
    cross /= abs(cross).mean(axis=0) + np.float32(1e-30)
    size = fft.next_fast_len(2 * count)
    heights = (abs(fft.fft(cross, size, axis=0)) ** 4).sum(axis=1)
    return float(fft.fftfreq(size, _FRAME)[heights.argmax()])


def turning_rate(phasors: ComplexArray) -> Measured:
    """In cycles a step. Unknown if the phase jumps, as when one source gives way to another."""
    steps, weights = np.arange(len(phasors)), abs(phasors)
    if np.count_nonzero(weights) < 8:
        return UNKNOWN
    shares = weights / weights.sum(dtype=float)
    steps = steps - shares @ steps
    phases = np.angle(phasors * phasors.sum().conj())
    spread = weights @ steps**2
    slope = (weights * steps) @ phases / spread
    misfit = (phases - shares @ phases - slope * steps) * np.sqrt(weights)
    variance = misfit @ misfit / (len(steps) - 2) + 1e-12 * weights.mean()
    alike = _alike(misfit)
    if variance > (_BENT if alike > _STAIRS else _SCATTERED) ** 2 * weights.mean():
        return UNKNOWN
    error = math.sqrt(variance * alike / spread)
    return Measured(slope / (2 * np.pi), error / (2 * np.pi))


def _alike(misfit: FloatArray) -> float:
    """How many neighbouring misfits are really one, from von Neumann's ratio."""
    return max(4 * float(misfit @ misfit) / (float(np.sum(np.diff(misfit) ** 2)) or 1) - 1, 1)


def _fit(reference: Samples, other: Samples, frame: int) -> tuple[Measured, Measured]:
    count = (len(reference) - 1) // frame
    first, second = _spectra(reference, frame, count), _spectra(other, frame, count)
    products = second * first.conj()
    cross = products.sum(axis=0).astype(complex)
    powers = _power(first) * _power(second)
    coherence = np.minimum(abs(cross) ** 2 / (powers + 1e-300), _MOST_COHERENT)
    # Where a burst fills few frames, chance gives more coherence.
    frames = np.clip(powers / (_power(products) + 1e-300), 2, count)
    is_shared = coherence > np.maximum(1 - _FALSE_BINS ** (1 / (frames - 1)), _LEAST_COHERENT)
    is_shared[[frame // 2 - 1, frame // 2, frame // 2 + 1]] = False  # both band edges at once
    if not is_shared.any():
        return UNKNOWN, UNKNOWN
    weights = is_shared * 2 * frames * coherence / (1 - coherence)  # 1 / the phase's variance
    rate = turning_rate(products @ (weights / np.where(is_shared, cross, 1)).astype(np.complex64))

    # Each bin's true mean frequency. One that holds a neighbour's leakage says nothing new.
    radians = np.angle((_spectra(reference[1:], frame, count) * first.conj()).sum(axis=0))
    is_shared &= abs(radians / (2 * np.pi) - fft.fftfreq(frame)) < 0.5 / frame
    bins = fft.fftshift(np.arange(frame))
    bins = bins[is_shared[bins]]
    delay = _group_delay(radians[bins].astype(float), cross[bins], weights[bins], frame)
    return delay, Measured(rate.value / frame, rate.error / frame)


def _group_delay(
    radians: FloatArray, cross: ComplexArray, weights: FloatArray, frame: int
) -> Measured:
    """Minus the slope that fits every signal, each with its own intercept."""
    gaps, ratios = np.diff(radians), cross[1:] / cross[:-1]
    adjacent = abs(gaps * frame / (2 * np.pi) - 1) < 0.75
    if not adjacent.any():
        return UNKNOWN
    rough = np.median(np.angle(ratios[adjacent]) / gaps[adjacent])
    turns = np.angle(ratios * np.exp(-1j * rough * gaps))
    # A gap, or a step of phase or level, begins another signal.
    is_smooth = turns**2 < SURE**2 * (1 / weights[1:] + 1 / weights[:-1])
    is_level = abs(np.log(abs(ratios))) < math.log(_LEVEL_STEP)
    signal = np.append(0, np.cumsum(~(adjacent & is_smooth & is_level)))

    def centred(values: FloatArray) -> FloatArray:
        means = np.bincount(signal, weights * values) / np.bincount(signal, weights)
        return values - means[signal]

    radians, phases = centred(radians), centred(np.append(0, np.cumsum(turns)))
    spread, freedom = weights @ radians**2, len(radians) - signal[-1] - 2
    if freedom < 2:
        return UNKNOWN
    slope = (weights * radians) @ phases / spread
    misfit = (phases - slope * radians) * np.sqrt(weights)
    # A Hann window alone makes neighbouring bins count half.
    variance = max(misfit @ misfit / freedom, 1) * max(_alike(misfit), 2) / spread
    return Measured(-float(rough + slope), math.sqrt(variance))


def _spectra(samples: Samples, frame: int, count: int) -> Samples:
    """(frames, bins), at a scale whose fourth power is safe in single precision."""
    frames = samples[: count * frame].reshape(count, frame)
    parts = frames.view(np.float32)
    tapered = parts * (_hann(frame) / (max(parts.max(), -parts.min()) or 1))
    return transformed(tapered.view(np.complex64))


@cache
def _hann(frame: int) -> NDArray[np.float32]:
    """Doubled up, it multiplies I and Q as plain floats."""
    return np.repeat(np.sin(np.pi * np.arange(frame, dtype=np.float32) / frame) ** 2, 2)


def _power(spectra: Samples) -> FloatArray:
    parts = spectra.view(np.float32)
    return np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1, dtype=float)
