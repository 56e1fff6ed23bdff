"""Fits samples of any level into integers: faint signals survive, and strong ones do not clip.

A decoder reads amplitude, so this is no automatic gain control. The gain stays as it is for as long
as it serves, and then steps. It is set by the peaks, which are seen before they are scaled, and is
never so low that the noise floor drowns in the rounding. Where eight bits cannot hold both, the
floor keeps its gain and each burst that would clip is turned down, as a whole.
"""

import math
from collections import deque

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...maths.types import FloatArray, Samples

# Where a new gain puts the peak, by the bytes in an integer. More room means fewer steps of gain
# and more rounding noise. 6 dB lets a bare carrier be fully modulated.
_PEAK = {1: 1 / 2, 2: 1 / 8}
# The floor's rms, in integer steps. More spares the faintest signals, and turns more bursts down.
# Here rounding adds 0.1 dB of noise, and in eight bits a burst 32 dB up still keeps its level.
_FLOOR_STEPS = 3.0
_FLOOR_QUANTILE = 0.25  # under the bursts on a busy channel, and over the troughs of AM
_FRAME = 64  # samples: the grain of the floor and of a burst's edges
_HOLD_S, _UNUSED = 2.0, 1 / 4  # the gain rises once the peaks have stayed this far down this long


class Scaler:
    """For one channel. Give it blocks of a thousand samples or more, so that it sees the floor."""

    def __init__(self, component: DTypeLike, samp_rate: float) -> None:
        self._component = np.dtype(component)
        limits = np.iinfo(self._component.name)
        self._is_unsigned = limits.min == 0
        self._full_scale = limits.max / 2 if self._is_unsigned else float(limits.max)
        self._peak = _PEAK[self._component.itemsize] * self._full_scale
        self._hold = _HOLD_S * samp_rate
        self._gain = 0.0  # integer steps for an input of 1; 0 until something is heard
        self._now = self._set_at = 0
        self._peaks: deque[tuple[int, float]] = deque()  # (sample, peak) within the hold
        self._least, self._most = math.inf, 0.0

    @property
    def gains(self) -> tuple[float, float] | None:
        """The least and the most so far, where 1 puts an input of 1 at full scale."""
        if not self._most:
            return None
        return self._least / self._full_scale, self._most / self._full_scale

    def __call__(self, samples: Samples) -> NDArray[np.integer]:
        """(n, 2): I and Q. NaN and Inf become 0."""
        count = len(samples)
        frames = np.zeros((-(-count // _FRAME), 2 * _FRAME))
        values = frames.reshape(-1, 2)[:count]
        values.view(complex)[:, 0] = samples
        if not np.isfinite(values).all():
            values[~np.isfinite(values)] = 0
        self._now += count
        peaks = abs(frames).max(axis=1)
        if peaks.any():
            self._follow(float(peaks.max()), _floor(frames, count))
            gains = self._with_bursts_turned_down(peaks)
            self._least, self._most = min(self._least, gains.min()), max(self._most, gains.max())
            frames *= gains[:, None]
        if self._is_unsigned:  # an RTL-SDR's zero lies between 127 and 128
            values += self._full_scale
        return np.rint(values).astype(self._component)

    def _follow(self, peak: float, floor: float) -> None:
        self._peaks.append((self._now, peak))
        while self._peaks[0][0] < self._now - self._hold:
            self._peaks.popleft()
        for_floor, for_peak = _FLOOR_STEPS / floor, self._peak / peak
        gain = self._gain
        if gain < for_floor / 2:
            gain = max(for_floor, for_peak)
        elif gain * peak > self._full_scale:
            gain = max(for_peak, min(gain, for_floor))
        elif self._now - self._set_at > self._hold and gain < _UNUSED * for_peak:
            for_recent = self._peak / max(recent for _, recent in self._peaks)
            gain = for_recent if gain < _UNUSED * for_recent else gain
        if gain != self._gain:
            self._gain, self._set_at = gain, self._now

    def _with_bursts_turned_down(self, peaks: FloatArray) -> FloatArray:
        """A gain for each frame."""
        gains = np.full(len(peaks), self._gain)
        clips = np.pad(peaks * self._gain > self._full_scale, 1)
        in_burst = clips[:-2] | clips[1:-1] | clips[2:]  # with its rise and fall
        edges = np.flatnonzero(np.diff(in_burst, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            gains[start:stop] = self._peak / peaks[start:stop].max()
        return gains


def _floor(frames: FloatArray, count: int) -> float:
    """The rms of the quieter frames. Those of pure zeros have nothing to lose."""
    powers = np.einsum("fi,fi->f", frames, frames) / _FRAME
    powers[-1] *= _FRAME / (count % _FRAME or _FRAME)
    heard = np.sort(powers[powers > 0])
    return math.sqrt(heard[int(_FLOOR_QUANTILE * len(heard))])
