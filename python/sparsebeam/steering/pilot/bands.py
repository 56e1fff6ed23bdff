"""Steering by the newest pilot, with weights for each frequency.

The interference is learnt where the sender is not: in the gaps between its packets, and in its
pilots once they are subtracted. A beam solved on that cannot cancel the signal. An interferer that
is heard only under the payload is found by what the payload holds beyond those and the signal.
"""

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ...maths import fir
from ...maths.geometry import Array
from ...maths.metrics import decibels
from ...maths.mvdr import inner, output_power
from ...maths.types import BoolArray, ComplexArray, FloatArray, IndexArray, Samples
from ...settings.beam import BeamSettings
from ...subspace.prediction import SpaceTime, Whitener
from ...subspace.whitening import Whitening
from ..base import Estimate, SignalModel, Steering, Window
from ..filters import FilterSteering, noise_of, on_all
from ..verdict import MEASURED, Verdict
from .match import Match
from .response import (
    PilotFit,
    Response,
    beside_pilots,
    continued,
    equalised,
    fit_response,
    tap_count,
)
from .steering import DROWNED, Sender, before_any_pilot, lone_antenna

DELAY_IN_BANDS = 2  # the filters reach this many times n_bands each way

_REMEMBERED = 4096  # samples of interference: more give deeper nulls, fewer follow a change sooner
_REMEMBERED_UNDER = 16384  # of payloads, where n samples show no SINR above n / unknowns
_MOST_RUNS, _MOST_PILOTS, _MOST_TURNS = 32, 12, 4
_AMPLE_GAPS = 1024  # samples. With fewer, the pilots have to show the interference
_PILOT_SAMPLES = 2048  # remembered; each pilot may be fitted again for every packet
_JUDGED = 1024  # the fewest samples of payload by which to judge a beam
_GUESSES = 32  # places at which to look for the first gap
_SETTLED = 1.3  # the mean power of what one estimate of the interference leaves of the next
_STRETCH = 48  # samples over which the sender counts as on or off
_OFF = 0.4  # of the signal's power in the beam
_OCCUPIED = 0.3  # of the pilot's mean spectrum
_STRONG = 4.0  # a source under the payload, over what was heard without it


