"""The lag between two channels, from whatever they share.

This is Knapp and Carter's "The Generalized Correlation Method for Estimation of Time Delay". Each
channel is whitened first, so that a carrier or DC, which fits every lag, counts for one bin.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..maths.types import FloatArray, Samples
from .measured import UNKNOWN, Measured

SHORTEST = 256  # samples
NEAR = 64  # samples: `tile_coherence` cannot tell lags apart that are closer than this

_FALSE_ALARMS = 1e-8  # a search, if the channels are independent and Gaussian
_BINS = 256  # of the smoothed spectrum that whitens a channel
_CELL = 32  # samples in each step of a power envelope
_DYNAMIC_RANGE = 1e-6  # bins weaker than this hold only rounding and leakage
_ABOVE_NOISE = 2.0  # times the median bin
_AS_GOOD = 0.8  # of the peak: a signal that repeats has several such lags
_LOBE = 0.6  # of the peak: the edge of its lobe, and the height of one that could be the true one
_TILE_BINS, _TILE_FRAMES = NEAR, 8
_NEARBY = 2048  # lags either side of a peak, which it must also stand above


@dataclass(frozen=True, eq=False)
class Correlation:
    """other[n + lag] against reference[n], for each lag from `first` on."""

    first: int
    values: Samples
    peak: int  # the best lag
    score: float  # its power, over the mean that chance gives

    @property
    def is_significant(self) -> bool:
        return self.score > math.log(len(self.values) / _FALSE_ALARMS)

    def at(self, lags: np.ndarray) -> Samples:
        """0 outside the search."""
        index = lags - self.first
        inside = (index >= 0) & (index < len(self.values))
        return self.values[index * inside] * inside

    def delay_near(self, expected: int) -> Measured:
        """The top of the peak; or of several that are as good, the nearest to the expected lag."""
        sizes = abs(self.values)
        good = np.flatnonzero(sizes >= _AS_GOOD * sizes[self.peak - self.first]) + self.first
        good = good[abs(good - good[abs(good - expected).argmin()]) <= _BINS // 2]
        lag = int(good[sizes[good - self.first].argmax()])
        steps = np.arange(-_NEARBY // 2, _NEARBY // 2 + 1)
        high = steps[abs(self.at(lag + steps)) >= _LOBE * sizes[lag - self.first]]
        if (width := high[-1] - high[0] + 1) > len(high):  # echoes, or a crowded band
            return Measured(lag, width / 2)
        taps, fractions = np.arange(-32, 33), np.linspace(-1, 1, 401)
        between = np.sinc(fractions[:, None] - taps) @ self.at(lag + taps)
        # About the Cramér-Rao bound, for a flat band as wide as the lobe shows.
        return Measured(lag + fractions[abs(between).argmax()], width / 2 / math.sqrt(self.score))


def correlate(
    reference: Samples, other: Samples, lags: range, known: "dict[int, Whitened] | None" = None
) -> Correlation | None:
    """None if no lag stands out. Both begin at sample 0, and must be finite.

    known keeps this reference's spectra, by their size, for later calls.
    """
    lags = range(max(lags.start, 1 - len(reference)), min(lags.stop, len(other)))
    if min(len(reference), len(other)) < SHORTEST or not (reference.any() and other.any()):
        return None
    needed = max(len(other) - lags.start, len(reference) + lags.stop, len(other), len(reference))
    size = _BINS * fft.next_fast_len(-(-needed // _BINS), real=True)
    known = {} if known is None else known
    if size not in known:
        known[size] = Whitened(reference, size)
    pair = known[size], Whitened(other, size)
    cross = pair[1].spectrum * pair[0].spectrum.conj()
    chance = _chance(pair[0].envelope, pair[1].envelope, lags)
    # A signal may fill the band, as noise does, or stand above the noise in a small part of it.
    found = _best(cross, chance, lags)
    if not found.is_significant and (occupied := pair[0].occupied & pair[1].occupied).any():
        found = _best((cross.reshape(_BINS, -1) * occupied[:, None]).ravel(), chance, lags)
    return found if found.is_significant else None


def tile_coherence(reference: Samples, other: Samples, lag: int) -> Measured:
    """The mean coherence at this lag, above chance, in small tiles of time and frequency.

    Fading and sources at several bearings cancel in a correlation, and can leave a repeat of the
    signal as its peak. They do not cancel here.
    """
    reference, other = reference[max(-lag, 0) :], other[max(lag, 0) :]
    count = min(len(reference), len(other)) // (_TILE_FRAMES * _TILE_BINS)
    tiles = [x[: count * _TILE_FRAMES * _TILE_BINS] for x in (reference, other)]
    taper = np.hanning(_TILE_BINS).astype(np.float32)
    a, b = (fft.fft(x.reshape(count, _TILE_FRAMES, _TILE_BINS) * taper) for x in tiles)
    sizes = np.linalg.norm(a, axis=1).astype(float) * np.linalg.norm(b, axis=1)
    if not (heard := sizes > 0).any():
        return UNKNOWN
    coherence = (abs((a * b.conj()).sum(axis=1))[heard] / sizes[heard]) ** 2
    return Measured(coherence.mean() - 1 / _TILE_FRAMES, 1 / _TILE_FRAMES / heard.sum() ** 0.5)


def finite(samples: Samples) -> Samples:
    """With zero for NaN, Inf and values whose powers would overflow."""
    values = samples.view(np.float32)
    if not values.size or -1e15 < values.min() <= values.max() < 1e15:
        return samples
    with np.errstate(all="ignore"):
        return np.where(abs(samples) < 1e15, samples, np.complex64(0))


class Whitened:
    def __init__(self, samples: Samples, size: int) -> None:
        x = samples - samples.mean()
        x /= abs(x.view(np.float32)).max() or 1
        # Whitening would turn the abrupt ends of a strong carrier into clicks that both share.
        edge = min(len(x) // 8, 2 * _BINS)
        ramp = np.sin(np.linspace(0, np.pi / 2, edge, dtype=np.float32)) ** 2
        x[:edge] *= ramp
        x[-edge:] *= ramp[::-1]
        bins = fft.fft(x, size).reshape(_BINS, -1)
        power = np.einsum("ij,ij->i", bins.view(np.float32), bins.view(np.float32))
        power += _DYNAMIC_RANGE * power.max() or 1
        self.occupied = power > _ABOVE_NOISE * np.median(power)
        # By the loudest neighbour, or a sliver of a signal in one bin would act as a carrier.
        loudest = np.maximum(power, np.maximum(np.roll(power, 1), np.roll(power, -1)))
        bins *= (loudest**-0.5)[:, None]
        self.spectrum = bins.ravel()
        cells = x[: len(x) // _CELL * _CELL].view(np.float32).reshape(-1, 2 * _CELL)
        self.envelope = np.einsum("ij,ij->i", cells, cells).astype(float)


def _chance(reference: FloatArray, other: FloatArray, lags: range) -> FloatArray:
    """In proportion to the variance at each lag: more where bursts meet, less at short overlaps."""
    size = fft.next_fast_len(len(reference) + len(other) + 2, real=True)
    overlap = fft.irfft(fft.rfft(other, size) * fft.rfft(reference, size).conj(), size)
    cells = np.arange(lags.start // _CELL, lags.stop // _CELL + 1)
    variance = np.maximum(overlap[cells % size], overlap[(cells + 1) % size])
    variance = variance / (variance.max() or 1) + 0.05  # the tapered ends never decide
    return variance.astype(np.float32).repeat(_CELL)[lags.start % _CELL :][: len(lags)]


def _best(cross: Samples, chance: FloatArray, lags: range) -> Correlation:
    values = np.roll(fft.ifft(cross), -lags.start)[: len(lags)]
    scores = abs(values) ** 2 / chance
    best = int(scores.argmax())
    # By chance they are exponential, so the median gives their mean, whatever the bandwidth.
    # A carrier, or two bursts that meet, raise all the lags near the best alike.
    nearby = slice(max(best - _NEARBY, 0), best + _NEARBY)
    alike = scores[nearby][chance[nearby] > chance[best] / 2]
    mean = max(np.median(scores[:: len(scores) // 1024 + 1]), np.median(alike)) / math.log(2)
    return Correlation(lags.start, values, lags[best], float(scores[best] / (mean or np.inf)))
