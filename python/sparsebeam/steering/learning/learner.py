"""The ways of steering that start from a rough vector and correct it from the data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...maths.types import ComplexArray, IndexArray
from ..base import Estimate, SignalModel, Steering, Window
from ..verdict import UNKNOWN, Verdict
from .band_choice import as_flat, in_every_band, is_narrow, leaves_only_noise
from .narrowband import FlatFit, learn_narrowband
from .prior import Prior, is_due_for_review
from .signature import Signature
from .wideband import UNSURE, BandsFit, learn_wideband


class Learner(Prior):
    _flat_fit: FlatFit | None = None
    _bands_fit: BandsFit | None = None
    _whole_band: "Learner | None" = None  # for one in bands: the same, with one band
    _is_unsure = False

    def take_over_from(self, earlier: Steering) -> None:
        if isinstance(earlier, Learner) and np.array_equal(earlier.nominal, self.nominal):
            self._flat_fit = earlier._flat_fit
            if earlier._whole_band:
                self._whole_band = type(self)(self.settings)
                self._whole_band.take_over_from(earlier._whole_band)

    def estimate(self, window: Window) -> Estimate:
        self._is_unsure = False
        if len(window.usable) < 2 or not self.nominal[:, :, window.usable].any(axis=2).all():
            return super().estimate(window)
        if not (learnt := self._learn(window)):
            self._flat_fit = self._bands_fit = None
            return super().estimate(window)
        estimate = self.located(learnt.estimate, learnt.signatures)
        self._is_unsure = UNSURE in estimate.warnings
        if self.settings.robust:
            return estimate
        # The paper's method, judged by what was learnt.
        return replace(estimate, vectors=self.nominal, mismatch=0, matrices=None, dc=None, rms=None)

    def judge(
        self, model: SignalModel, weights: ComplexArray, usable: IndexArray
    ) -> Verdict | None:
        verdict = super().judge(model, weights, usable)
        if verdict and self._is_unsure:
            return replace(verdict, sinr_state=(UNKNOWN,) * len(verdict.sinr_db))
        return verdict

    def located(self, estimate: Estimate, signatures: Sequence[Signature]) -> Estimate:
        """The estimate with each source's direction, for a subclass that has directions."""
        return estimate

    def _learn(self, window: Window) -> FlatFit | BandsFit | None:
        """None if rounding has spoilt it, as it can with no noise or very few samples."""
        learnt: FlatFit | BandsFit
        try:
            with np.errstate(all="ignore"):
                if len(self.arrays) == 1:
                    learnt = self._flat_fit = learn_narrowband(self, window, self._flat_fit)
                elif flat := self._flat_if_enough(window):
                    learnt, self._bands_fit = flat, None
                else:
                    learnt = self._bands_fit = learn_wideband(self, window, self._bands_fit)
        except np.linalg.LinAlgError:
            return None
        reading = learnt.estimate.reading
        numbers = learnt.estimate.vectors, *((reading.powers, reading.leak) if reading else ())
        return learnt if all(np.isfinite(values).all() for values in numbers) else None

    def _flat_if_enough(self, window: Window) -> FlatFit | None:
        if not (self.settings.robust and is_narrow(self)):
            return None
        whole = self._whole_band = self._whole_band or type(self)(self.settings)
        whole.nominal = self.nominal[[len(self.nominal) // 2]]  # it may have been tracked
        fit = whole._learn(as_flat(window))
        if not isinstance(fit, FlatFit):
            return None
        is_known = self._bands_fit is None and not is_due_for_review(fit.average.run)
        if not leaves_only_noise(fit.estimate, window, self.settings.n_active, is_known):
            return None
        whole.located(fit.estimate, fit.signatures)
        return replace(fit, estimate=in_every_band(fit.estimate, len(self.nominal)))
