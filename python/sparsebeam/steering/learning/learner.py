"""The ways of steering that start from a rough vector and correct it from the data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base import Estimate, Steering, Window
from .narrowband import FlatFit, learn_narrowband
from .prior import Prior
from .signature import Signature
from .wideband import BandsFit, learn_wideband


class Learner(Prior):
    _flat_fit: FlatFit | None = None
    _bands_fit: BandsFit | None = None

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
                    learnt = self._flat_fit = learn_narrowband(self, window, self._flat_fit)
                else:
                    learnt = self._bands_fit = learn_wideband(self, window, self._bands_fit)
        except np.linalg.LinAlgError:
            return None
        reading = learnt.estimate.reading
        numbers = learnt.estimate.vectors, *((reading.powers, reading.leak) if reading else ())
        return learnt if all(np.isfinite(values).all() for values in numbers) else None
