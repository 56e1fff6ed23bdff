"""What is learnt of a sender's channel, and of the interference, from packet to packet.

The interference is learnt where the sender is not: in the gaps between its packets, and in its
pilots once they are subtracted.
"""

from collections import deque
from collections.abc import Iterable

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ...maths import fir
from ...maths.fir import Signal
from ...maths.mvdr import inner
from ...maths.types import BoolArray, ComplexArray, IndexArray
from ...subspace.prediction import SpaceTime, Whitener
from .match import Match
from .payload import spectrum_of
from .response import (
    PilotFit,
    Response,
    beside_pilots,
    centred,
    continued,
    equalised,
    fit_response,
    tap_count,
)
from .steering import Sender

_REMEMBERED = 4096  # samples of interference: more give deeper nulls, fewer follow a change sooner
_MOST_RUNS, _MOST_PILOTS, _MOST_TURNS = 32, 12, 4
_AMPLE_GAPS = 1024  # samples. With fewer, the pilots have to show the interference
_PILOT_SAMPLES = 2048  # remembered; each pilot may be fitted again for every packet
_GUESSES = 32  # places at which to look for the first gap
_SETTLED = 1.3  # the mean power of what one estimate of the interference leaves of the next
_OFF = 0.4  # of the signal's power in the beam
STRETCH = 48  # samples over which the sender counts as on or off


