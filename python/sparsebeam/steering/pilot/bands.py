"""Steering by the newest pilot, with weights for each frequency.

They are solved on the interference alone, so they cannot cancel the signal. An interferer that is
heard only under the payload is found by what the payload holds beyond that and the signal.
"""

from collections.abc import Sequence

import numpy as np

from ...maths import fir
from ...maths.fir import Signal
from ...maths.geometry import Array
from ...maths.metrics import decibels
from ...maths.mvdr import inner, output_power
from ...maths.types import ComplexArray, IndexArray
from ...settings.beam import BeamSettings
from ...subspace.prediction import SpaceTime, Whitener
from ...subspace.whitening import Whitening
from ..base import Estimate, SignalModel, Steering, Window
from ..filters import FilterSteering, noise_of, on_all
from ..verdict import MEASURED, UNKNOWN, Verdict
from .link import STRETCH, Link
from .steering import DROWNED, LOUDER, Sender, before_any_pilot, lone_antenna

DELAY_IN_BANDS = 2  # the filters reach this many times n_bands each way

_REMEMBERED_UNDER = 16384  # of payloads, where n samples show no SINR above n / unknowns
_JUDGED = 1024  # the fewest samples of payload by which to judge a beam
_OCCUPIED = 0.3  # of the pilot's mean spectrum
_STRONG = 4.0  # a source under the payload, over what was heard without it


