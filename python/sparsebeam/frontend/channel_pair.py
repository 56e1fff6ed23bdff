"""What the held samples say of one channel's delay and frequency offset against the reference.

Every position is a sample of the reference. Nothing here remembers an earlier answer.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..maths.types import Samples
from .corrections import Correction
from .history import History
from .lags import NEAR, correlate, tile_coherence
from .measured import Measured
from .oscillator import Oscillator
from .phase_slopes import GOOD_ENOUGH, delay_and_offset, rough_offset

STEP = 16384  # samples in one measurement
SHORT_PROBE = 4096  # samples, over which an offset of 1e-4 cycles a sample stays coherent
LONGEST_FIT = 4 * STEP
CELL = 64  # samples: how closely a slip is placed

# A score that ends a search early. Chance gives FM and bursts far more than it gives noise.
_BEYOND_DOUBT = 300
_CLOSE = 4096  # lags either way, in a quick search
_AS_COHERENT = 0.7  # of the best coherence: this much is as good


class Fit(NamedTuple):
    delay: Measured  # samples
    offset: Measured  # cycles a sample
    stop: int  # where the samples that showed them end


class Overlap(NamedTuple):
    reference: Samples
    other: Samples
    start: int


class ChannelPair:
    def __init__(self, history: History, channel: int, reference: int) -> None:
        self._history, self._channel, self._reference = history, channel, reference

    def overlap(self, lag: int, start: int, stop: int) -> Overlap:
        """As much of start..stop as both channels have at this lag."""
        history = self._history
        start = max(start, history.first, history.first - lag)
        stop = min(stop, history.end, history.end - lag)
        other = history.held(self._channel, start + lag, stop + lag)
        return Overlap(history.held(self._reference, start, stop), other, start)

    def measure(self, near: Correction, start: int, stop: int) -> Fit:
        """The whole delay and offset, from what a nearly right correction leaves of them."""
        reference, other, first = self.overlap(near.lag, start, stop)
        delay, offset = delay_and_offset(reference, near.turned(other, first))
        return Fit(
            Measured(near.lag + delay.value, delay.error),
            Measured(near.offset + offset.value, offset.error),
            stop,
        )

    def search_close(self, now: Correction, start: int) -> Fit | None:
        """A quick search about the present lag, for a signal too weak or narrow to measure."""
        reference, other, first = self.overlap(now.lag, start, start + LONGEST_FIT)
        if not (found := correlate(reference, now.turned(other, first), range(-_CLOSE, _CLOSE))):
            return None
        value, error = found.delay_near(0)
        return self._fit(Measured(now.lag + value, error), start, start + STEP)

    def search(self, now: Correction, start: int, lengths: list[int], reach: int) -> Fit | None:
        """Over all lags up to reach, with each length of the reference in turn."""
        history = self._history
        first = max(start - reach, history.first)
        lead, best, stop = start - first, None, start
        for length in lengths:
            reference = history.held(self._reference, start, start + length)
            other = history.held(self._channel, first, start + length + reach)
            known = history.whitened.setdefault((self._reference, start, len(reference)), {})
            found = correlate(reference, other, range(lead - reach, lead + reach + 1), known)
            if found and (not best or found.score > best.score):
                best, stop = found, start + max(length, STEP)
                if found.score > _BEYOND_DOUBT:
                    break
        if not best:
            return None
        value, error = best.delay_near(lead + now.lag)
        peak = Measured(value - lead, error)
        if abs(peak.value - now.lag) > NEAR:
            here, there = (self._coherence(n, start, stop) for n in (now.delay, peak.value))
            if here.rules_out(0) and here.value > _AS_COHERENT * there.value:
                peak = Measured(now.delay, math.inf)  # the peak was a repeat of the signal
        fit = self._fit(peak, start, stop)
        return fit if math.isfinite(fit.delay.error) else None

    def change_point(self, old: Correction, new: Correction, start: int, stop: int) -> int:
        """The sample up to which the old correction fits better, and after which the new."""
        stop = start + max(stop - start, CELL) // CELL * CELL
        reference = self._history.padded(self._reference, start, stop).reshape(-1, CELL)
        fits = []
        for correction in (old, new):
            other = correction.applied(self._history, self._channel, start, stop)
            cells = other.reshape(-1, CELL).astype(complex)
            shared = abs((cells * reference.conj()).sum(axis=1)) ** 2
            fits.append(shared / ((abs(cells) ** 2).sum(axis=1) + 1e-300))
        return start + CELL * int(np.r_[0, np.cumsum(fits[0] - fits[1])].argmax())

    def _coherence(self, delay: float, start: int, stop: int) -> Measured:
        return tile_coherence(*self.overlap(round(delay), start, stop)[:2], 0)

    def _fit(self, peak: Measured, start: int, stop: int) -> Fit:
        """Improve on a correlation's peak, which sources at several bearings can move."""
        lag = round(peak.value)
        if stop - start > LONGEST_FIT:  # the signal may fill only a part
            firsts = range(start, stop, STEP)
            shared = np.array([self._coherence(lag, n, n + STEP).value for n in firsts])
            start = firsts[np.argmax(shared >= _AS_COHERENT * shared.max())]
        rough = rough_offset(*self.overlap(lag, start, start + STEP)[:2])
        trial = Correction(0, lag, Oscillator(-rough))
        delay, offset, stop = self.measure(trial, start, start + STEP)
        trial = replace(trial, oscillator=Oscillator(-offset.value if offset.rules_out(0) else 0))
        if delay.error > GOOD_ENOUGH:
            delay, offset, stop = self.measure(trial, start, start + LONGEST_FIT)
        if delay.rules_out(lag, 1):  # frames that overlap better fit better
            again = self.measure(replace(trial, delay=delay.value), start, stop).delay
            delay = min(delay, again, key=lambda each: each.error)
        if delay.error > max(peak.error, GOOD_ENOUGH) and not delay.rules_out(peak.value):
            delay = peak
        return Fit(delay, offset, stop)
