"""Power inversion with a filter on each antenna but the reference, for interferers that echo.

It is the space-time form of Fante and Vaccaro, "Wideband Cancellation of Interference in a GPS
Receive Array". The reference passes unfiltered, so the output is never louder than it.
"""

from dataclasses import replace

import numpy as np

from ..maths.fir import response
from ..maths.metrics import decibels
from ..maths.types import ComplexArray, IndexArray
from ..subspace.prediction import SpaceTime, predict_last
from .base import Estimate, SignalModel, Window
from .filters import FilterSteering, noise_of, on_all
from .power_inversion import PowerInversion
from .verdict import Verdict

MOST_KEPT = 65536  # samples of a window; more would deepen no null

_NO_NULL = 1.25  # the reference's power over the beam's
_REMOVING_NOTHING = (
    "Power inversion is nulling nothing, so the output is about the reference antenna alone. If an "
    "interferer is on the air, check that the channels share a clock and are not outnumbered."
)


class InversionInBands(PowerInversion, FilterSteering):
    _heard: SpaceTime | None = None
    _usable = np.empty(0, np.intp)

    def estimate(self, window: Window) -> Estimate:
        flat, usable, size = super().estimate(window), window.usable, len(self.response)
        (self._antenna,), n_bands = flat.include, len(self.band_offsets_hz)
        assert window.samples is not None
        heard = SpaceTime.of([window.samples[usable]], n_bands - 2)
        if self._heard and np.array_equal(usable, self._usable):
            heard.blend(self._heard, window.snapshots / window.samples.shape[1] - 1)
        self._heard, self._usable = heard, usable
        matrices = heard.whitener(reach=heard.reach // 2).covariances(n_bands)
        noise = noise_of(matrices, usable, size)
        matrices, vectors = on_all(matrices, usable, size), flat.vectors
        return Estimate(
            vectors,
            include=flat.include,
            # Of the flat warnings, only that of a failed reference holds.
            warnings=flat.warnings[: self._antenna != self._reference],
            matrices=matrices,
            reading=SignalModel(matrices, vectors, np.zeros((n_bands, 1)), noise, heard.count),
        )

    def weights_on(self, antennas: IndexArray) -> tuple[ComplexArray, float]:
        """What the others predict of the reference is taken from it. Short lags come first."""
        assert self._heard
        rows, size = np.searchsorted(self._usable, antennas), len(antennas)
        products = self._heard.on(rows, self.settings.loading)
        middle, own = len(products) // 2, int(np.flatnonzero(antennas == self._antenna)[0])
        lags = np.argsort(abs(np.arange(len(products)) - middle), kind="stable")
        others = (lags[:, None] * size + np.delete(np.arange(size), own)).ravel()
        order = np.append(others, middle * size + own)
        matrix = products.reshape(len(products) * size, -1)[np.ix_(order, order)]
        predictor, error = predict_last(matrix, 1, max(size - 1, 1), self._heard.count)
        taps = np.zeros(len(products) * size, complex)
        taps[others[: predictor.size]], taps[order[-1]] = -predictor[0], 1
        self._removed = float(matrix[-1, -1].real / error[0, 0].real)
        weights = response(taps.reshape(-1, size), len(self.band_offsets_hz), -middle).conj()
        return weights, float(error[0, 0].real)

    def removed_db(self, model: SignalModel, weights: ComplexArray) -> float:
        return float(decibels(self._removed))

    def judge(
        self, model: SignalModel, weights: ComplexArray, usable: IndexArray
    ) -> Verdict | None:
        verdict = super().judge(model, weights, usable)
        assert verdict
        warnings = verdict.warnings + (_REMOVING_NOTHING,) * (self._removed < _NO_NULL)
        return replace(verdict, gain_db=decibels([self._removed]), warnings=warnings)
