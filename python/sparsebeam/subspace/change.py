"""The one test of whether a scene has changed, and the running average that it guards."""

import math
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from .. import _native
from ..maths.types import BoolArray, ComplexArray, FloatArray
from .count import STRONG, shows_sources
from .covariance import Covariance, Series, average
from .whitening import ROUNDING, Whitening, hermitian

LONGEST_RUN = 16  # covariances that a running average remembers

# Changes of level, as logarithms: one that calls for new weights, and one that spoils an average.
_WORTH_A_PLAN, _SPOILS_AN_AVERAGE = 0.3, 0.1
_FALSE_ALARMS = 1e-3  # a window
_PULSE_MARGIN = 8  # a remembered interferer's coming and going then changes its level by an eighth


class ChangeDetector:
    """Tells whether a covariance differs from one by more than chance.

    Whitened by this one, the same scene gives nearly I. This is Nagao's test of that, except that
    the levels and the coherence of strong sources are given slack: narrow signals scatter more than
    their count of samples says, and weights do not depend on them much.
    """

    def __init__(self, reference: Covariance) -> None:
        self._reference = reference
        size, pulses = reference.matrices.shape[-1], reference.remembered
        floor = ROUNDING * reference.matrices.trace(0, 1, 2).real.max()
        added = floor * np.eye(size) + (pulses.size and _PULSE_MARGIN * pulses.T @ pulses.conj())
        whitening = Whitening(reference.matrices + added, ROUNDING / 100)
        self._left, self._right = whitening.whiten.copy(), hermitian(whitening.whiten).copy()
        self._added = self._left @ added @ self._right
        strong = whitening.powers > STRONG * whitening.powers[:, :1]
        with_noise = _below_diagonal(size) & ~(strong[:, :, None] & strong[:, None])
        # Those pairs' coherences add up like a chi-squared variable, which seldom passes this.
        count, odds = with_noise.sum(axis=(1, 2)), math.log(len(strong) / _FALSE_ALARMS)
        self._shares = with_noise / (count + np.sqrt(2 * odds * count) + odds)[:, None, None]

    def is_same(self, new: Covariance, slack: float = _WORTH_A_PLAN) -> bool:
        if not same_circumstances(self._reference, new):
            return False
        return self._all_fit(new.matrices, self._shares, new.snapshots or 0, slack)

    def all_same(self, series: Series) -> bool:
        """Whether `is_same` holds for every window."""
        if not self._is_plain:
            return False
        shares = self._shares[None].repeat(len(series.matrices), axis=0)
        return self._all_fit(series.matrices, shares, series.window, _WORTH_A_PLAN)

    @cached_property
    def _is_plain(self) -> bool:
        """Whether it has no faults, pulses or cue, like the windows of a Series."""
        return same_circumstances(self._reference, Covariance(self._reference.matrices))

    def _all_fit(
        self, matrices: ComplexArray, shares: FloatArray, snapshots: int, slack: float
    ) -> bool:
        n_bands, size, _ = self._shares.shape
        n_old, n_new = (self._reference.snapshots or 0) / n_bands, snapshots / n_bands
        fewest = min(n_old, n_new)
        if not shows_sources(fewest, size):
            return False
        whitened = self._left @ matrices @ self._right + self._added
        lowest, highest, with_noise, between_sources = _native.misfit(
            whitened.reshape(-1, size, size), shares.reshape(-1, size, size)
        )
        step = math.exp(slack + 3 * math.sqrt(size / fewest))
        chance = (1 / n_old + 1 / n_new) * (fewest / (fewest - size)) ** 2
        return (
            1 / step < lowest <= highest < step
            and with_noise <= chance
            and between_sources < 2.8 * slack**2 + 8 * chance
        )


@cache
def _below_diagonal(size: int) -> BoolArray:
    return np.tri(size, k=-1, dtype=bool)


def same_circumstances(old: Covariance, new: Covariance) -> bool:
    same_pulses = len(old.remembered) == len(new.remembered)
    return same_pulses and (old.faults, old.freq_hz, old.cue) == (new.faults, new.freq_hz, new.cue)


def continued(past: Covariance, new: Covariance) -> Covariance:
    """The running average with one more covariance of its scene."""
    kept = min(past.n_snapshots, (LONGEST_RUN - 1) * new.n_snapshots)
    return average([past, replace(new, run=past.run + 1)], [kept, new.n_snapshots])


def followed(past: Covariance, new: Covariance) -> Covariance:
    """As `continued`, or new alone if it hears something else."""
    return continued(past, new) if ChangeDetector(past).is_same(new, _SPOILS_AN_AVERAGE) else new
