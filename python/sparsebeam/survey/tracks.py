"""Follows each spatial signature from band to band.

Few signals share any one band, so there may be more in all than there are antennas: see Yilmaz and
Rickard, "Blind Separation of Speech Mixtures via Time-Frequency Masking". A signature is taken from
the band where it is most alone, and projected out of each band that holds it, as in Mosher and
Leahy, "Source Localization Using Recursively Applied and Projected MUSIC". That lays bare what was
under it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ..maths.types import BoolArray, ComplexArray, FloatArray, IndexArray
from ..subspace.whitening import hermitian

# From the covariance of some signals, its rank and its snapshots to the signatures likely in it.
Unmix = Callable[[ComplexArray, int, float], list[ComplexArray]]

_TURN = 0.15  # the misfit between neighbouring bands that echoes may cause. More joins neighbours
_NEW = 0.25  # of a signature must be left in a band, or an earlier track was this same signal
_VALLEY = 6.0  # a fall and a rise of this much in strength lie between two signals
_LONGEST_GAP = 3  # bands
_MOST_TRACKS = 1000
_LEAKAGE = 2.0  # bands², generously: the window mixes in what the signature is nearby
_MOST_LEAKAGE = 0.1  # of a band's strongest signal. Nearer equals make the signature wander too
_PURITY = 1e-5  # of a band's strongest signal. Receivers' flaws lie below it


@dataclass(frozen=True, eq=False)
class Track:
    bands: IndexArray  # rising, with short gaps
    vectors: ComplexArray  # (bands, M), of unit length
    strengths: FloatArray  # (bands,): over one channel's noise, summed over the channels
    errors: FloatArray  # (bands,): the share of each vector that is expected to be noise
    is_alone: BoolArray  # (bands,): nothing else is there, so the vector is surely its own
    is_mixed: bool  # its vectors may blend signals that share all their bands


class _Fit(NamedTuple):
    vector: ComplexArray
    strength: float
    error: float


class Tracker:
    """matrices (bands, M, M) are over the noise. Less than `least` of strength is no signal."""

    def __init__(self, matrices: ComplexArray, snapshots: FloatArray, least: FloatArray) -> None:
        values, vectors = np.linalg.eigh(matrices)
        self._size, self._snapshots = matrices.shape[-1], snapshots
        # Where two stations meet, the signature jumps. Only a lasting turn is of echoes.
        # As a row: SciPy 1.15's median of a short 1-D array writes past its end.
        turns = maximum_filter1d(median_filter(_turns(vectors[..., -1])[None], (1, 9))[0], 9)
        leaks = np.clip(_LEAKAGE * turns, _PURITY, _MOST_LEAKAGE) * values[:, -1]
        self._least = np.maximum(least, leaks)
        self._slack = _TURN + 3 * turns * (values[:, -2] < _MOST_LEAKAGE * values[:, -1])
        # What no track has taken yet, the strongest first.
        self._vectors = vectors[..., ::-1].copy()
        self._strengths = values[:, ::-1] - 1
        self._strengths[self._strengths < self._least[:, None]] = 0
        self._heard = self._vectors * self._strengths[:, None] @ hermitian(self._vectors)
        self._is_single = self._strengths[:, 1] == 0
        self._taken = np.zeros_like(matrices)  # projects onto the tracks' vectors
        self._n_taken = np.zeros(len(matrices), int)
        self._is_blended = np.zeros(len(matrices), bool)

    def tracks(self, least_peak: float, unmix: Unmix | None) -> Iterator[Track]:
        for _ in range(_MOST_TRACKS):
            first, second = self._strengths[:, :2].T
            is_shared = (second > 0) | (self._n_taken > 0)
            dominance = (first > least_peak) * first / (1 + second) * np.where(is_shared, 1e-9, 1)
            if not dominance.any():
                return
            seed = int(dominance.argmax())
            vector, is_resolved = self._vectors[seed, :, 0], True
            if is_shared[seed]:
                vector, is_resolved = self._among_others(seed, unmix)
            blends = not is_resolved and first[seed] < 10 * second[seed]
            is_mixed = blends or (not is_resolved and bool(self._is_blended[seed]))
            track = self._followed(seed, vector, bool(is_mixed))
            self._project_out(track)
            self._is_blended[track.bands] |= blends
            yield track

    def _among_others(self, seed: int, unmix: Unmix | None) -> tuple[ComplexArray, bool]:
        """A signature in a band that several signals share, and whether `unmix` gave it."""
        ranks = np.count_nonzero(self._strengths, axis=1)
        rank, left = ranks[seed], self._vectors[..., : ranks[seed]]
        shared = (abs(hermitian(left[seed]) @ left) ** 2).sum(axis=(1, 2))
        alike = (ranks == rank) & (self._n_taken == self._n_taken[seed]) & (shared > rank - _TURN)
        heard, snapshots = self._heard[alike].mean(axis=0), float(self._snapshots[alike].sum())
        waves = unmix(heard, int(rank + self._n_taken[seed]), snapshots) if unmix else []
        # What the channels share with a beam that nulls the earlier tracks.
        guess = heard @ self._vectors[seed, :, 0]
        guess /= np.linalg.norm(guess)
        if self._n_taken[seed]:
            waves.sort(key=lambda wave: -abs(np.vdot(wave, guess)))
        for wave in waves:
            if self._fit(seed, wave, 0, _NEW / 10):
                return wave, True
        return guess if self._fit(seed, guess, 0, 1e-6) else self._vectors[seed, :, 0], False

    def _new_share(self, band: int, vector: ComplexArray) -> float:
        return float(1 - np.vdot(vector, self._taken[band] @ vector).real)

    def _fit(self, band: int, vector: ComplexArray, error: float, least_new: float) -> _Fit | None:
        """The nearest vector that the band holds, if one is near."""
        if not (rank := np.count_nonzero(self._strengths[band])):
            return None
        basis, strengths = self._vectors[band, :, :rank], self._strengths[band, :rank]
        old, parts = self._taken[band] @ vector, vector @ basis.conj()
        shares, new = abs(parts) ** 2, 1 - np.vdot(old, old).real
        if new < least_new or (inside := shares.sum()) < 0.4 * new:
            return None
        seen = inside / (shares @ (1 / strengths))
        own_error = (self._size - 1) * (1 + seen) / seen**2 / self._snapshots[band]
        if 1 - inside / new > self._slack[band] + 3 * (error + own_error):
            return None
        return _Fit(old + basis @ parts * np.sqrt(new / inside), seen / new, own_error)

    def _followed(self, seed: int, start: ComplexArray, is_mixed: bool) -> Track:
        found: dict[int, _Fit] = {}
        least_new = min(_NEW, self._new_share(seed, start) / 2)
        for way in (range(seed, len(self._strengths)), range(seed, -1, -1)):
            vector, error, last, peak, dip = start, 0.0, seed, 0.0, 0.0
            for band in way:
                if abs(band - last) > _LONGEST_GAP + 1:
                    break
                if fit := self._fit(band, vector, error, least_new):
                    # Under another signal its vector cannot be followed into a neighbour's band.
                    if self._n_taken[seed] and _VALLEY * dip < min(peak, fit.strength):
                        break
                    dip = fit.strength if fit.strength > peak else min(dip, fit.strength)
                    found[band], last, peak = fit, band, max(peak, fit.strength)
                    trust = 1 / (1 + fit.error / 0.01)  # a noisy band moves it little
                    vector = vector + trust * (fit.vector - vector)
                    vector, error = vector / np.linalg.norm(vector), trust * fit.error
        bands = sorted(found)
        vectors, strengths, errors = map(np.array, zip(*(found[b] for b in bands), strict=True))
        return Track(np.array(bands), vectors, strengths, errors, self._is_single[bands], is_mixed)

    def _project_out(self, track: Track) -> None:
        bands, columns = track.bands, track.vectors[:, :, None]
        new = columns - self._taken[bands] @ columns
        self._taken[bands] += new @ hermitian(new) / (hermitian(new) @ new).real
        self._n_taken[bands] += 1
        outside = np.eye(self._size) - self._taken[bands]
        values, vectors = np.linalg.eigh(outside @ self._heard[bands] @ outside)
        leaks = maximum_filter1d(_LEAKAGE * _turns(track.vectors) * track.strengths, 5)
        self._least[bands] = np.maximum(self._least[bands], leaks)
        self._vectors[bands] = vectors[..., ::-1]
        self._strengths[bands] = (values * (values > self._least[bands, None]))[:, ::-1]


def _turns(vectors: ComplexArray) -> FloatArray:
    """The misfit of each unit vector to the one before."""
    return np.r_[0, 1 - abs((vectors[1:] * vectors[:-1].conj()).sum(axis=1)) ** 2]
