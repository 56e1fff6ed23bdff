"""Cuts tracks into signals.

One track may hold several signals, since stations can share a mast. One signal may have many lobes,
as a tone's sidebands and a square pulse's sidelobes are.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from ..maths.types import BoolArray, ComplexArray, FloatArray, IndexArray
from .tracks import Track

_VALLEY_DB = 8.0  # parts two signals. Less would cut one at the ripples of its spectrum
_TURNING = 0.005  # the spread of a signature that late echoes turn from band to band
_SAME = 0.02  # the misfit between two signatures of one transmitter
LINE_BANDS = 4  # the width of a steady tone
_LINE_SPACING = 12  # bands: tones this near, from one place, are one signal's
SIDELOBE = 0.1  # of the main lobe's peak, at most
_BY_BAND = "bands", "vectors", "strengths", "errors", "is_alone"
_OCCUPIED = 0.99  # of the power lies within the bandwidth, as the ITU defines it


@dataclass(frozen=True, eq=False)
class Lobe:
    bands: IndexArray
    vectors: ComplexArray
    strengths: FloatArray
    errors: FloatArray
    is_alone: BoolArray
    is_mixed: bool

    @classmethod
    def joined(cls, a: "Lobe", b: "Lobe") -> "Lobe":
        """Where both have a band, a's is kept."""
        kept = np.unique(np.r_[a.bands, b.bands], return_index=True)[1]
        both = {name: np.concatenate([getattr(a, name), getattr(b, name)]) for name in _BY_BAND}
        return replace(a, **{name: values[kept] for name, values in both.items()})

    @cached_property
    def peak(self) -> float:
        return float(self.strengths.max())

    @cached_property
    def core(self) -> tuple[int, int]:
        """The first and last bands that are near the peak."""
        strong = self.bands[self.strengths > self.peak * 10 ** (-_VALLEY_DB / 10)]
        return int(strong[0]), int(strong[-1])

    @property
    def width(self) -> int:
        return self.core[1] - self.core[0] + 1

    @cached_property
    def matrix(self) -> ComplexArray:
        """Its covariance, summed over its bands."""
        return self.vectors.T * self.strengths @ self.vectors.conj()

    @cached_property
    def signature(self) -> ComplexArray:
        return np.linalg.eigh(self.matrix)[1][:, -1]

    @cached_property
    def spread(self) -> float:
        """The share of its power that one signature leaves out, beyond what noise would."""
        vectors, strengths = self.vectors, self.strengths * self.is_alone
        kept = np.linalg.eigvalsh(vectors.T * strengths @ vectors.conj())[-1]
        return float((strengths.sum() - kept - 2 * self.errors @ strengths) / self.strengths.sum())

    @cached_property
    def error(self) -> float:
        """Of the signature. Neighbouring bands are not independent."""
        return float(min(2 / (1 / self.errors).sum(), self.errors.min()))

    def gap_to(self, other: "Lobe") -> int:
        return max(self.core[0] - other.core[1], other.core[0] - self.core[1]) - 1

    def is_like(self, other: "Lobe", misfit: float = _SAME) -> bool:
        shared = abs(np.vdot(self.signature, other.signature)) ** 2
        return bool(1 - shared < misfit + 4 * (self.error + other.error))


def lobes_on(tracks: Iterable[Track], least_peak: float) -> list[Lobe]:
    """The strongest first. Those that are one signal's are joined, but for its sidelobes."""
    lobes = [lobe for track in tracks for lobe in _lobes_of(track) if lobe.peak > least_peak]
    return _joined(lobes)


def _joined(lobes: list[Lobe]) -> list[Lobe]:
    groups: list[list[Lobe]] = []
    for lobe in sorted(lobes, key=lambda lobe: lobe.core):
        group = next((g for g in groups[::-1] if _are_one_signal(g[-1], lobe)), None)
        if group is None:
            groups.append([lobe])
        else:
            group.append(lobe)
    wholes = sorted(map(_whole, groups), key=lambda lobe: -lobe.peak)
    # Once joined, a signal is wider, and so reaches over wider fades.
    return wholes if len(wholes) == len(lobes) else _joined(wholes)


def occupied(bands: IndexArray, powers: FloatArray) -> tuple[float, float, float]:
    """The lower edge, the centre and the upper edge, in bands."""
    shares = np.r_[0, np.cumsum(powers)] / powers.sum()
    edges = []
    for share in (1 - _OCCUPIED) / 2, (1 + _OCCUPIED) / 2:
        n = int(np.searchsorted(shares, share)) - 1
        edges.append(bands[n] - 0.5 + (share - shares[n]) / (shares[n + 1] - shares[n]))
    low, high = edges
    # The centroid finds a carrier best, unless echoes have tilted the spectrum.
    centroid, middle = powers @ bands / powers.sum(), (low + high) / 2
    return low, centroid if abs(centroid - middle) < 0.5 + 0.05 * (high - low) else middle, high


def _lobes_of(track: Track) -> Iterator[Lobe]:
    first = track.bands[0]
    profile = np.zeros(track.bands[-1] - first + 1)
    profile[track.bands - first] = track.strengths
    valleys = find_peaks(-10 * np.log10(1 + profile), prominence=_VALLEY_DB)[0]
    cuts = np.searchsorted(track.bands, first + valleys)
    for start, stop in pairwise(np.unique([0, *cuts, len(track.bands)])):
        parts = {name: getattr(track, name)[start:stop] for name in _BY_BAND}
        yield Lobe(**parts, is_mixed=track.is_mixed)


def _whole(group: list[Lobe]) -> Lobe:
    whole, *others = sorted(group, key=lambda lobe: -lobe.peak)
    for other in others:
        whole = Lobe.joined(whole, other)
    return whole


def _are_one_signal(lower: Lobe, upper: Lobe) -> bool:
    gap, widths = lower.gap_to(upper), (lower.width, upper.width)
    if min(widths) <= LINE_BANDS:
        return gap <= (_LINE_SPACING if max(widths) <= 2 * LINE_BANDS else 2) and lower.is_like(
            upper
        )
    if not SIDELOBE < lower.peak / upper.peak < 1 / SIDELOBE:
        return False
    if lower.is_like(upper):
        return gap <= np.clip(_LINE_SPACING, 0.1 * max(widths), 0.3 * max(widths))  # a missing tone
    # Late echoes turn a signature as they will, and fade some of its bands.
    least, most = sorted((lower.spread, upper.spread))
    has_echoes = least > _TURNING or (most > _TURNING and lower.is_like(upper, 20 * _SAME))
    return has_echoes and -0.5 * min(widths) < gap < 0.3 * max(widths)
