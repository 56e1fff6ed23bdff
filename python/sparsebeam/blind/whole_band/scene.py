"""What a stretch holds: its noise, its signals, and what to make of a source that fills the band.

Such a source may be noise, or a wide signal. It is nulled only when that is sure to help: when the
user says so, or when narrower signals show beside it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...maths.stft import cross_spectra, inner_bands
from ...maths.types import BoolArray, ComplexArray, FloatArray, IndexArray, Samples
from ...settings.blind import BlindSettings
from ...subspace.count import STRONG, split
from ...subspace.whitening import ROUNDING, Whitening, ratios_by_chance
from .noise import (
    WIDEST_SIGNAL,
    Noise,
    coherence_of,
    fit_noise,
    fit_receivers,
    has_wide_source,
    shared_bins,
    quiet_bins,
)
from .signals import label_signals, occupied_bins

NULLED, PASSED, PASSED_UNSURE = "nulled", "passed", "passed, but it may be noise"

_FEWEST_QUIET = 1 / 32  # of the bins, to fit the noise to
_FEWEST_BESIDE = 4  # bins beside a wide signal, to measure the noise in
_LIKELY_GAIN = 2.0  # of one receiver over another, in power
_NARROWEST_NOISE = 0.1  # of the band
_CLEAR_RISE = 0.3  # the logarithm of a bin's determinant, over the noise's
_CLEAR_SNR = 1.0  # of a signal that is worth nulling a source for
_LEAKAGE = 1e-4  # of a source's power, that its delays put in a second direction within a bin
_NULL_HELD_S = 60.0  # after the last such signal
_STEADY_ENVELOPE = 1.7  # E|y|⁴ / E²|y|² is 2 for noise, and 1 to 1.5 for FM, PSK and QAM
_STUDIED = 16384  # samples


@dataclass(frozen=True, eq=False)
class Scene:
    noise: Noise
    bins: IndexArray  # those that hold a signal
    n_frames: float
    wide_source: str  # NULLED, PASSED, PASSED_UNSURE, or "" if there is none


class Surveyor:
    def __init__(self) -> None:
        self._since_signal_s = _NULL_HELD_S
        self._receivers: FloatArray | None = None
        self._when_quiet: ComplexArray | None = None  # each bin's covariance when it last was

    def survey(
        self, matrices: ComplexArray, n_frames: float, samples: Samples, settings: BlindSettings
    ) -> Scene:
        """matrices are the covariances (bins, M, M) of samples (M, n)."""
        n_bins, size, _ = matrices.shape
        traces = np.einsum("fmm->f", matrices).real
        matrices = matrices + (3 * ROUNDING * traces + 1e-10 * traces.max())[
            :, None, None
        ] * np.eye(size)
        wanted = _marked(settings.wanted_hz, n_bins, settings.samp_rate)
        unwanted = _marked(settings.unwanted_hz, n_bins, settings.samp_rate) & ~wanted

        shared, is_told = shared_bins(matrices, n_frames), wanted.any() or unwanted.any()
        # What reaches far to both sides of a wanted range is not the wanted signal.
        widest = np.clip(3 * wanted.mean() or 1, _NARROWEST_NOISE, WIDEST_SIGNAL)
        if is_wide := has_wide_source(shared, widest):
            noise, occupied = self._under_a_source(matrices, n_frames, wanted, widest)
        else:
            noise, occupied = _under_signals(matrices, n_frames, wanted | shared)
            occupied |= wanted | shared
        wide_source = NULLED if is_wide else ""
        self._since_signal_s += samples.shape[1] / settings.samp_rate
        if noise and is_wide:
            is_other, is_same = _by_direction(matrices, noise, occupied)
            self._since_signal_s *= not (is_told or is_other[inner_bands(n_bins)].any())
            # A signal whose own skirts pass for the source must not be nulled with them.
            noise = noise.where(
                is_same & ~wanted, Noise.white(noise.floor[:, None] * np.ones(size))
            )
        if noise is None or (is_wide and not is_told):
            is_alone = noise is None or self._since_signal_s > _NULL_HELD_S
            is_skirt = traces[occupied].sum() > traces.sum() / 2  # of a narrower signal
            is_steady = not is_skirt and _has_steady_envelope(samples)
            if is_alone or is_steady:
                wide_source = PASSED if is_steady or is_skirt or is_told else PASSED_UNSURE
                own = Noise.white(
                    np.tile(self._receiver_noise(matrices, shared, samples), (n_bins, 1))
                )
                noise = own if noise is None or is_alone else own.where(occupied, noise)
                occupied = occupied_bins(matrices, noise, n_frames) | wanted | shared
        assert noise
        if unwanted.any():
            heard = Whitening(matrices)
            noise = noise.where(unwanted, Noise(heard.axes, heard.powers))
        return Scene(noise, np.flatnonzero(occupied & ~unwanted), n_frames, wide_source)

    def _under_a_source(
        self, matrices: ComplexArray, n_frames: float, wanted: BoolArray, widest: float
    ) -> tuple[Noise | None, BoolArray]:
        """The noise, wide sources included, and the bins that hold signals.

        None if too few bins are quiet.
        """
        levels = np.log(np.linalg.eigvalsh(matrices).clip(np.finfo(float).tiny))
        taken = ~quiet_bins(levels, n_frames, widest)
        for _ in range(2):
            quiet = ~(ndimage.binary_dilation(taken) | wanted)
            if quiet.mean() < _FEWEST_QUIET and (quiet := ~(taken | wanted)).mean() < _FEWEST_QUIET:
                return None, taken
            known, recalled = self._with_pauses(matrices, quiet, n_frames)
            noise = fit_noise(known, quiet | recalled, n_frames)
            occupied = occupied_bins(matrices, noise, n_frames) | wanted
            # A poor null looks like a signal too, but leaves the noise's eigenvalues as they were.
            rise = ((levels - np.log(np.sort(noise.powers))) * ~np.sort(noise.is_strong)).sum(1)
            taken = occupied & (rise > np.where(taken, 0, _CLEAR_RISE))
        self._when_quiet = known * ((quiet & ~occupied) | recalled)[:, None, None]
        return noise, occupied

    def _with_pauses(
        self, matrices: ComplexArray, quiet: BoolArray, n_frames: float
    ) -> tuple[ComplexArray, BoolArray]:
        """The matrices with the noise that was heard before each signal began, and those bins.

        It still holds if the signal has only added to it, in one direction.
        """
        recalled, old = np.zeros(len(quiet), bool), self._when_quiet
        if old is None:
            return matrices, recalled
        bins = np.flatnonzero(~quiet & (old[:, 0, 0] != 0))
        ratios = Whitening(old[bins], floor=0).compare(matrices[bins])[0]
        least, most = ratios_by_chance(matrices.shape[1], n_frames / 4, n_frames / 4)
        recalled[bins] = (ratios[:, 0] > least) & (ratios[:, -2] < most)
        return np.where(recalled[:, None, None], old, matrices), recalled

    def _receiver_noise(
        self, matrices: ComplexArray, shared: BoolArray, samples: Samples
    ) -> FloatArray:
        """Each channel's own, beneath a source: beside it if there is room, or else by factors."""
        power = np.einsum("fmm->fm", matrices).real
        # Few enough samples that fading does not look like a second source, nor delays in a band.
        piece = samples[:, : max(samples.shape[1] // 16, 512)]
        bands = cross_spectra(piece, 16)[inner_bands(16)]
        loudest = bands[np.einsum("fmm->f", bands).real.argmax()]
        loudest += (ROUNDING * loudest.trace() + 1e-9 * power.max()) * np.eye(len(loudest))
        beside = ~shared & (power.sum(axis=1) < np.median(power.sum(axis=1)))
        if beside.sum() >= _FEWEST_BESIDE:
            shape = np.exp(np.log(power[beside]).mean(axis=0))
        elif len(loudest) == 2:
            # Two channels cannot tell more signal from more gain. The less that they share, the
            # likelier it is gain.
            levels = power.mean(axis=0) / power.mean(axis=0).min()
            shape = np.minimum(levels, _LIKELY_GAIN) ** (1 - np.median(coherence_of(matrices)))
        else:
            shape = split(loudest, piece.shape[1] // 16, np.ones(len(loudest))).noise
        levels = np.linalg.eigvalsh(loudest / np.sqrt(np.outer(shape, shape)))
        found = shape * np.median(levels[:-1])
        old = self._receivers
        self._receivers = found if old is None else old * (found / old) ** 0.1
        return self._receivers


def _under_signals(
    matrices: ComplexArray, n_frames: float, taken: BoolArray
) -> tuple[Noise | None, BoolArray]:
    """The receivers' noise, and the bins that hold signals. None if too few bins are quiet."""
    levels = np.log(np.sort(np.einsum("fmm->fm", matrices).real))
    quiet = ~ndimage.binary_dilation(taken)
    # A signal that only one antenna hears is shared by none.
    if (alone := quiet & quiet_bins(levels, n_frames)).mean() >= _FEWEST_QUIET:
        quiet = alone
    if quiet.mean() < _FEWEST_QUIET:
        return None, taken
    noise = fit_receivers(matrices, quiet, n_frames)
    return noise, occupied_bins(matrices, noise, n_frames)


def _marked(ranges: tuple[tuple[float, float], ...], n_bins: int, samp_rate: float) -> BoolArray:
    centres, half = (np.arange(n_bins) / n_bins - 0.5) * samp_rate, samp_rate / n_bins / 2
    low, high = np.reshape(ranges, (-1, 2, 1)).swapaxes(0, 1)
    return ((centres + half > low) & (centres - half < high)).any(axis=0)


def _by_direction(
    matrices: ComplexArray, noise: Noise, occupied: BoolArray
) -> tuple[BoolArray, BoolArray]:
    """The bins with a clear signal beside the noise's sources, and those with only more of them."""
    bins = np.flatnonzero(occupied)
    axes, powers, levels = noise.axes[bins], noise.powers[bins], np.linalg.eigvalsh(matrices[bins])
    heard = (axes.conj() * (matrices[bins] @ axes)).real.sum(axis=1) / powers
    along = np.take_along_axis(heard, powers.argmax(axis=1)[:, None], axis=1)
    # A null that misses its source would pass the first test, and a fading source the second.
    is_elsewhere = (heard > _CLEAR_SNR + np.maximum(2 * along - 1, 1)).any(axis=1)
    expected = (1 + _CLEAR_SNR) * np.sort(powers) + _LEAKAGE * levels[:, -1:]
    is_other, is_loud = np.zeros((2, len(occupied)), bool)
    is_other[bins] = is_elsewhere & (levels > expected)[:, :-1].any(axis=1)
    is_loud[bins] = along[:, 0] > STRONG
    runs = ndimage.label(occupied)[0]
    return is_other, np.isin(runs, np.setdiff1d(runs[is_loud], runs[is_other]))


def _has_steady_envelope(samples: Samples) -> bool:
    """Whether some channel's envelope varies less than any noise's, fading aside."""
    count = min(samples.shape[1], _STUDIED) // 256 * 256
    power = abs(samples[:, :count].reshape(len(samples), -1, 256)).astype(float) ** 2
    ratios = (power**2).mean(axis=2) / (power.mean(axis=2) ** 2 + 1e-300)
    return bool(np.median(ratios, axis=1).min() < _STEADY_ENVELOPE)