class PilotInBands(FilterSteering):
    """Each window's cue is its Sender. The wanted signal leaves equalised, with power 1."""

    def __init__(self, settings: BeamSettings, band_offsets_hz: Sequence[float]) -> None:
        super().__init__(settings, band_offsets_hz)
        self._size = len(band_offsets_hz)
        self._n_bands = self._size // (2 * DELAY_IN_BANDS)
        self._usable = np.empty(0, np.intp)
        self._sender: Sender | None = None
        self._response: Response | None = None
        self._fitted: Match | None = None
        # Each has the newest first.
        self._gaps: deque[Samples] = deque(maxlen=_MOST_RUNS)
        self._payloads: deque[Samples] = deque(maxlen=_MOST_RUNS)
        self._pilots: deque[tuple[Sender, PilotFit]] = deque(maxlen=_MOST_PILOTS)
        self._spectrum = np.ones(self._size)

    def nominal_on(self, array: Array) -> ComplexArray:
        return lone_antenna(self, [m for m in range(len(array)) if m not in self.settings.exclude])

    def take_over_from(self, earlier: Steering) -> None:
        if isinstance(earlier, PilotInBands):
            self._usable, self._gaps = earlier._usable, earlier._gaps
            self._pilots, self._payloads = earlier._pilots, earlier._payloads
            self._response, self._fitted = earlier._response, earlier._fitted

    def alternatives(self) -> ComplexArray:
        return np.empty((0, 1, len(self.response)), complex)  # it has no direction to keep

    @property
    def deciding_bands(self) -> IndexArray:
        return np.flatnonzero(self._spectrum > _OCCUPIED)

    def estimate(self, window: Window) -> Estimate:
        usable, size = window.usable, len(self.response)
        self._sender = sender = window.cue
        if not np.array_equal(usable, self._usable):
            self._usable, self._fitted, self._response = usable, None, None
            for memory in (self._gaps, self._payloads, self._pilots):
                memory.clear()
        if sender is None:
            self._lone = lone_antenna(self, usable.tolist())
            self._lone_power = float(output_power(self._lone, window.matrices)[0])
            return before_any_pilot(self._lone, self._size)

        assert window.samples is not None
        self._spectrum = _spectrum_of(sender.settings.pilot, self._size)
        self._learn(sender, np.hstack([sender.lead, window.samples])[usable])
        assert self._response
        matrices = self._whitener.covariances(self._size)
        noise = noise_of(matrices, usable, size)
        self._alone = self._best_antenna()
        matrices = on_all(matrices, usable, size)
        vectors = on_all(self._response.values, usable, size)[:, None]
        powers = np.zeros((self._size, 1))
        reading = SignalModel(matrices, vectors, powers, noise, self._interference.count)
        return Estimate(vectors, matrices=matrices, rms=np.sqrt(noise), reading=reading)

    def weights_on(self, antennas: IndexArray) -> tuple[ComplexArray, float]:
        if not (self._sender and self._response):
            return np.tile(self._lone[:, antennas], (self._size, 1)), self._lone_power
        rows = np.searchsorted(self._usable, antennas)
        values = self._response.values[:, rows]
        payloads = [run[rows] for run in _newest(list(self._payloads), _JUDGED)]
        whitener = self._whitener
        if len(rows) < len(self._usable) or self.settings.loading:
            whitener = self._interference.whitener(rows, self.settings.loading)
        weights = self._wiener(whitener, values)
        signal, rest = self._expected(weights, whitener, values)
        excess = self._excess(weights, payloads, signal + rest)
        if excess > 0:
            wary, by_chance = self._against_payload(whitener, values, rows)
            its_signal, its_rest = self._expected(wary, whitener, values)
            its_excess = max(self._excess(wary, payloads, its_signal + its_rest), by_chance)
            if its_signal * (rest + excess) > signal * (its_rest + its_excess):
                weights, signal, rest, excess = wary, its_signal, its_rest, its_excess
        self._sinr = signal / (rest + excess)
        return weights, signal + rest + excess

    def judge(
        self, model: SignalModel, weights: ComplexArray, usable: IndexArray
    ) -> Verdict | None:
        if self._sender is None:
            return None
        sinr = np.array([self._sinr])
        warnings = (DROWNED,) * bool(self._sinr < 1)
        return Verdict(decibels(sinr), decibels(sinr / self._alone), warnings, (MEASURED,))

    def _learn(self, sender: Sender, samples: Samples) -> None:
        """The response and the interference, each from the other in turn."""
        n_lead, reach = len(sender.lead.T), self._n_bands // 2
        is_new = sender.match is not self._fitted
        may_be_off = _outside_packet(sender, samples.shape[1])
        known = [*self._gaps, *(fit.residual for _, fit in self._pilots)]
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
        newest = self._pilots[0][1].response if is_new else self._response
        assert newest
        for _ in range(_MOST_TURNS):
            weights = self._wiener(before := whitener, newest.values)
            level = np.mean(abs(inner(weights, newest.values)) ** 2 * self._spectrum)
            power = uniform_filter1d(abs(fir.beam(weights, samples)) ** 2, _STRETCH)
            is_on = maximum_filter1d((power > _OFF * level) | ~may_be_off, _STRETCH)
            gaps = _runs_of(samples, ~is_on | sender.is_silent)[::-1]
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
        if is_new and self._response:
            inverses = whitener.inverses(self._size)
            newest = continued(self._response, newest, inverses, self._spectrum, reach // 2)
        if is_new and newest.count == 1:
            self._payloads.clear()
        is_on[:n_lead] = False  # that may be another sender's packet
        self._gaps.extendleft(run.copy() for run in reversed(gaps))
        self._payloads.extendleft(_runs_of(samples, is_on & (not sender.is_silent)))
        self._interference, self._whitener, self._response = interference, whitener, newest
        self._fitted = sender.match

    def _beside_pilots(self, newest: Sender) -> SpaceTime | None:
        known = [(newest, newest.match.frequency), *((s, fit.frequency) for s, fit in self._pilots)]
        pilots = [
            (sender.span[self._usable], sender.span_start, _turned(sender.settings.pilot, offset))
            for sender, offset in known
        ]
        n_taps = tap_count(self._n_bands, len(newest.settings.pilot), len(self._usable))
        return beside_pilots(pilots, n_taps, self._n_bands // 4)

    def _refit(self, index: int, whitener: Whitener) -> PilotFit:
        sender, fit = self._pilots[index]
        fit = self._fit(sender, whitener, fit.frequency)
        self._pilots[index] = sender, fit
        return fit

    def _fit(self, sender: Sender, whitener: Whitener, frequency: float | None = None) -> PilotFit:
        span, pilot = sender.span[self._usable], sender.settings.pilot
        frequency = sender.match.frequency if frequency is None else frequency
        n_taps = tap_count(self._n_bands, len(pilot), len(span))
        return fit_response(span, sender.span_start, pilot, frequency, whitener, n_taps, self._size)

    def _wiener(self, whitener: Whitener, values: ComplexArray) -> ComplexArray:
        matched = (whitener.inverses(self._size) @ values[..., None])[..., 0]
        return equalised(matched, values, self._n_bands - 1)

    def _expected(
        self, weights: ComplexArray, whitener: Whitener, values: ComplexArray
    ) -> tuple[float, float]:
        """The power of the signal in the beam, and of the interference, noise and echoes left."""
        assert self._response
        gains, spectrum = inner(weights, values), self._spectrum
        gain = np.mean(gains * spectrum)
        noise = output_power(weights, whitener.covariances(self._size)).mean()
        noise *= 1 + self._response.error / len(self._usable)
        return float(abs(gain) ** 2), float(noise + np.mean(abs(gains - gain) ** 2 * spectrum))

    def _excess(self, weights: ComplexArray, payloads: list[Samples], expected: float) -> float:
        """What the beam passes during the packet, beyond what is expected and beyond chance."""
        edge = max(self._n_bands // 2, _STRETCH)  # the filters see past the ends of a run
        beam = np.concatenate([[], *(fir.beam(weights, run)[edge:-edge] for run in payloads)])
        if not len(beam):
            return 0.0
        excess = float(np.mean(abs(beam) ** 2)) - expected
        # The payload's own power is known no better than this.
        by_chance = 3 * expected / np.sqrt(len(beam) * np.mean(self._spectrum > _OCCUPIED))
        return excess * bool(excess > by_chance)

    def _against_payload(
        self, whitener: Whitener, values: ComplexArray, rows: IndexArray
    ) -> tuple[ComplexArray, float]:
        """Weights that null what is heard under the packets, and what chance lets through them.

        It holds the signal, which the least error in the response would cancel. So the response is
        moved to where the packet is louder than the gaps.
        """
        heard = SpaceTime.of(_newest(list(self._payloads), _REMEMBERED_UNDER), self._n_bands // 2)
        under = heard.whitener(rows, self.settings.loading)
        quiet = Whitening(whitener.covariances(self._size), floor=1e-15)
        levels, basis = quiet.compare(under.covariances(self._size))
        parts = ((quiet.whiten @ values[..., None]).swapaxes(1, 2) @ basis.conj())[:, 0]
        parts *= levels**3 / (levels**4 + _STRONG**4)  # 1 / level, smoothly cut off
        weights = ((basis @ parts[..., None]).swapaxes(1, 2) @ quiet.whiten.conj())[:, 0]
        gains = inner(weights, values).real
        weights /= np.maximum(gains, 0.3 * np.median(gains[self.deciding_bands]))[:, None]
        return weights, (2 * under.order + 1) / heard.count

    def _best_antenna(self) -> float:
        """The best SINR that one antenna has, with its echoes counted as signal."""
        assert self._response
        signal = self._spectrum @ abs(self._response.values) ** 2 / self._size
        return float((signal / self._interference.products[0, :, 0].diagonal().real).max())


def _outside_packet(sender: Sender, count: int) -> BoolArray:
    """Which of count samples, from the first of its lead, may be a gap."""
    times = np.arange(count) + sender.lead_position - sender.match.position
    return (times < 0) | (times >= (sender.settings.packet_length or len(sender.settings.pilot)))


def _turned(pilot: ComplexArray, frequency: float) -> ComplexArray:
    return pilot * np.exp(1j * frequency * np.arange(len(pilot)))


def _length(runs: Iterable[Samples]) -> int:
    return sum(run.shape[1] for run in runs)


def _runs_of(samples: Samples, is_taken: BoolArray) -> list[Samples]:
    edges = np.flatnonzero(np.diff(is_taken, prepend=False, append=False)).reshape(-1, 2)
    return [samples[:, first:last] for first, last in edges if last - first >= _STRETCH]


def _newest(runs: list[ComplexArray], count: int) -> list[ComplexArray]:
    """The first that make up count samples."""
    totals = np.cumsum([run.shape[1] for run in runs])
    return runs[: int(np.searchsorted(totals, count)) + 1]


def _quietest(samples: Samples, reach: int) -> Samples:
    """The stretch that is best predicted from its own past, and so holds the fewest sources."""
    length = min(max(4 * reach, _STRETCH * len(samples)), samples.shape[1])
    firsts = np.linspace(0, samples.shape[1] - length, _GUESSES).astype(int)
    stretches = [samples[:, first : first + length] for first in firsts]
    lags = min(reach, _STRETCH // 4)
    return max(stretches, key=lambda each: SpaceTime.of([each], lags).whitener().depth)


def _is_same(first: Whitener, second: Whitener, n_bands: int) -> bool:
    return all(
        np.einsum("bij,bji->", a.inverses(n_bands), b.covariances(n_bands)).real
        < _SETTLED * n_bands * a.taps.shape[1]
        for a, b in ((first, second), (second, first))
    )


def _spectrum_of(pilot: ComplexArray, n_bands: int) -> FloatArray:
    """Smoothed, since a repeated pilot has lines where its payload has none. Its mean is 1."""
    reach = min(len(pilot) // 6, n_bands // 8)
    lags = np.arange(-reach, reach + 1)
    correlation = np.fft.ifft(abs(np.fft.fft(pilot, 2 * len(pilot))) ** 2)[lags] / len(pilot)
    return fir.response(correlation * np.hanning(2 * reach + 3)[1:-1], n_bands, -reach).real.clip(0)