class Link:
    """On the usable antennas, at `size` frequencies, for filters that resolve n_bands."""

    response: Response
    interference: SpaceTime
    whitener: Whitener  # of that

    def __init__(self, usable: IndexArray, size: int, n_bands: int) -> None:
        self.usable, self._size, self._n_bands = usable, size, n_bands
        self.spectrum = np.ones(size)  # the pilot's
        self._fitted: Match | None = None
        # Each has the newest first.
        self._gaps: deque[Signal] = deque(maxlen=_MOST_RUNS)
        self._payloads: deque[Signal] = deque(maxlen=_MOST_RUNS)
        self._pilots: deque[tuple[Sender, PilotFit]] = deque(maxlen=_MOST_PILOTS)

    def payloads(self, count: int) -> list[Signal]:
        """The newest of this sender's, that make up count samples."""
        return _newest(list(self._payloads), count)

    def learn(self, sender: Sender, samples: Signal) -> None:
        """The response and the interference, each from the other in turn."""
        self.spectrum = spectrum_of(sender.settings.pilot, self._size)
        n_lead, reach = len(sender.lead.T), self._n_bands // 2
        is_new = sender.match is not self._fitted
        may_be_off = _outside_packet(sender, samples.shape[1])
        known = [*self._gaps, *(fit.residual for _, fit in self._pilots)]
        if sender.is_silent:  # it may hold a new jammer, or a packet whose pilot was missed
            known.insert(0, samples)
        interference = SpaceTime.of(
            _newest(known, _REMEMBERED) or [_quietest(samples, reach)], reach
        )
        whitener = interference.whitener()
        if is_new:
            if _length(self._gaps) < _AMPLE_GAPS and (beside := self._beside_pilots(sender)):
                whitener = max(whitener, beside.whitener(), key=lambda each: each.depth)
            self._pilots.appendleft((sender, self._fit(sender, whitener)))
            while len(self._pilots) > max(_PILOT_SAMPLES // len(sender.settings.pilot), 2):
                self._pilots.pop()
        newest = self._pilots[0][1].response if is_new else self.response
        for _ in range(_MOST_TURNS):
            weights = self.wiener(before := whitener, newest.values)
            level = np.mean(abs(inner(weights, newest.values)) ** 2 * self.spectrum)
            power = uniform_filter1d(abs(fir.beam(weights, samples)) ** 2, STRETCH)
            is_on = maximum_filter1d((power > _OFF * level) | ~may_be_off, STRETCH)
            gaps = _runs_of(samples, ~is_on)[::-1]
            if _length([*gaps, *self._gaps]) < _AMPLE_GAPS:
                # What earlier fits left of their pilots would limit the nulls for long.
                for n in range(1, len(self._pilots)):
                    self._refit(n, whitener)
            own, *earlier = (fit.residual for _, fit in self._pilots)
            runs = _newest([*gaps, own, *self._gaps, *earlier], _REMEMBERED)
            interference = SpaceTime.of(runs or [samples], reach)
            whitener = interference.whitener()
            if _is_same(before, whitener, self._size):
                break
            if is_new:
                newest = self._refit(0, whitener).response
        inverses = whitener.inverses(self._size)
        newest = centred(newest, inverses) if is_new else newest
        if is_new and self._fitted:
            newest = continued(self.response, newest, inverses, self.spectrum, reach // 2)
        if is_new and newest.count == 1:
            self._payloads.clear()
        is_on[:n_lead] = False  # that may be another sender's packet
        self._gaps.extendleft(run.copy() for run in reversed(gaps))
        self._payloads.extendleft(_runs_of(samples, is_on & (not sender.is_silent)))
        self.interference, self.whitener, self.response = interference, whitener, newest
        self._fitted = sender.match

    def _beside_pilots(self, newest: Sender) -> SpaceTime | None:
        known = [(newest, newest.match.frequency), *((s, fit.frequency) for s, fit in self._pilots)]
        pilots = [
            (sender.span[self.usable], sender.span_start, _turned(sender.settings.pilot, offset))
            for sender, offset in known
        ]
        n_taps = tap_count(self._n_bands, len(newest.settings.pilot), len(self.usable))
        return beside_pilots(pilots, n_taps, self._n_bands // 4)

    def _refit(self, index: int, whitener: Whitener) -> PilotFit:
        sender, fit = self._pilots[index]
        fit = self._fit(sender, whitener, fit.frequency)
        self._pilots[index] = sender, fit
        return fit

    def _fit(self, sender: Sender, whitener: Whitener, frequency: float | None = None) -> PilotFit:
        span, pilot = sender.span[self.usable], sender.settings.pilot
        frequency = sender.match.frequency if frequency is None else frequency
        n_taps = tap_count(self._n_bands, len(pilot), len(span))
        return fit_response(span, sender.span_start, pilot, frequency, whitener, n_taps, self._size)

    def wiener(self, whitener: Whitener, values: ComplexArray) -> ComplexArray:
        matched = (whitener.inverses(self._size) @ values[..., None])[..., 0]
        return equalised(matched, values, self._n_bands - 1)


def _outside_packet(sender: Sender, count: int) -> BoolArray:
    """Which of count samples, from the first of its lead, may be a gap."""
    times = np.arange(count) + sender.lead_position - sender.match.position
    return (times < 0) | (times >= (sender.settings.packet_length or len(sender.settings.pilot)))


def _turned(pilot: ComplexArray, frequency: float) -> ComplexArray:
    return pilot * np.exp(1j * frequency * np.arange(len(pilot)))


def _length(runs: Iterable[Signal]) -> int:
    return sum(run.shape[1] for run in runs)


def _runs_of(samples: Signal, is_taken: BoolArray) -> list[Signal]:
    edges = np.flatnonzero(np.diff(is_taken, prepend=False, append=False)).reshape(-1, 2)
    return [samples[:, first:last] for first, last in edges if last - first >= STRETCH]


def _newest(runs: list[Signal], count: int) -> list[Signal]:
    """The first that make up count samples."""
    totals = np.cumsum([run.shape[1] for run in runs])
    return runs[: int(np.searchsorted(totals, count)) + 1]


def _quietest(samples: Signal, reach: int) -> Signal:
    """The stretch that is best predicted from its own past, and so holds the fewest sources."""
    length = min(max(4 * reach, STRETCH * len(samples)), samples.shape[1])
    firsts = np.linspace(0, samples.shape[1] - length, _GUESSES).astype(int)
    stretches = [samples[:, first : first + length] for first in firsts]
    lags = min(reach, STRETCH // 4)
    return max(stretches, key=lambda each: SpaceTime.of([each], lags).whitener().depth)


def _is_same(first: Whitener, second: Whitener, n_bands: int) -> bool:
    return all(
        np.einsum("bij,bji->", a.inverses(n_bands), b.covariances(n_bands)).real
        < _SETTLED * n_bands * a.taps.shape[1]
        for a, b in ((first, second), (second, first))
    )
