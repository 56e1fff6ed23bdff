"""Which channels a plan may use."""

import numpy as np

from ..maths.health import CERTAIN_FAULTS, Faults, copies, covariance_faults, faded_channels
from ..maths.types import ComplexArray, FloatArray, IndexArray
from ..settings.beam import BeamSettings
from ..subspace.covariance import Covariance


class ChannelCheck:
    """gain is how strongly each channel should receive."""

    def __init__(self, settings: BeamSettings, covariance: Covariance, gain: FloatArray) -> None:
        self._settings, self._gain = settings, gain
        matrix = _over_bands(covariance.matrices, covariance.n_snapshots)
        self._power = matrix.diagonal().real
        barred = {*settings.exclude, *covariance.unheard}
        faults = covariance_faults(matrix, gain) | covariance.faults
        self.faults: Faults = {m: why for m, why in faults.items() if m not in barred}
        # Suspicion that falls on every channel says more about the signal than the channels.
        if not settings.check_channels or len(self.faults) + len(barred) == len(gain):
            self.faults = {m: why for m, why in self.faults.items() if why in CERTAIN_FAULTS}
        self._barred = barred | set(np.flatnonzero(gain == 0).tolist())
        if settings.check_channels:
            self.drop_copies(covariance)

    def drop_copies(self, covariance: Covariance) -> None:
        for copy, original in copies(covariance.matrices.sum(axis=0), self.left_out).items():
            if copy not in self.left_out:
                self.faults[copy] = f"identical to channel {original}"

    @property
    def left_out(self) -> set[int]:
        return {*self._barred, *self.faults}

    @property
    def usable(self) -> IndexArray:
        return np.array(sorted(set(range(len(self._gain))) - self.left_out), np.intp)

    def distrust_fades(self) -> None:
        """Only the wanted signal's own signature can tell a fade from a bad cable."""
        if self._settings.check_channels and len(usable := self.usable):
            faded = faded_channels(self._power, self._gain, usable)
            if len(usable) - len(faded) >= self._settings.n_active:
                self.faults |= dict.fromkeys(faded, "weak")


def _over_bands(matrices: ComplexArray, snapshots: int) -> ComplexArray:
    """One matrix to judge the channels by. Delays would cancel their coherence in a plain sum."""
    total = matrices.sum(axis=0)
    if len(matrices) == 1:
        return total
    levels = np.sqrt(np.einsum("bii->bi", matrices).real)
    by_chance = 2 * np.sqrt(len(matrices) / snapshots)
    is_clear = abs(matrices) > by_chance * levels[:, :, None] * levels[:, None]
    return np.maximum(abs(total), (abs(matrices) * is_clear).sum(axis=0)).astype(complex)
