"""Shifts, filters and decimates M channels with one oscillator, so their phases keep together.

    y[n] = Σₖ h[k] · x[nD + k] · exp(−2πj f (nD + k) / fs),    k from −H to H

h is a low-pass filter by Kaiser's window method. It is centred, so output n is input nD.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _native
from ..maths import checks
from ..maths.types import Channels, FloatArray, Samples
from .oscillator import Oscillator

_REJECTION_DB = 70.0
# Of the bandwidth, on each side. A narrower one lets in less of a neighbour, and takes more taps.
_TRANSITION = 0.2
_OVERSAMPLING = 1.25  # the least output rate over the bandwidth, unless the user says
_NARROWEST = 1e-4  # of the sample rate: 220,000 taps
_ROUNDING = 1 + 1e-9


@dataclass(frozen=True)
class Passband:
    """The band to keep. Make one with `checked`."""

    samp_rate: float
    offset_hz: float
    bandwidth_hz: float
    decimation: int

    @classmethod
    def checked(
        cls, samp_rate: float, offset_hz: float, bandwidth_hz: float, decimation: int | None = None
    ) -> "Passband":
        """With no decimation given, it is the largest at which nothing aliases into the band."""
        rate = checks.positive("samp_rate", samp_rate)
        width = checks.number("bandwidth_hz", bandwidth_hz, rate * _NARROWEST, rate)
        reach = (rate - width) / 2
        try:
            offset = checks.number("offset_hz", offset_hz, 0 - reach, reach)
            if decimation is None:
                decimation = max(int(rate / (width * _OVERSAMPLING) * _ROUNDING), 1)
            factor = checks.whole_number("decimation", decimation, 1, int(rate / width * _ROUNDING))
        except ValueError as error:
            raise ValueError(f"{error}, for a band {width:g} Hz wide at {rate:g} S/s") from None
        return cls(rate, offset, width, factor)

    def moved_to(self, offset_hz: float) -> "Passband":
        return self.checked(self.samp_rate, offset_hz, self.bandwidth_hz, self.decimation)

    @property
    def output_rate(self) -> float:
        return self.samp_rate / self.decimation

    @cached_property
    def taps(self) -> FloatArray:
        """An odd number, with a gain of 1. Where the output rate leaves no room beside the band,
        the transition moves inwards, so that aliases fall only within it."""
        width = self.bandwidth_hz / self.samp_rate
        cutoff = min(width * (1 + _TRANSITION), 1 / self.decimation) / 2
        half = math.ceil((_REJECTION_DB - 7.95) / (14.36 * width * _TRANSITION) / 2)
        window = np.kaiser(2 * half + 1, 0.1102 * (_REJECTION_DB - 8.7))
        taps = np.sinc(2 * cutoff * np.arange(-half, half + 1)) * window
        return taps / taps.sum()


class Downconverter:
    """One stream through a Passband. It is silent before `first`, the position of its first sample.

    Its first output is that of input `first + lead_in`: a lead-in is history for the filter.
    """

    def __init__(self, band: Passband, n_channels: int, first: int = 0, lead_in: int = 0) -> None:
        self.band, self._position = band, first
        self._oscillator = Oscillator(-band.offset_hz / band.samp_rate)
        self.look_ahead = len(band.taps) // 2
        # The kernel takes whole vectors. Zeros at the old end add no wait.
        padding = -len(band.taps) % 8
        self._taps = np.pad(band.taps, (padding, 0)).repeat(2).astype(np.float32)
        self._kept = np.zeros((n_channels, padding + self.look_ahead - lead_in), np.complex64)

    def retune(self, offset_hz: float) -> None:
        """From the next input sample on."""
        self.band = self.band.moved_to(offset_hz)
        frequency = -offset_hz / self.band.samp_rate
        self._oscillator = self._oscillator.retuned(frequency, self._position)

    def push(self, channels: Channels) -> Samples:
        """(M, n): the outputs that these samples complete."""
        count = len(channels[0])
        phasors = self._oscillator.between(self._position, self._position + count)
        self._position += count
        outputs, self._kept = _native.tune(
            self._kept, channels, 0, count, phasors, self._taps, self.band.decimation
        )
        return outputs

    def finish(self) -> Samples:
        """The outputs that were waiting for samples beyond the end."""
        return self.push(np.zeros((len(self._kept), self.look_ahead), np.complex64))
