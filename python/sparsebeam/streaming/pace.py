"""How often to plan: on every window while the scene changes, and seldom while it does not."""

import math
from dataclasses import replace

import numpy as np

from .. import _native
from ..maths.types import ComplexArray
from ..settings.beam import BeamSettings
from .estimator import Covariance

_SETTLING = 8  # plans in a row after a change: what is learnt of the wanted signal grows with them
_LONGEST_WAIT, _LONGEST_WAIT_SAMPLES = 128, 2**19  # in windows, and in samples if that is fewer
_MOST_KEPT = 2**15  # entries of covariances that wait to be averaged
_FEWEST_AN_ANTENNA = 8  # snapshots. With fewer, chance hides any change
_ROUNDING = 1e-7  # of single-precision sums, over the largest eigenvalue
_STRONG = 10.0  # an eigenvalue that is no noise, over the smallest
_FALSE_ALARMS = 1e-3  # a window
_SOURCES_COHERENT = 0.25  # narrow signals are often somewhat correlated by chance
_LEVEL_STEP = 0.3  # the logarithm of a change in power that matters


class Pace:
    """Show it each covariance with `see`. While `due`, plan on what `take` gives.

    It counts windows and reads no clock, so the same windows give the same plans.
    """

    def __init__(self) -> None:
        self.restart()

    @property
    def due(self) -> bool:
        return self.hurried or self._waited >= self._wait

    @property
    def hurried(self) -> bool:
        """Whether every window should be planned."""
        return self._eager > 0 or self._always

    @property
    def has_settled(self) -> bool:
        """Whether the first few plans with these settings are over."""
        return self._n_plans > _SETTLING and not self._always

    def restart(self) -> None:
        self._settings: BeamSettings | None = None
        self._yardstick: _Yardstick | None = None
        self._planned: Covariance | None = None
        self._unplanned: list[Covariance] = []
        self._always, self._n_plans = False, 0
        self.hurry()

    def hurry(self) -> None:
        self._eager, self._wait, self._waited = _SETTLING, 1, 0

    def see(self, covariance: Covariance, settings: BeamSettings) -> bool:
        """Returns whether it differs from the last that was planned."""
        if settings is not self._settings:
            self.restart()
            self._settings, self._always = settings, settings.track or not settings.hysteresis_db
        if self._planned and not self._always:
            self._yardstick = self._yardstick or _Yardstick(self._planned)
        changed = not (self._yardstick and self._yardstick.fits(covariance))
        if changed:
            self.hurry()
        # With forgetting, or from a message, it may hold earlier windows already. With pulses, an
        # average would hold a source that the newest samples lack, and mislead the steering.
        if self.hurried or covariance.snapshots != covariance.window or len(covariance.remembered):
            self._unplanned.clear()
        elif len(self._unplanned) * covariance.matrices.size > _MOST_KEPT:
            self._unplanned = [_average(self._unplanned)]
        self._unplanned.append(covariance)
        self._waited += 1
        return changed

    def take(self) -> Covariance:
        """The newest covariance, averaged with the like ones since the last plan."""
        covariance = _average(self._unplanned)
        if self._eager:
            self._eager -= 1
        else:
            longest = max(_LONGEST_WAIT_SAMPLES // (covariance.window or 1), 4)
            self._wait = min(2 * self._wait, _LONGEST_WAIT, longest)
        self._planned, self._yardstick, self._unplanned = covariance, None, []
        self._waited, self._n_plans = 0, self._n_plans + 1
        return covariance


class _Yardstick:
    """Tells whether a covariance differs from one by more than chance.

    In this one's eigenvectors, scaled to unit power, the same scene gives nearly I.
    """

    def __init__(self, covariance: Covariance) -> None:
        self._covariance = covariance
        matrices = _with_pulses(covariance.matrices, covariance.remembered)
        powers, vectors = np.linalg.eigh(matrices)
        floor = max(_ROUNDING * powers.max(), np.finfo(float).tiny)
        powers = abs(powers) + floor
        self._right = vectors / np.sqrt(powers)[:, None]
        self._left = np.ascontiguousarray(self._right.conj().swapaxes(1, 2))
        # What the floor and the pulses add to any covariance.
        added = _with_pulses(floor * np.eye(powers.shape[1])[None], covariance.remembered)
        self._added = self._left @ added @ self._right
        strong = powers > _STRONG * powers[:, :1]
        with_noise = np.tril(~(strong[:, :, None] & strong[:, None]), -1)
        # Those pairs' coherences add up like a chi-squared variable, which seldom passes this.
        count, odds = with_noise.sum(axis=(1, 2)), math.log(len(powers) / _FALSE_ALARMS)
        self._shares = with_noise / (count + np.sqrt(2 * odds * count) + odds)[:, None, None]

    def fits(self, new: Covariance) -> bool:
        old = self._covariance
        n_bands, size, _ = new.matrices.shape
        n_old, n_new = (old.snapshots or 0) / n_bands, (new.snapshots or 0) / n_bands
        fewest = min(n_old, n_new)
        if fewest < _FEWEST_AN_ANTENNA * size or not _same_circumstances(old, new):
            return False
        whitened = self._left @ new.matrices @ self._right + self._added
        lowest, highest, with_noise, between_sources = _native.misfit(whitened, self._shares)
        step = math.exp(_LEVEL_STEP + 3 * math.sqrt(size / fewest))
        chance = (1 / n_old + 1 / n_new) * (fewest / (fewest - size)) ** 2
        return (
            1 / step < lowest <= highest < step
            and with_noise <= chance
            and between_sources < _SOURCES_COHERENT + 8 * chance
        )


def _same_circumstances(old: Covariance, new: Covariance) -> bool:
    same_pulses = len(old.remembered) == len(new.remembered)
    return same_pulses and (old.faults, old.freq_hz) == (new.faults, new.freq_hz)


def _with_pulses(matrices: ComplexArray, remembered: ComplexArray) -> ComplexArray:
    """With remembered interferers so strong that their coming and going makes no difference."""
    return matrices + 8 * remembered.T @ remembered.conj() if len(remembered) else matrices


def _average(covariances: list[Covariance]) -> Covariance:
    if len(covariances) == 1:
        return covariances[0]
    counts = np.array([covariance.snapshots for covariance in covariances])
    shares = counts / counts.sum()
    means = [covariance.mean for covariance in covariances if covariance.mean is not None]
    return replace(
        covariances[-1],
        matrices=np.tensordot(shares, np.array([each.matrices for each in covariances]), 1),
        snapshots=int(counts.sum()),
        mean=shares @ means if len(means) == len(shares) else None,
    )
