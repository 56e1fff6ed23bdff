"""Notices that the scene is no longer the one for which the subset was chosen."""

import numpy as np

from ..maths.mvdr import inner, output_power
from ..maths.types import ComplexArray

_CHANCE = 10.0  # times the output power that estimating the weights adds on average
_WINDOWS_TO_CONFIRM = 2
_MOST_DOUBTS = 2


class Watchdog:
    """Watches the weights, not the output power.

    Output power is mostly wanted signal: it hides a lost null and jumps with every fade. MVDR
    weights do not depend on the wanted signal's power, and hardly on a nulled interferer's.
    """

    def __init__(self) -> None:
        self._reference: ComplexArray | None = None
        self._snapshots = self._strikes = self._doubts = 0
        self._predicted = False

    @property
    def suspects(self) -> bool:
        """Whether it needs the next window's weights, to confirm a change."""
        return 0 < self._strikes < _WINDOWS_TO_CONFIRM

    def expect(self, weights: ComplexArray, snapshots: int) -> None:
        """Check the first windows against a sounding, in case the scene changed during it.

        If soundings keep failing that check, their model does not fit and another will not help.
        """
        self._doubts = self._doubts + 1 if self._predicted and self._strikes else 0
        self._reference = weights if self._doubts < _MOST_DOUBTS else None
        self._snapshots, self._strikes, self._predicted = snapshots, 0, True

    def move_reference(self, step: ComplexArray) -> None:
        if self._reference is not None:
            self._reference = self._reference + step

    def changed(
        self,
        weights: ComplexArray,
        covariance: ComplexArray,
        snapshots: int,
        degrade_db: float,
        mismatch: float,
    ) -> bool:
        """Give it each window's weights. True once they have stayed far from the reference."""
        far = False
        if self._reference is not None and degrade_db:
            step, length = weights - self._reference, inner(weights, weights).real
            margin = 10 ** (degrade_db / 10)
            # A shorter step cannot change the noise gain by the margin, however deep the null.
            turned = inner(step, step).real > (np.sqrt(margin) - 1) ** 2 * length
            noise = np.linalg.eigvalsh(covariance)[0] * length
            chance = _CHANCE * (len(covariance) - 1) / min(snapshots, self._snapshots) + mismatch
            allowed = (margin - 1) * noise + chance * output_power(weights, covariance)
            far = bool((turned & (output_power(step, covariance) > allowed)).any())
        self._strikes = self._strikes + 1 if far else 0
        if self._predicted and not far:
            self._reference, self._snapshots, self._predicted = weights, snapshots, False
        return self._strikes >= _WINDOWS_TO_CONFIRM
