"""Takes a delay and a frequency offset out of a channel. Its phase is left as it is."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy import fft

from ..maths.types import Samples
from .history import History
from .oscillator import Oscillator

# Half the length of the windowed sinc. No filter can delay the very edge of the band by part of a
# sample: this one leaves noise that fills the band wrong by -37 dB, all of it at that edge.
FILTER_REACH = 2048
_KAISER_BETA = 6.0


@dataclass(frozen=True)
class Correction:
    """From output sample `start` on, output n is input n + delay, times the oscillator."""

    start: int = 0
    delay: float = 0.0
    oscillator: Oscillator = field(default_factory=Oscillator)

    @property
    def lag(self) -> int:
        return round(self.delay)

    @property
    def offset(self) -> float:
        """How far the channel is above the reference, in cycles a sample."""
        return 0 - self.oscillator.frequency

    def applied(self, history: History, channel: int, start: int, stop: int) -> Samples:
        first, last = start + self.lag, stop + self.lag
        if self.delay == self.lag:
            samples = history.padded(channel, first, last)
        else:
            around = history.padded(channel, first - FILTER_REACH, last + FILTER_REACH)
            size = fft.next_fast_len(len(around), real=True)
            spectrum = fft.fft(around, size) * _advance(self.delay - self.lag, size)
            samples = fft.ifft(spectrum, overwrite_x=True)[2 * FILTER_REACH : len(around)]
        return self.turned(samples, start)

    def turned(self, samples: Samples, start: int) -> Samples:
        if self.oscillator == Oscillator():
            return samples
        return samples * self.oscillator.between(start, start + len(samples))


def corrected(
    history: History, corrections: Sequence[Sequence[Correction]], start: int, stop: int
) -> Samples:
    """Outputs start..stop, (M, n), given each channel's corrections in order.

    Where one channel has no samples all are zero, since a null needs every one.
    """
    outputs, lacking = np.zeros((len(corrections), stop - start), np.complex64), []
    for channel, own in enumerate(corrections):
        for correction, end in zip(own, [*(each.start for each in own[1:]), stop], strict=True):
            first, last = max(correction.start, start), min(end, stop)
            if first < last:
                part = outputs[:, first - start : last - start]
                part[channel] = correction.applied(history, channel, first, last)
                lacking.append(part[:, : max(history.first - correction.lag - first, 0)])
                lacking.append(part[:, max(history.end - correction.lag - first, 0) :])
    for part in lacking:
        part[:] = 0
    return outputs


@lru_cache(maxsize=64)
def _advance(fraction: float, size: int) -> Samples:
    taps = np.sinc(np.arange(-FILTER_REACH, FILTER_REACH + 1) + fraction)
    return fft.fft(taps * np.kaiser(len(taps), _KAISER_BETA), size).astype(np.complex64)
