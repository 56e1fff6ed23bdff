"""The ways of steering that start from a rough vector and correct it from the data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...settings.beam import BeamSettings
from ...solver.mismatch import tolerated_mismatch
from ..base import Estimate, Steering, Window
from ..pointing import Sector
from .prior import Prior
from .narrowband import FlatFit, learn_narrowband
from .signature import Signature
from .wideband import BandsFit, learn_wideband


class Learner(Steering):
    """Subclasses write `nominal_on`, and `sectors` if they know a direction."""

    least_match = 0.25  # rooms leave a squared cosine of 0.33 and up with a plane wave

    def __init__(self, settings: BeamSettings, band_offsets_hz: Sequence[float] = (0.0,)) -> None:
        super().__init__(settings, band_offsets_hz)
        self._flat_fit: FlatFit | None = None
        self._bands_fit: BandsFit | None = None
        positions = np.array([array.positions_wavelengths for array in self.arrays])
        self._positions = positions - positions.mean(axis=1, keepdims=True)

    @property
    def sectors(self) -> Sequence[Sector | None]:
        return [None] * self.settings.n_beams

    def take_over_from(self, earlier: Steering) -> None:
        if isinstance(earlier, Learner) and np.array_equal(earlier.nominal, self.nominal):
            self._flat_fit = earlier._flat_fit

    def estimate(self, window: Window) -> Estimate:
        if len(window.usable) < 2 or not self.nominal[:, :, window.usable].any(axis=2).all():
            return super().estimate(window)
        if not (learnt := self._learn(window)):
            self._flat_fit = self._bands_fit = None
            return super().estimate(window)
        estimate = self.located(learnt.estimate, learnt.signatures)
        if self.settings.robust:
            return estimate
        # The paper's method, judged by what was learnt.
        return replace(estimate, vectors=self.nominal, mismatch=0, matrices=None, dc=None, rms=None)

    def located(self, estimate: Estimate, signatures: Sequence[Signature]) -> Estimate:
        """The estimate with each source's direction, for a subclass that has directions."""
        return estimate

    def _learn(self, window: Window) -> FlatFit | BandsFit | None:
        """None if rounding has spoilt it, as it can with no noise or very few samples."""
        learnt: FlatFit | BandsFit
        try:
            with np.errstate(all="ignore"):
                if len(self.arrays) == 1:
                    learnt = self._flat_fit = learn_narrowband(self._prior, window, self._flat_fit)
                else:
                    learnt = self._bands_fit = learn_wideband(
                        self._prior, window, self._bands_fit
                    )
        except np.linalg.LinAlgError:
            return None
        reading = learnt.estimate.reading
        numbers = learnt.estimate.vectors, *((reading.powers, reading.leak) if reading else ())
        return learnt if all(np.isfinite(values).all() for values in numbers) else None

    @property
    def _prior(self) -> Prior:
        settings = self.settings
        return Prior(
            self.nominal,
            self.sectors,
            self._positions if settings.array.is_placed else None,
            self.response,
            self.channel_gain,
            tolerated_mismatch(settings.phase_tolerance_deg, settings.gain_tolerance_db),
            self.least_match,
            settings.n_active,
            settings.track,
        )
