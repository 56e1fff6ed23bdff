"""Delays of a fraction of a sample, by windowed-sinc filters."""

import math

import numpy as np
from scipy import fft, special

from ..maths.types import ComplexArray, FloatArray, Samples

# Together: errors below -90 dB over the middle 97% of the band. At the very edge, where the
# phase of a fractional delay jumps, no finite filter can follow.
_HALF_LENGTH = 128
_KAISER_BETA = 10.0
_LONGEST_DELAY = 1024


class DelayFilters:
    """Overlap-save filters that can delay or advance by up to longest_delay samples.

    Segments lie on a fixed grid and are filtered only when whole. That costs latency, but not one
    bit of the output depends on how the stream is cut.
    """

    def __init__(self, longest_delay: float) -> None:
        if longest_delay > _LONGEST_DELAY:
            raise ValueError(
                f"array must lie within {_LONGEST_DELAY} samples of its origin at this samp_rate, "
                f"not {longest_delay:.0f}"
            )
        self._reach = _HALF_LENGTH + math.ceil(longest_delay)
        self.size = 2 ** math.ceil(math.log2(4 * self._reach))
        self.hop = self.size - 2 * self._reach
        self.latency = self._reach + self.hop

    def spectra(self, delays: FloatArray) -> ComplexArray:
        """(..., size): the filter for each delay."""
        time = np.arange(-self._reach, self._reach + 1) - delays[..., None]
        arch = np.sqrt(np.maximum(1 - (time / _HALF_LENGTH) ** 2, 0))
        window = (arch > 0) * special.i0(_KAISER_BETA * arch) / special.i0(_KAISER_BETA)
        return fft.fft(np.sinc(time) * window, self.size)


class DelayMixer:
    """One stream through those filters, from K inputs to M outputs."""

    def __init__(self, filters: DelayFilters, n_inputs: int, n_outputs: int) -> None:
        self._size, self._hop = filters.size, filters.hop
        self._waiting = np.zeros((n_inputs, filters.size - filters.hop), np.complex64)
        self._ready = np.zeros((n_outputs, filters.hop), np.complex64)

    def mix(self, signals: Samples, spectra: Samples) -> Samples:
        """Output m is the sum over k of signals[k] filtered by spectra[k, m]."""
        waiting, parts = np.hstack([self._waiting, signals]), [self._ready]
        while waiting.shape[1] >= self._size:
            mixed = (spectra * fft.fft(waiting[:, None, : self._size])).sum(axis=0)
            parts.append(fft.ifft(mixed)[:, -self._hop :])
            waiting = waiting[:, self._hop :]
        self._waiting = waiting
        output, self._ready = np.hsplit(np.hstack(parts), [signals.shape[1]])
        return output
