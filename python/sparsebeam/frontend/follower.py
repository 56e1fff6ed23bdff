"""Finds one channel's delay and frequency offset against the reference, and follows them.

A search over all lags acquires it. After that each step only measures what is left over, and a
search is made again when that measurement jumps or fades, as it does at a slip. A correction stays
until the samples rule it out, so channels that are in step pass untouched.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..maths.types import Samples
from .corrections import Correction
from .history import History
from .lags import NEAR, correlate, tile_coherence
from .measured import SURE, UNKNOWN, Measured
from .oscillator import Oscillator
from .phase_slopes import GOOD_ENOUGH, delay_and_offset, rough_offset

STEP = 16384  # samples

_FINEST = 1e-3  # samples. Such an error leaves a null 55 dB deep.
_SLIP = 0.5  # samples. A smaller change is drift.
_MEMORY = 0.95  # a step. More would average deeper, and follow drift later.
_LONGEST_REST = 32  # steps between searches that find nothing new
_SHORT_PROBE = 4096  # samples, over which an offset of 1e-4 cycles a sample stays coherent
# A score that ends a search early. Chance gives FM and bursts far more than it gives noise.
_BEYOND_DOUBT = 300
_LONGEST_FIT = 4 * STEP
_CLOSE = 4096  # lags either way, in a quick search
_AS_COHERENT = 0.7  # of a new lag's coherence: the present lag stays if it has this much
_CELL = 64  # samples: how closely a slip is placed

_Found = tuple[Measured, Measured, int]  # a delay, an offset, and where their evidence ends


@dataclass(frozen=True)
class Slip:
    channel: int
    sample: int  # on the reference channel
    change: float  # of the delay


class Follower:
    """Call `track` for each step, and then `search` if it asks for one."""

    def __init__(self, history: History, channel: int, reference: int, max_delay: int) -> None:
        self._history, self._channel, self._reference = history, channel, reference
        self._max_delay = max_delay
        self._span = max(2 * max_delay, 2 * _LONGEST_FIT)  # of the reference, in the longest search
        self.look_ahead = STEP + self._span + _LONGEST_FIT  # the most that a search reads of it
        self.corrections = [Correction()]  # in order; the owner may drop the old ones
        self.found_at: int | None = None  # the step at which it was first found
        self.last_slip: Slip | None = None
        self._delay = self._offset = UNKNOWN  # averages
        self._usual_error = math.inf  # of one step's delay
        self._rest = self._search_from = 0

    @property
    def now(self) -> Correction:
        return self.corrections[-1]

    def track(self, start: int) -> bool:
        """Measure the step from start. Returns whether to search."""
        if self.found_at is not None:
            if len(self._pair(self.now, start, start + STEP)[0]) < _SHORT_PROBE:
                return False  # the channel has not begun, or has ended
            delay, offset = self._measure(self.now, start, start + STEP)
            has_faded = not delay.error < 2 * self._usual_error
            has_jumped = delay.rules_out(self.now.delay, _SLIP / 10)
            if not (has_faded or has_jumped):
                self._rest = max(self._rest - 1, 0)
                self._search_from = min(self._search_from, start + self._rest * STEP)
            elif start >= self._search_from:
                return True
            if not delay.rules_out(self.now.delay, _SLIP):
                self._refine(start, delay, offset)
        return self.found_at is None and start >= self._search_from

    def search(self, start: int) -> None:
        # A slip within this step shows plainly in the next.
        is_new = self.found_at is None
        clear = start if is_new or self._history.end < start + 2 * STEP else start + STEP
        found = (None if is_new else self._confirm(clear)) or self._acquire(clear)
        if not found and clear > start:
            found = self._acquire(start, [STEP])
        if found and (is_new or found[0].rules_out(self.now.delay, _SLIP)):
            self._adopt(start, *found)
            return
        self._rest = min(2 * self._rest + 1, _LONGEST_REST)
        self._search_from = start + self._rest * STEP
        if found:
            self._usual_error = math.inf
            self._refine(start, *found[:2])

    def _confirm(self, start: int) -> _Found | None:
        """A quick search close to the present lag, for a signal too weak or narrow to track."""
        reference, other, first = self._pair(self.now, start, start + _LONGEST_FIT)
        found = correlate(reference, self.now.turned(other, first), range(-_CLOSE, _CLOSE))
        if not found:
            return None
        value, error = found.delay_near(0)
        peak = Measured(self.now.lag + value, error)
        fit = self._fit(peak, start, start + STEP)
        return None if fit[0].rules_out(self.now.delay, _SLIP) else fit

    def _acquire(self, start: int, lengths: list[int] | None = None) -> _Found | None:
        history, reach = self._history, self._max_delay
        first = max(start - reach, history.first)
        lead = start - first
        best, best_length = None, 0
        for length in lengths or [STEP, _SHORT_PROBE, self._span]:
            reference = history.held(self._reference, start, start + length)
            other = history.held(self._channel, first, start + length + reach)
            found = correlate(reference, other, range(lead - reach, lead + reach + 1))
            if found and (not best or found.score > best.score):
                best, best_length = found, length
                if found.score > _BEYOND_DOUBT:
                    break
        if not best:
            return None
        peak = best.delay_near(lead + self.now.lag)
        peak = Measured(peak.value - lead, peak.error)
        stop = start + max(best_length, STEP)
        if abs(peak.value - self.now.lag) > NEAR:
            here, there = (self._coherence(n, start, stop) for n in (self.now.delay, peak.value))
            if here.rules_out(0) and here.value > _AS_COHERENT * there.value:
                peak = Measured(self.now.delay, math.inf)  # the peak was a repeat of the signal
        fit = self._fit(peak, start, stop)
        return fit if math.isfinite(fit[0].error) else None

    def _coherence(self, delay: float, start: int, stop: int) -> Measured:
        return tile_coherence(*self._pair(Correction(delay=delay), start, stop)[:2], 0)

    def _fit(self, peak: Measured, start: int, stop: int) -> _Found:
        """Improve on a correlation's peak, which sources at several bearings can move."""
        trial = Correction(delay=round(peak.value))
        if stop - start > _LONGEST_FIT:  # the signal may fill only a part
            firsts = range(start, stop, STEP)
            shared = np.array([self._coherence(peak.value, n, n + STEP).value for n in firsts])
            start = firsts[np.argmax(shared >= _AS_COHERENT * shared.max())]
        stop = start + STEP
        rough = rough_offset(*self._pair(trial, start, stop)[:2])
        trial = replace(trial, oscillator=Oscillator(-rough))
        delay, offset = self._measure(trial, start, stop)
        if delay.error > GOOD_ENOUGH:
            stop = start + _LONGEST_FIT
            steady = Oscillator(-offset.value if offset.rules_out(0) else 0)
            delay, offset = self._measure(replace(trial, oscillator=steady), start, stop)
        if delay.rules_out(trial.delay, 1):  # frames that overlap better fit better
            again = self._measure(
                Correction(0, delay.value, Oscillator(-offset.value)), start, stop
            )
            delay = min(delay, again[0], key=lambda each: each.error)
        if delay.error > max(peak.error, GOOD_ENOUGH) and not delay.rules_out(peak.value):
            delay = peak
        return delay, offset, stop

    def _adopt(self, start: int, delay: Measured, offset: Measured, stop: int) -> None:
        old, self._delay = self.now, UNKNOWN
        self._usual_error, self._rest, self._search_from = math.inf, 0, 0
        if self.found_at is None:
            self.found_at = start
            # One fit must be very sure of an offset, since a wrong one would turn the phase.
            is_offset = abs(offset.value) > 2 * SURE * offset.error
            self._delay, self._offset = delay, offset
            oscillator = Oscillator(-offset.value if is_offset else 0.0)
            value = _plainest(delay) if delay.rules_out(0, _FINEST) else 0
            self.corrections.append(Correction(start, value, oscillator))
        else:
            new = replace(old, delay=_plainest(delay))
            at = self._change_point(old, new, start, stop)
            self.corrections.append(replace(new, start=at))
            self.last_slip = Slip(self._channel, at, new.delay - old.delay)
            self._delay, self._search_from = delay, at
        self._usual_error = self._measure(self.now, stop - STEP, stop)[0].error

    def _refine(self, start: int, delay: Measured, offset: Measured) -> None:
        if start < self.now.start:  # a slip lies ahead
            return
        if math.isfinite(delay.error):
            self._usual_error = min(delay.error, self._usual_error / _MEMORY)
        past_delay, self._delay = self._delay, self._delay.averaged_with(delay, _MEMORY)
        past_offset, self._offset = self._offset, self._offset.averaged_with(offset, _MEMORY)
        # One step can mislead, as when a source gives way to another. Two must agree.
        new = now = self.now
        if all(each.rules_out(now.delay, _FINEST) for each in (past_delay, self._delay)):
            new = replace(new, delay=_plainest(self._delay))
        if self._offset is not offset and all(
            each.rules_out(now.offset) for each in (past_offset, self._offset)
        ):
            value = self._offset.value if self._offset.rules_out(0) else 0.0
            new = replace(new, oscillator=now.oscillator.retuned(0 - value, start))
        if new is not now:
            self.corrections.append(replace(new, start=start))

    def _measure(self, correction: Correction, start: int, stop: int) -> tuple[Measured, Measured]:
        """The whole delay and offset, from what this correction leaves of them."""
        reference, other, first = self._pair(correction, start, stop)
        delay, offset = delay_and_offset(reference, correction.turned(other, first))
        return (
            Measured(correction.lag + delay.value, delay.error),
            Measured(correction.offset + offset.value, offset.error),
        )

    def _pair(self, correction: Correction, start: int, stop: int) -> tuple[Samples, Samples, int]:
        """As much of start..stop as both channels have at the whole lag, and where it begins."""
        history, lag = self._history, correction.lag
        start = max(start, history.first, history.first - lag)
        stop = min(stop, history.end, history.end - lag)
        other = history.held(self._channel, start + lag, stop + lag)
        return history.held(self._reference, start, stop), other, start

    def _change_point(self, old: Correction, new: Correction, start: int, stop: int) -> int:
        """The sample up to which the old correction fits better, and after which the new."""
        start = max(start, old.start)
        stop = start + max(stop - start, _CELL) // _CELL * _CELL
        reference = self._history.padded(self._reference, start, stop).reshape(-1, _CELL)
        fits = []
        for correction in (old, new):
            other = correction.applied(self._history, self._channel, start, stop)
            cells = other.reshape(-1, _CELL).astype(complex)
            shared = abs((cells * reference.conj()).sum(axis=1)) ** 2
            fits.append(shared / ((abs(cells) ** 2).sum(axis=1) + 1e-300))
        return start + _CELL * int(np.r_[0, np.cumsum(fits[0] - fits[1])].argmax())


def _plainest(delay: Measured) -> float:
    """A whole number if the measurement allows it: that needs no filter."""
    whole = round(delay.value)
    return delay.value if abs(delay.value - whole) > max(3 * delay.error, _FINEST) else whole
