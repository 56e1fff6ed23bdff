"""How each fault of a receiver shows in a stretch of samples, and what it must not be taken for."""

import numpy as np

from ..maths.types import BoolArray, FloatArray, Samples
from .lags import NEAR, correlate, tile_coherence
from .measured import SURE, UNKNOWN, Measured
from .phase_slopes import turning_rate

_CLIPPED = 0.01  # of the I and Q values. Clipping this much of a Gaussian distorts it by -28 dB.
_STRIPS = 32  # from the middle of the range to its edge
_FEWEST_LEVELS = 12  # 4-bit data and 256-QAM have 8

_RIVAL = 0.4  # of the peak. A delay of half a sample has sidelobes of 0.2 beyond its main lobe.
_BETTER = 0.9  # a small lag must leave less than this of what lag 0 leaves unexplained

_CELL = 128  # samples
_COHERENT = 0.5  # the γ² above which one source decides a pair's gain and phase
_LEAST_STEP = 0.2  # in the natural logarithm of power: 0.9 dB


def clipped_share(samples: Samples) -> float:
    """Of one channel's I and Q values, those that are piled up at the limits; or 0.

    Coarse quantising and a clean constellation also pile up there, but on few levels. So does a
    tone, but it does not reach into the corners of the square.
    """
    parts = np.array([samples.real, samples.imag])
    if np.count_nonzero(parts[0] == parts[0].max()) < 2:
        return 0.0
    low, high = parts.min(axis=1, keepdims=True), parts.max(axis=1, keepdims=True)
    at_limits = [np.count_nonzero(row) for row in (*(parts == low), *(parts == high))]
    share = sum(at_limits) / parts.size
    if share < _CLIPPED or min(at_limits) < 2 or (low == high).any():
        return 0.0
    sizes = abs(2 * parts - (low + high)) / (high - low)
    inside = sizes[(parts > low) & (parts < high)]
    strips = np.bincount(np.minimum(inside * _STRIPS, _STRIPS - 1).astype(int), minlength=_STRIPS)
    if np.count_nonzero(strips) < _FEWEST_LEVELS:
        return 0.0
    quantum = 1 - inside.max()
    next_to_limit = np.count_nonzero(inside > 1 - max(1 / _STRIPS, 1.5 * quantum))
    has_corners = np.hypot(*sizes).max() > 1.05 + 2 * quantum
    return share if has_corners and sum(at_limits) > 2 * next_to_limit else 0.0


def plain_lag(reference: Samples, other: Samples) -> int | None:
    """How many samples late the other channel is. None if they share nothing.

    It is 0 unless one lag alone fits. Echoes, a crowded band and a signal that repeats can all move
    the peak, but they leave other peaks near zero.
    """
    reach = len(reference) * 7 // 8
    if not (found := correlate(reference, other, range(-reach, reach + 1))):
        return None
    sizes, lags = abs(found.values), np.arange(len(found.values)) + found.first
    distance = abs(lags - found.peak)
    rivals = (abs(lags) <= NEAR) & (distance > 2) | (lags == 0)
    if (unexplained := _unexplained(reference, other, 0)) < 0.75:
        rivals |= distance > NEAR  # the harmonics of a coarsely quantised tone match at many lags
    if sizes[rivals].max() > _RIVAL * sizes[found.peak - found.first]:
        return 0
    if abs(found.peak) <= NEAR:
        return found.peak * (_unexplained(reference, other, found.peak) < _BETTER * unexplained)
    here, there = (tile_coherence(reference, other, lag) for lag in (0, found.peak))
    return found.peak if there.rules_out(0) and here.value < _RIVAL * there.value else 0


def _unexplained(reference: Samples, other: Samples, lag: int) -> float:
    """1 - |correlation|² at a lag, with no whitening."""
    a, b = reference[max(-lag, 0) :], other[max(lag, 0) :]
    a, b = a[: len(b)], b[: len(a)]
    sizes = float(np.linalg.norm(a)) * float(np.linalg.norm(b))
    return 1 - (float(abs(np.vdot(a, b))) / (sizes or 1)) ** 2


class Neighbours:
    """The gain and phase between each channel and the next, through time. Each is (M - 1, cells).

    Neighbouring channels are usually neighbouring antennas, whose phase motion turns least.
    """

    def __init__(self, samples: Samples) -> None:
        count = samples.shape[1] // _CELL
        cells = samples[:, : count * _CELL] - samples.mean(axis=1, keepdims=True)
        cells = cells.reshape(len(samples), count, 1, _CELL)
        conjugates = cells.conj().swapaxes(2, 3)
        powers = (cells @ conjugates)[..., 0, 0].real.astype(float) + 1e-100
        cross = (cells[1:] @ conjugates[:-1])[..., 0, 0]
        self._correlation = cross / np.sqrt(powers[1:] * powers[:-1])
        self._coherence = np.clip(abs(self._correlation) ** 2, 1e-6, 1 - 1e-6)
        self._gain = np.log(powers[1:] / powers[:-1])

    def gain_steps(self) -> tuple[FloatArray, FloatArray]:
        """For each pair, how often its gain stepped, and how often nothing else changed.

        Another source or path would move the phase or the coherence too, and a fade is not sudden.
        """
        # Two cells before a step and two after it. The one between may straddle it.
        count = max(self._gain.shape[1] - 4, 0)
        gain, coherence, correlation = (
            np.array([values[:, n : n + count] for n in (0, 1, 3, 4)])
            for values in (self._gain, self._coherence, self._correlation)
        )
        least = coherence.min(axis=0)
        error = np.sqrt((1 - least) / (least * _CELL))  # of the turn; the step's is √2 times it
        step = abs(gain[2] + gain[3] - gain[0] - gain[1]) / 2
        unsteady = np.maximum(abs(gain[1] - gain[0]), abs(gain[3] - gain[2]))
        # A source that gets louder changes the ratio by up to the noise's share of the power.
        by_chance = np.maximum(SURE * 2**0.5 * error - np.log(least), _LEAST_STEP)
        stepped = (least > _COHERENT) & (step > by_chance) & (step > 5 * unsteady)
        turn = abs(np.angle(correlation[2] * correlation[1].conj()))
        before, after = (1 - coherence).reshape(2, 2, *step.shape).sum(axis=1)
        is_alike = (turn < 0.02 + 3 * error) & (before < 2 * after) & (after < 2 * before)
        return _runs(stepped), _runs(stepped & is_alike)

    def turning(self, pair: int) -> tuple[Measured, float] | None:
        """How fast a pair's phase turns, in cycles a sample, and its gain. None if incoherent.

        The rate is unknown if the gain changes too, as it does in fading.
        """
        correlation, gain = self._correlation[pair], self._gain[pair]
        if len(gain) < 16 or np.median(self._coherence[pair]) < _COHERENT / 4:
            return None
        rough = np.angle(np.vdot(correlation[:-1], correlation[1:]))
        rate = turning_rate(correlation * np.exp(-1j * rough * np.arange(len(gain))))
        quarters = gain[: len(gain) // 4 * 4].reshape(4, -1).mean(axis=1)
        if np.ptp(quarters) > _LEAST_STEP:
            return UNKNOWN, 0.0
        cycles = (rough / (2 * np.pi) + rate.value) / _CELL
        return Measured(cycles, rate.error / _CELL), float(quarters.mean())


def _runs(flags: BoolArray) -> FloatArray:
    """How many runs of True each row has."""
    return (np.diff(flags.astype(float), prepend=0) > 0).sum(axis=1).astype(float)