class PilotInBands(FilterSteering):
    """Each window's cue is its Sender. The wanted signal leaves equalised, with power 1."""

    def __init__(self, settings: BeamSettings, band_offsets_hz: Sequence[float]) -> None:
        super().__init__(settings, band_offsets_hz)
        self._size = len(band_offsets_hz)
        self._n_bands = self._size // (2 * DELAY_IN_BANDS)
        self._sender: Sender | None = None
        self._link = Link(np.empty(0, np.intp), self._size, self._n_bands)

    def nominal_on(self, array: Array) -> ComplexArray:
        return lone_antenna(self, [m for m in range(len(array)) if m not in self.settings.exclude])

    def take_over_from(self, earlier: Steering) -> None:
        if isinstance(earlier, PilotInBands):
            self._link = earlier._link

    def alternatives(self) -> ComplexArray:
        return np.empty((0, 1, len(self.response)), complex)  # it has no direction to keep

    @property
    def deciding_bands(self) -> IndexArray:
        return np.flatnonzero(self._link.spectrum > _OCCUPIED)

    def estimate(self, window: Window) -> Estimate:
        usable, size = window.usable, len(self.response)
        self._sender = sender = window.cue
        if not np.array_equal(usable, self._link.usable):
            self._link = Link(usable, self._size, self._n_bands)
        if sender is None:
            self._lone = lone_antenna(self, usable.tolist())
            self._lone_power = float(output_power(self._lone, window.matrices)[0])
            return before_any_pilot(self._lone, self._size)

        assert window.samples is not None
        self._link.learn(sender, np.hstack([sender.lead, window.samples])[usable])
        matrices = self._link.whitener.covariances(self._size)
        noise = noise_of(matrices, usable, size)
        self._alone = self._best_antenna()
        matrices = on_all(matrices, usable, size)
        vectors = on_all(self._link.response.values, usable, size)[:, None]
        powers = np.zeros((self._size, 1))
        reading = SignalModel(matrices, vectors, powers, noise, self._link.interference.count)
        return Estimate(vectors, matrices=matrices, rms=np.sqrt(noise), reading=reading)

    def weights_on(self, antennas: IndexArray) -> tuple[ComplexArray, float]:
        if not self._sender:
            return np.tile(self._lone[:, antennas], (self._size, 1)), self._lone_power
        rows = np.searchsorted(self._link.usable, antennas)
        values = self._link.response.values[:, rows]
        payloads = [run[rows] for run in self._link.payloads(_JUDGED)]
        whitener = self._link.whitener
        if len(rows) < len(self._link.usable) or self.settings.loading:
            whitener = self._link.interference.whitener(rows, self.settings.loading)
        weights = self._link.wiener(whitener, values)
        signal, rest = self._expected(weights, whitener, values)
        passed, by_chance = self._passed(weights, payloads)
        excess = passed - signal - rest
        excess *= excess > by_chance
        hears_another = bool(payloads) and self._hears_another(whitener, rows)
        if excess and not hears_another and _has_spare_direction(whitener, self._size):
            signal, excess = signal + excess, 0.0  # the payload is sent louder than the pilot
        if excess or hears_another:
            wary, leak = self._against_payload(whitener, values, rows)
            its_signal, its_rest = self._expected(wary, whitener, values)
            its_passed, by_chance = self._passed(wary, payloads)
            its_excess = its_passed - its_signal - its_rest
            its_excess *= its_excess > by_chance
            its_rest += leak
            # On the same samples, the payload's own power cancels from the difference.
            better_by = passed / signal - its_passed / its_signal
            if better_by > max(its_rest / its_signal - rest / signal, leak):
                weights, signal, rest, excess = wary, its_signal, its_rest, its_excess
        self._sinr, self._is_sure = signal / (rest + excess), not excess
        return weights, signal + rest + excess

    def judge(
        self, model: SignalModel, weights: ComplexArray, usable: IndexArray
    ) -> Verdict | None:
        if self._sender is None:
            return None
        sinr = np.array([self._sinr])
        warnings = (DROWNED if self._is_sure else LOUDER,) * bool(self._sinr < 1)
        # A payload that is louder than its pilot may hold an interferer, or be sent so.
        state = MEASURED if self._is_sure else UNKNOWN
        return Verdict(decibels(sinr), decibels(sinr / self._alone), warnings, (state,))

    def _expected(
        self, weights: ComplexArray, whitener: Whitener, values: ComplexArray
    ) -> tuple[float, float]:
        """The power of the signal in the beam, and of the interference, noise and echoes left."""
        gains, spectrum = inner(weights, values), self._link.spectrum
        gain = np.mean(gains * spectrum)
        noise = output_power(weights, whitener.covariances(self._size)).mean()
        noise *= 1 + self._link.response.error / len(self._link.usable)
        return float(abs(gain) ** 2), float(noise + np.mean(abs(gains - gain) ** 2 * spectrum))

    def _passed(self, weights: ComplexArray, payloads: list[Signal]) -> tuple[float, float]:
        """The beam's power on the payloads, and by how much chance may raise it."""
        edge = max(self._n_bands // 2, STRETCH)  # the filters see past the ends of a run
        beam = np.concatenate([[], *(fir.beam(weights, run)[edge:-edge] for run in payloads)])
        if not len(beam):
            return 0.0, 0.0
        power, count = np.mean(abs(beam) ** 2), len(beam) * np.mean(self._link.spectrum > _OCCUPIED)
        return float(power), float(3 * power / np.sqrt(count + 1))

    def _hears_another(self, whitener: Whitener, rows: IndexArray) -> bool:
        """Whether the payloads are louder than the gaps in a second direction, in most bands."""
        if len(rows) < 2:
            return False
        under = SpaceTime.of(self._link.payloads(_JUDGED), self._n_bands // 2)
        quiet = Whitening(whitener.covariances(self._size), floor=1e-15)
        levels = quiet.compare(under.whitener(rows).covariances(self._size))[0]
        return bool(np.median(levels[self.deciding_bands, -2]) > _STRONG)

    def _against_payload(
        self, whitener: Whitener, values: ComplexArray, rows: IndexArray
    ) -> tuple[ComplexArray, float]:
        """Weights that null what is heard under the packets, and what chance lets through them.

        It holds the signal, which the least error in the response would cancel. So the response is
        moved to where the packet is louder than the gaps.
        """
        heard = SpaceTime.of(self._link.payloads(_REMEMBERED_UNDER), self._n_bands // 2)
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
        signal = self._link.spectrum @ abs(self._link.response.values) ** 2 / self._size
        return float((signal / self._link.interference.products[0, :, 0].diagonal().real).max())


def _has_spare_direction(whitener: Whitener, n_bands: int) -> bool:
    """Whether most bands have two that hold only noise: one for the signal, and one for a null."""
    inverses = whitener.inverses(n_bands)
    scale = np.sqrt(np.median(inverses.diagonal(0, 1, 2).real, axis=0))
    levels = np.linalg.eigvalsh(inverses / np.outer(scale, scale))
    return len(scale) > 1 and bool(np.median(levels[:, -1] / levels[:, -2]) < _STRONG)
