"""Finds one channel's delay and frequency offset against the reference, and follows them.

A search over all lags acquires it. After that each step only measures what is left over, and a
search is made again when that measurement jumps or fades, as it does at a slip. A correction stays
until the samples rule it out, so channels that are in step pass untouched.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..maths.types import Samples
from .channel_pair import CELL, LONGEST_FIT, SHORT_PROBE, STEP, ChannelPair, Fit
from .corrections import Correction
from .history import History
from .measured import SURE, UNKNOWN, Measured
from .oscillator import Oscillator

_FINEST = 1e-3  # samples. Such an error leaves a null 55 dB deep.
_JUMP = 0.05  # samples. A larger change is placed in time; a smaller one is averaged in.
_SLIP = 0.5  # samples. A larger jump is reported.
_MEMORY = 0.95  # a step. More would average deeper, and follow drift later.
_LONGEST_REST = 32  # steps between searches that find nothing new
_MOSTLY_SHARED = 0.6  # a correlation. Half a sample of delay leaves 0.64 of a perfect one.


@dataclass(frozen=True)
class Slip:
    channel: int
    sample: int  # on the reference channel
    change: float  # of the delay


class Follower:
    """Call `track` for each step, and then `search` if it asks for one."""

    def __init__(self, history: History, channel: int, reference: int, max_delay: int) -> None:
        self._pair, self._channel = ChannelPair(history, channel, reference), channel
        self._history, self._max_delay = history, max_delay
        self._lengths = [STEP, SHORT_PROBE, 2 * max(max_delay, LONGEST_FIT)]
        # The most that a search reads of the reference.
        self.look_ahead = STEP + self._lengths[-1] + LONGEST_FIT
        self.corrections = [Correction()]  # in order; the owner may drop the old ones
        self.found_at: int | None = None  # the step at which it was first found
        self.lost_at: int | None = None  # since when it has been as loud as ever, but not found
        self.last_slip: Slip | None = None
        self._has_held = False  # if not, a search saw far ahead, perhaps past a slip
        self._loud = math.inf  # a power that the noise alone would not reach
        self._delay = self._offset = UNKNOWN  # averages
        self._usual_error = math.inf  # of one step's delay
        self._rest = self._search_from = 0

    @property
    def now(self) -> Correction:
        return self.corrections[-1]

    def track(self, start: int) -> bool:
        """Measure the step from start. Returns whether to search."""
        if self.found_at is None:
            return start >= self._search_from
        if len(self._pair.overlap(self.now.lag, start, start + STEP).other) < SHORT_PROBE:
            return False  # the channel has not begun, or has ended
        fit = self._pair.measure(self.now, start, start + STEP)
        has_faded = not fit.delay.error < 2 * self._usual_error
        if not (has_faded or self._has_jumped(fit)):
            self._has_held, self.lost_at = True, None
            self._note_loudness(start)
            self._rest = max(self._rest - 1, 0)
            self._search_from = min(self._search_from, start + self._rest * STEP)
        elif start >= self._search_from:
            return True
        if not self._has_jumped(fit):
            self._refine(start, fit)
        return False

    def search(self, start: int) -> None:
        # A slip within this step shows plainly in the next.
        clear = start + STEP * (self._has_held and self._history.end >= start + 2 * STEP)
        fit = self._pair.search_close(self.now, clear) if self._has_held else None
        if not fit or self._has_jumped(fit):
            fit = self._pair.search(self.now, clear, self._lengths, self._max_delay)
        if not fit and clear > start:
            fit = self._pair.search(self.now, start, [STEP], self._max_delay)

        if fit and (self.found_at is None or self._has_jumped(fit)):
            (self._begin if self.found_at is None else self._jump)(start, fit)
            self.lost_at, self._rest = None, 0
            self._usual_error = self._pair.measure(self.now, fit.stop - STEP, fit.stop).delay.error
            return
        self._rest = min(2 * self._rest + 1, _LONGEST_REST)
        self._search_from = start + self._rest * STEP
        if fit:
            self._has_held, self.lost_at, self._usual_error = True, None, math.inf
            self._refine(start, fit)
        elif self.lost_at is None:
            power = _power(self._pair.overlap(self.now.lag, clear, clear + STEP).other)
            self.lost_at = start if power > self._loud else None

    def _has_jumped(self, fit: Fit) -> bool:
        return fit.delay.rules_out(self.now.delay, _JUMP)

    def _note_loudness(self, start: int) -> None:
        reference, other, _ = self._pair.overlap(self.now.lag, start, start + SHORT_PROBE)
        power, shared = _power(other), abs(complex(np.vdot(reference, other)))
        if shared > _MOSTLY_SHARED * len(other) * math.sqrt(_power(reference) * power):
            self._loud = (1 - _MOSTLY_SHARED / 2) * power

    def _begin(self, start: int, fit: Fit) -> None:
        self._delay, self._offset, stop = fit
        self.found_at, self._has_held, self._search_from = start, stop == start + STEP, 0
        delay = _plainest(fit.delay) if fit.delay.rules_out(0, _FINEST) else 0
        self.corrections.append(Correction(start, delay, self._oscillator_for(fit, start=0)))

    def _oscillator_for(self, fit: Fit, start: int) -> Oscillator:
        """One fit must be very sure of an offset, since a wrong one would turn the phase."""
        is_sure = abs(fit.offset.value - self.now.offset) > 2 * SURE * fit.offset.error
        now = self.now.oscillator
        return now.retuned(-fit.offset.value, start) if is_sure else now

    def _jump(self, start: int, fit: Fit) -> None:
        old, new = self.now, replace(self.now, delay=_plainest(fit.delay))
        at = self._pair.change_point(old, new, max(start, old.start), fit.stop)
        earliest = self._pair.overlap(min(old.lag, new.lag), start, fit.stop).start
        if not self._has_held and at <= earliest + CELL:  # the old delay never held here
            self.found_at = at = start
        elif abs(new.delay - old.delay) > _SLIP:
            self.last_slip = Slip(self._channel, at, new.delay - old.delay)
        at = max(at, old.start)
        self.corrections.append(Correction(at, new.delay, self._oscillator_for(fit, at)))
        self._delay, self._has_held, self._search_from = fit.delay, True, at

    def _refine(self, start: int, fit: Fit) -> None:
        if start < self.now.start:  # a slip lies ahead
            return
        if math.isfinite(fit.delay.error):
            self._usual_error = min(fit.delay.error, self._usual_error / _MEMORY)
        delays = self._delay, self._delay.averaged_with(fit.delay, _MEMORY)
        offsets = self._offset, self._offset.averaged_with(fit.offset, _MEMORY)
        self._delay, self._offset = delays[-1], offsets[-1]
        # One step can mislead, as when a source gives way to another. Two must agree.
        new = now = self.now
        if all(delay.rules_out(now.delay, _FINEST) for delay in delays):
            new = replace(new, delay=_plainest(self._delay))
        if self._offset is not fit.offset and all(each.rules_out(now.offset) for each in offsets):
            value = self._offset.value if self._offset.rules_out(0) else 0.0
            new = replace(new, oscillator=now.oscillator.retuned(0 - value, start))
        if new is not now:
            self.corrections.append(replace(new, start=start))


def _power(samples: Samples) -> float:
    return float(np.vdot(samples, samples).real) / max(len(samples), 1)


def _plainest(delay: Measured) -> float:
    """A whole number if the measurement allows it: that needs no filter."""
    whole = round(delay.value)
    return delay.value if abs(delay.value - whole) > max(3 * delay.error, _FINEST) else whole
