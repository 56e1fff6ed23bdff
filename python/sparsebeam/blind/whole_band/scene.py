"""What a stretch holds: its noise, its signals, and what to make of a source that fills the band.

Such a source may be noise, or a wide signal. It is nulled only when that is sure to help: when the
user says so, or when narrower signals show beside it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...maths.stft import inner_bands
from ...maths.types import BoolArray, ComplexArray, FloatArray, IndexArray, Samples
from ...settings.blind import BlindSettings
from ...subspace.whitening import ROUNDING, Whitening
from ..modulation import modulated
from .humps import Humps, with_guards
from .noise import Noise, fit_receivers
from .occupancy import (
    WIDEST_SIGNAL,
    by_direction,
    fading_bins,
    has_wide_source,
    occupied_bins,
    quiet_bins,
    shared_bins,
)
from .tiles import Tiles
from .wide_source import FEWEST_QUIET, WideSource

NULLED, PASSED = "nulled", "passed"
PASSED_UNSURE, PASSED_AROUND = "passed, but it may be noise", "passed around narrower signals"

_NARROWEST_NOISE = 0.1  # of the band
_GATHERED = 0.9  # of the power, within the widest signal: more than echoes of noise gather
_FEW_CHANNELS = 4  # on more, some pair stays coherent however fast a signal fades
_FEWEST_IN_A_GAP = 8  # quiet bins in a row, that surely hold only noise
_NULL_HELD_S = 60.0  # after the last signal that showed beside the source


@dataclass(frozen=True, eq=False)
class Scene:
    noise: Noise
    bins: IndexArray  # those that hold a signal
    is_over: BoolArray  # for each of those: it is a narrow signal's, on a wide one
    is_guessed: BoolArray  # the noise there could not be measured
    n_frames: float
    wide_source: str  # one of the four above, or "" if there is none


class Surveyor:
    def __init__(self, n_bins: int) -> None:
        self._humps = Humps(n_bins, _NULL_HELD_S)
        self._wide, self._since_signal_s = WideSource(), _NULL_HELD_S
        self._settings: BlindSettings | None = None

    def survey(self, tiles: Tiles, samples: Samples, settings: BlindSettings) -> Scene:
        """The tiles are those of samples (M, n)."""
        matrices, n_frames = tiles.covariances, tiles.counts.sum()
        n_bins, size, _ = matrices.shape
        powers = np.einsum("fmm->f", matrices).real
        rounding = 3 * ROUNDING * powers + 1e-10 * powers.max()
        matrices = matrices + rounding[:, None, None] * np.eye(size)
        wanted = _marked(settings.wanted_hz, n_bins, settings.samp_rate)
        unwanted = _marked(settings.unwanted_hz, n_bins, settings.samp_rate) & ~wanted
        shared, is_told = shared_bins(matrices, n_frames), bool(wanted.any() or unwanted.any())
        if size <= _FEW_CHANNELS:
            shared |= fading_bins(tiles.coherences(~shared), tiles.counts.max())
        if settings is not self._settings:  # its ranges may have moved
            self._settings = settings
            self._wide.forget_fit()
        self._since_signal_s += samples.shape[1] / settings.samp_rate

        # 1. The noise, with any wide source in it.
        # What reaches far to both sides of a wanted range is not the wanted signal.
        widest = np.clip(3 * wanted.mean() or 1, _NARROWEST_NOISE, WIDEST_SIGNAL)
        guessed = np.zeros(n_bins, bool)
        if has_wide_source(shared, widest):
            noise, occupied, guessed = self._under_a_source(tiles, matrices, wanted, shared, widest)
            wide_source = NULLED
        else:
            noise, occupied = _under_signals(matrices, n_frames, wanted | shared)
            wide_source = ""
            self._wide.forget_fit()

        # 2. That source as a signal after all, if it is alone or is plainly no noise.
        narrow = np.zeros(n_bins, bool)
        if noise is None or (wide_source and not wanted.any()):
            is_alone = noise is None or self._since_signal_s > _NULL_HELD_S
            loudest = np.sort(powers[occupied])[-int(WIDEST_SIGNAL * n_bins) :]
            is_skirt = loudest.sum() > _GATHERED * powers.sum()  # of a narrower signal
            is_signal = modulated(samples, occupied & (noise is not None))
            if is_signal.any() or (is_alone and (noise is None or not is_told)):
                wide_source = PASSED if is_signal[-1] or is_skirt or is_told else PASSED_UNSURE
                wide_source = wide_source if is_alone else PASSED_AROUND
                narrow = occupied & (not is_alone)
                receivers = self._wide.receiver_noise(matrices, shared, samples)
                noise, cleared = _nulled_only_around(narrow, noise, receivers, matrices, settings)
                guessed = ~cleared & self._wide.are_gains_guessed
                occupied = (occupied_bins(matrices, noise, n_frames) | shared) & ~cleared
                occupied |= wanted | narrow

        # 3. Narrower noise, where it covers a signal.
        assert noise
        if not wide_source:
            runs = ndimage.label(occupied)[0]
            is_spared = unwanted | (2 * np.bincount(runs, wanted) > np.bincount(runs))[runs]
            noise, cleared = self._humps.nulled(
                matrices, n_frames, noise, occupied & ~is_spared, samples, settings.samp_rate
            )
            if cleared.any():
                narrow = cleared & (occupied_bins(matrices, noise, n_frames) | wanted)
                occupied, wide_source = (occupied & ~cleared) | narrow, PASSED_AROUND

        # 4. All that is in an unwanted range is noise. So is what a source wraps round the ends.
        inner = inner_bands(n_bins)
        if wide_source == NULLED and not occupied[inner[[1, -2]]].any():
            unwanted |= occupied & ~wanted & ~np.isin(np.arange(n_bins), inner)
        if unwanted.any():
            heard, noise = Whitening(matrices[unwanted]), noise.copy()
            noise.axes[unwanted], noise.powers[unwanted] = heard.axes, heard.powers
        bins = np.flatnonzero(occupied & ~unwanted)
        return Scene(noise, bins, narrow[bins], guessed[bins], n_frames, wide_source)

    def forget_fit(self) -> None:
        self._wide.forget_fit()

    def _under_a_source(
        self,
        tiles: Tiles,
        matrices: ComplexArray,
        wanted: BoolArray,
        shared: BoolArray,
        widest: float,
    ) -> tuple[Noise | None, BoolArray, BoolArray]:
        """The noise, the bins that hold signals, and those of them from the source's direction.

        Under those, the source may or may not go on.
        """
        n_frames = tiles.counts.sum()
        noise, occupied = self._wide.as_noise(matrices, n_frames, wanted, widest)
        if noise and (fading := _fading_beside(noise, tiles, ~occupied)).any():
            self._wide.forget_bins(fading)
            noise, occupied = self._wide.as_noise(matrices, n_frames, wanted | fading, widest)
        if noise is None:
            return None, occupied, occupied
        is_other, is_same = by_direction(matrices, noise, occupied, shared)
        if is_other[inner_bands(len(matrices))].any():
            self._since_signal_s = 0.0
        # A signal whose own skirts pass for the source must not be nulled with them.
        receivers = Noise.white(np.outer(noise.floor, np.ones(matrices.shape[1])))
        along = is_same & ~wanted
        return noise.where(along, receivers) if along.any() else noise, occupied, along


def _fading_beside(noise: Noise, tiles: Tiles, free: BoolArray) -> BoolArray:
    """Signals that fill every direction that the sources leave, as a rise of the noise would."""
    size = noise.powers.shape[1]
    if size > _FEW_CHANNELS or size - np.median(noise.is_strong.sum(axis=1)) < 2:
        return free & False
    fading = free & fading_bins(tiles.coherences(free, noise.beside_sources), tiles.counts.max())
    return fading & (fading.sum() < WIDEST_SIGNAL * free.sum())  # more is a null that leaks


def _under_signals(
    matrices: ComplexArray, n_frames: float, taken: BoolArray
) -> tuple[Noise | None, BoolArray]:
    """The receivers' noise, and the bins that hold signals. None if too few bins are quiet."""
    levels = np.log(np.sort(np.einsum("fmm->fm", matrices).real))
    quiet = ~ndimage.binary_dilation(taken)
    # A signal that only one antenna hears is shared by none.
    if (alone := quiet & quiet_bins(levels, n_frames)).mean() >= FEWEST_QUIET:
        quiet = alone
    if quiet.mean() < FEWEST_QUIET:
        return None, taken
    # Where two sources of one power overlap, a few bins share nothing, and are far from quiet.
    if (wide := ndimage.binary_opening(quiet, np.ones(_FEWEST_IN_A_GAP))).any():
        is_loud = levels[:, 0] > levels[wide, 0].max() + np.log(2)
        quiet, taken = quiet & ~is_loud, taken | is_loud
    noise = fit_receivers(matrices, quiet, n_frames)
    return noise, occupied_bins(matrices, noise, n_frames) | taken


def _nulled_only_around(
    narrow: BoolArray,
    with_source: Noise | None,
    receivers: FloatArray,
    matrices: ComplexArray,
    settings: BlindSettings,
) -> tuple[Noise, BoolArray]:
    """The noise if a wide source is a signal, but for the bins that narrow signals need."""
    own = Noise.white(np.tile(receivers, (len(narrow), 1)))
    if with_source is None or not narrow.any():
        return own, narrow
    powers = np.einsum("fij,fji->f", with_source.to_the(-1), matrices).real - len(receivers)
    cleared = with_guards(narrow, powers.clip(1e-9), settings.samp_rate)
    return own.where(cleared, with_source), cleared


def _marked(ranges: tuple[tuple[float, float], ...], n_bins: int, samp_rate: float) -> BoolArray:
    centres, half = (np.arange(n_bins) / n_bins - 0.5) * samp_rate, samp_rate / n_bins / 2
    low, high = np.reshape(ranges, (-1, 2, 1)).swapaxes(0, 1)
    return ((centres + half > low) & (centres - half < high)).any(axis=0)
