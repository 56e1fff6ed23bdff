"""`find_signals`: from a stream to a list of what is on the air."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..maths.metrics import decibels
from ..maths.types import ComplexArray, FloatArray, Samples
from ..steering.finding.sources import UNMATCHED, Source
from .airtime import Airtime, airtimes
from .bearings import DirectionFinder
from .bursts import with_bursts
from .floor import receiver_noise
from .lobes import Lobe, lobes_on, occupied
from .pooling import pooled
from .spectrogram import FRAMES_IN_A_TILE, mean_covariances, tiles_of
from .spill import without_spill
from .tracks import Tracker

SQUELCH_DB = 0.0

_SAME_PLACE = 0.995  # the squared cosine of two signatures, a degree or two apart on a small array
_FAINTEST = 0.3  # of the noise: an echo that counts


@dataclass(frozen=True, eq=False)
class Signal:
    """Frequencies are in units of the sample rate, from the centre. Times are in samples."""

    offset: float
    edges: tuple[float, float]  # which hold 99% of its power
    level_db: float  # at a typical antenna while it is on, in the samples' units
    snr_db: float  # that, over the noise between its edges
    on: FloatArray  # the share of each tile for which it is on
    tile: int  # samples
    matrix: ComplexArray  # its covariance while it is on, over the whole band's noise
    is_mixed: bool  # it is several that could not be told apart, or one that fades
    is_alone: bool  # it is the strongest thing in its band
    source: Source | None = None  # its bearing, given an array
    warnings: tuple[str, ...] = ()  # about that bearing

    @property
    def bandwidth(self) -> float:
        return self.edges[1] - self.edges[0]

    @property
    def duty(self) -> float:
        return float(self.on.mean())

    @property
    def span(self) -> tuple[int, int]:
        """When it is first and last heard, to a tile."""
        tiles = np.flatnonzero(self.on)
        return int(tiles[0]) * self.tile, int(tiles[-1] + 1) * self.tile

    @cached_property
    def signature(self) -> ComplexArray:
        return np.linalg.eigh(self.matrix)[1][:, -1]

    @property
    def fits_a_direction(self) -> bool:
        return self.source is not None and UNMATCHED not in self.warnings

    def is_from_the_place_of(self, other: "Signal") -> bool:
        return bool(abs(np.vdot(self.signature, other.signature)) ** 2 > _SAME_PLACE)

    def is_beside(self, other: "Signal") -> bool:
        """In another channel. Two that touch, from one place, may be parts of one."""
        gap = max(self.edges[0] - other.edges[1], other.edges[0] - self.edges[1])
        narrower, wider = sorted((self.bandwidth, other.bandwidth))
        return gap > (wider / 10 if self.is_from_the_place_of(other) else -narrower / 2)


@dataclass(frozen=True, eq=False)
class Survey:
    signals: list[Signal]  # from the lowest frequency up
    spectrum_db: FloatArray  # (bands,): the mean antenna's, over the noise
    peaks_db: FloatArray  # the same, with every burst on
    noise: FloatArray  # (M,): each channel's, over the whole band
    finder: DirectionFinder | None

    def by_place(self) -> list[list[Signal]]:
        """The signals that the array cannot tell apart, together. The strongest lead."""
        places: list[list[Signal]] = []
        for signal in sorted(self.signals, key=lambda signal: -signal.level_db):
            if place := next((p for p in places if signal.is_from_the_place_of(p[0])), None):
                place.append(signal)
            else:
                places.append([signal])
        return places

    def corrects(self, count: int) -> bool:
        """Whether that count of sources, from the whole band's covariance, is false.

        M channels show at most M - 1 at once. And each late echo of a wide signal counts as one.
        """
        n_places = len(self.by_place())
        if n_places >= len(self.noise):
            return True
        if not 0 < n_places < count or any(signal.is_mixed for signal in self.signals):
            return False
        explained = np.linalg.eigvalsh(sum(s.duty * s.matrix for s in self.signals))
        return int((explained > _FAINTEST).sum()) > n_places


def find_signals(
    stream: Callable[[], Iterable[Samples]],
    excerpts: Iterable[Iterable[Samples]],
    n_bands: int,
    *,
    samp_rate: float | None = None,
    finder: DirectionFinder | None = None,
    squelch_db: float = SQUELCH_DB,
    scale: float = 1.0,
) -> Survey | None:
    """None if no whole tile is sound.

    Args:
        stream: gives all the samples afresh, in chunks (M, n). It is read twice.
        excerpts: stretches of them in chunks, or one of all. They show what is steady.
        n_bands: the size of the transform.
        samp_rate: gives each signal its own wavelength.
        finder: the array and its channels' response, for bearings.
        squelch_db: the least SNR of a signal in its own band, at one antenna.
        scale: what the samples were multiplied by. Levels are given without it.
    """
    average, n_frames = mean_covariances(t for part in excerpts for t in tiles_of(part, n_bands))
    if n_frames < FRAMES_IN_A_TILE:
        return None
    noise = receiver_noise(average, n_frames)
    matrices, snapshots = with_bursts(average, noise, n_frames, tiles_of(stream(), n_bands))

    size, typical = noise.shape[1], np.median(noise, axis=0)
    if finder:
        finder = replace(finder, response=_over_noise(finder.response, typical, average))
    least_peak = size * 10 ** (squelch_db / 10)
    by_chance = (1 + np.sqrt(size / n_frames) + 2.5 / np.sqrt(n_frames)) ** 2 - 1
    least = np.full(n_bands, max(by_chance, min(least_peak / 2, 1)))
    tracks = Tracker(matrices, snapshots, least).tracks(
        least_peak, finder.unmix if finder else None
    )
    lobes = pooled(without_spill(lobes_on(tracks, least_peak), matrices), matrices, least_peak)

    signals, heard = [], np.einsum("bii->b", matrices).real - size
    for lobe, airtime in zip(
        lobes, airtimes(lobes, matrices, noise, tiles_of(stream(), n_bands)), strict=True
    ):
        signal = _measured(lobe, airtime, noise / scale**2, heard)
        if signal.snr_db < squelch_db or not airtime.on.any():
            continue
        if finder and not lobe.is_mixed:
            there = finder.at(samp_rate and signal.offset * samp_rate)
            found = there.bearing(
                lobe.matrix / lobe.width, snapshots[lobe.bands].min() * lobe.width
            )
            signal = replace(signal, source=found[0], warnings=tuple(found.warnings))
        signals.append(signal)
    return Survey(
        sorted(signals, key=lambda signal: signal.offset),
        decibels((np.einsum("bii->bi", average).real / typical).mean(axis=1)),
        decibels((np.einsum("bii->bi", matrices).real * noise / typical).mean(axis=1)),
        typical / (n_bands / 2) / scale**2,
        finder,
    )


def _over_noise(response: ComplexArray, noise: FloatArray, average: ComplexArray) -> ComplexArray:
    """A noisier channel may have a worse receiver, or only more gain. The signals tell which."""
    stated = abs(response) / np.sqrt(noise)
    heard = np.maximum(np.einsum("bii->i", average).real / len(average) / noise - 1, 1e-3)
    is_gain = np.var(np.log(heard)) < np.var(np.log(heard / stated**2)) / 2
    sizes = np.ones(len(noise)) if is_gain else stated / np.median(stated)
    return sizes * np.exp(1j * np.angle(response))


def _measured(lobe: Lobe, airtime: Airtime, noise: FloatArray, heard: FloatArray) -> Signal:
    """heard is the strength of everything in each band."""
    (n_bands, size), bands = noise.shape, lobe.bands
    hop = n_bands // 2  # the window's energy
    at_antennas = airtime.strengths[:, None] * abs(lobe.vectors) ** 2 * noise[bands]
    low, centre, high = occupied(bands, at_antennas.sum(axis=1))
    matrix = replace(lobe, strengths=airtime.strengths / n_bands).matrix
    return Signal(
        float(centre / n_bands - 0.5),
        (float(max(low / n_bands - 0.5, -0.5)), float(high / n_bands - 0.5)),
        float(decibels(np.median(at_antennas.sum(axis=0)) / n_bands / hop)),
        float(decibels(airtime.strengths.sum() / size / (high - low))),
        airtime.on,
        FRAMES_IN_A_TILE * hop,
        matrix,
        lobe.is_mixed,
        not lobe.is_mixed and bool(lobe.strengths.sum() > 0.5 * heard[bands].sum()),
    )
