"""When each signal is on, and its spectrum while it is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv

from ..maths.types import ComplexArray, FloatArray, Samples
from .lobes import Lobe
from .spectrogram import FRAMES_IN_A_TILE, frame_powers

_FALSE_ALARM = 1e-7  # in each tile
_TWO_CLUSTERS = 0.8  # of the variance lies between them. Rayleigh fading gives about 0.6
_DEEPEST_FADE = 0.01  # of its usual power. Below that a signal is off, and others leak in


@dataclass(frozen=True, eq=False)
class Airtime:
    on: FloatArray  # (tiles,): the share of each for which it is on
    strengths: FloatArray  # in each of the lobe's bands, while it is on


class _Listener:
    """A beam in each of a signal's bands, which nulls the others there."""

    def __init__(self, lobe: Lobe, matrices: ComplexArray, noise: FloatArray) -> None:
        values, axes = np.linalg.eigh(matrices[lobe.bands])
        parts = np.einsum("bmk,bm->bk", axes.conj(), lobe.vectors)
        weights = np.einsum("bmk,bk->bm", axes, parts / np.maximum(values, 2))
        weights /= (weights * lobe.vectors.conj()).sum(axis=1, keepdims=True)
        # A mixture has no one signature, so all the channels' power is taken.
        beams = np.eye(len(noise.T)) + np.zeros_like(axes) if lobe.is_mixed else weights[:, None]
        self._bands, self._floors = lobe.bands, (abs(beams) ** 2).sum(axis=(1, 2))
        self._rows = (beams.conj() / np.sqrt(noise[lobe.bands, None])).astype(np.complex64)

        # Each band counts as far as the signal stands out in it.
        self._emphasis = lobe.strengths / (lobe.strengths + self._floors) / self._floors
        floors = self._emphasis * self._floors
        freedom = 0.8 * FRAMES_IN_A_TILE * max(floors.sum() ** 2 / (floors @ floors) / 2, 1)
        by_chance = floors.sum() * (gammainccinv(freedom, _FALSE_ALARM) / freedom - 1)
        self._usual = self._emphasis @ lobe.strengths
        self._threshold = max(min(by_chance, self._usual / 2), _DEEPEST_FADE * self._usual)
        self._levels: list[FloatArray] = []
        self._sums, self._expected = np.zeros(len(lobe.bands)), lobe.strengths

    def hear(self, block: Samples) -> None:
        beams = self._rows @ block.reshape(*block.shape[:2], -1)[self._bands]
        powers = frame_powers(beams.reshape(len(beams), -1, *block.shape[2:])).sum(axis=1)
        powers = powers - self._floors[:, None]
        levels = self._emphasis @ powers
        self._levels.append(levels)
        self._sums += powers @ (levels > self._threshold)

    def airtime(self) -> Airtime:
        levels = np.concatenate(self._levels)
        is_on = levels > self._threshold
        if not is_on.any():
            return Airtime(np.zeros(len(levels)), self._expected)
        is_on &= levels > _leakage_limit(levels[is_on])
        around = np.pad(is_on, 1, "edge")
        is_inner = is_on & around[:-2] & around[2:]
        full = np.median(levels[is_inner]) if is_inner.any() else levels.max()
        on = np.where(is_inner, 1, is_on * np.minimum(levels / full, 1))
        return Airtime(on, np.maximum(self._sums / on.sum(), 1e-9))


def _leakage_limit(levels: FloatArray) -> float:
    """The level between two far-apart clusters, or 0. The lower is of other signals, leaking in.

    See Otsu, "A Threshold Selection Method from Gray-Level Histograms".
    """
    logs = np.sort(np.log(levels))
    if len(logs) < 4:
        return 0.0
    n_low = np.arange(1, len(logs))
    low = np.cumsum(logs)[:-1] / n_low
    high = (logs.sum() - low * n_low) / (len(logs) - n_low)
    between = (high - low) ** 2 * n_low * (len(logs) - n_low) / len(logs) ** 2
    best = between.argmax()
    is_split = between[best] > _TWO_CLUSTERS * logs.var() and high[best] - low[best] > np.log(10)
    return float(np.exp((low[best] + high[best]) / 2)) if is_split else 0.0


def airtimes(
    lobes: Sequence[Lobe], matrices: ComplexArray, noise: FloatArray, blocks: Iterable[Samples]
) -> list[Airtime]:
    """matrices are over the noise, and hold every signal."""
    listeners = [_Listener(lobe, matrices, noise) for lobe in lobes]
    for block in blocks if lobes else ():
        for listener in listeners:
            listener.hear(block)
    return [listener.airtime() for listener in listeners]
