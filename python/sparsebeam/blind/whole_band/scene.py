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
from ...subspace.count import split
from ...subspace.whitening import ROUNDING, Whitening
from .noise import Noise, coherence_of, fit_noise, fit_receivers, has_wide_source, quiet_bins
from .signals import label_signals, occupied_bins

NULLED, PASSED, PASSED_UNSURE = "nulled", "passed", "passed, but it may be noise"

_FEWEST_QUIET = 1 / 32  # of the bins, to fit the noise to
_INCOHERENT = 0.05  # between the channels, in a bin beside the source
_CLEAR_RISE = 0.3  # the logarithm of a bin's determinant, over the noise's
_CLEAR_SNR = 1.0  # of a signal that is worth nulling a source for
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
        self._since_signal_s = np.inf
        self._receivers: FloatArray | None = None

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

        is_wide, is_told = has_wide_source(matrices, n_frames), wanted.any() or unwanted.any()
        fit = fit_noise if is_wide else fit_receivers
        noise, occupied = _noise_under(matrices, n_frames, wanted, fit)
        wide_source = NULLED if is_wide else ""
        self._since_signal_s += samples.shape[1] / settings.samp_rate
        if noise and is_wide and (is_told or _shows_a_signal(matrices, noise, occupied)):
            self._since_signal_s = 0.0
        if noise is None or (is_wide and not is_told):
            is_alone = noise is None or self._since_signal_s > _NULL_HELD_S
            is_skirt = traces[occupied].sum() > traces.sum() / 2  # of a narrower signal
            is_steady = not is_skirt and _has_steady_envelope(samples)
            if is_alone or is_steady:
                wide_source = PASSED if is_steady or is_skirt or is_told else PASSED_UNSURE
                own = Noise.white(self._receiver_noise(matrices, samples), n_bins)
                noise = own if noise is None or is_alone else own.where(occupied, noise)
                occupied = occupied_bins(matrices, noise, n_frames) | wanted
        assert noise
        if unwanted.any():
            heard = Whitening(matrices)
            noise = noise.where(unwanted, Noise(heard.axes, heard.powers))
        return Scene(noise, np.flatnonzero(occupied & ~unwanted), n_frames, wide_source)

    def _receiver_noise(self, matrices: ComplexArray, samples: Samples) -> FloatArray:
        """Each channel's own, beneath a source: beside it if there is room, or else by factors."""
        power = np.einsum("fmm->fm", matrices).real
        beside = coherence_of(matrices) < _INCOHERENT
        is_beside = beside & (power.sum(axis=1) < np.median(power.sum(axis=1)) / 4)
        # Few enough samples that fading does not look like a second source, nor delays in a band.
        piece = samples[:, : max(samples.shape[1] // 16, 512)]
        bands = cross_spectra(piece, 16)[inner_bands(16)]
        loudest = bands[np.einsum("fmm->f", bands).real.argmax()]
        loudest += ROUNDING * loudest.trace() * np.eye(len(loudest))
        found = split(loudest, piece.shape[1] // 16, np.ones(len(loudest))).noise
        if is_beside.sum() >= 4:
            shape = power[is_beside].mean(axis=0)
            found = shape * max((found / shape).min(), 1)
        old = self._receivers
        self._receivers = found if old is None else old * (found / old) ** 0.1
        return self._receivers


def _noise_under(
    matrices: ComplexArray,
    n_frames: float,
    wanted: BoolArray,
    fit: Callable[[ComplexArray, BoolArray, float], Noise],
) -> tuple[Noise | None, BoolArray]:
    """And the bins that hold signals. None if those leave too few others."""
    levels = np.log(np.linalg.eigvalsh(matrices).clip(np.finfo(float).tiny))
    taken = ~quiet_bins(levels, n_frames)
    for _ in range(2):
        quiet = ~(ndimage.binary_dilation(taken) | wanted)
        if quiet.mean() < _FEWEST_QUIET and (quiet := ~(taken | wanted)).mean() < _FEWEST_QUIET:
            return None, taken
        noise = fit(matrices, quiet, n_frames)
        occupied = occupied_bins(matrices, noise, n_frames) | wanted
        # A poor null looks like a signal too, but leaves the noise's eigenvalues as they were.
        rise = ((levels - np.log(np.sort(noise.powers))) * ~np.sort(noise.is_strong)).sum(axis=1)
        taken = occupied & ((rise > np.where(taken, 0, _CLEAR_RISE)) | (fit is fit_receivers))
    return noise, occupied


def _marked(ranges: tuple[tuple[float, float], ...], n_bins: int, samp_rate: float) -> BoolArray:
    centres, half = (np.arange(n_bins) / n_bins - 0.5) * samp_rate, samp_rate / n_bins / 2
    low, high = np.reshape(ranges, (-1, 2, 1)).swapaxes(0, 1)
    return ((centres + half > low) & (centres - half < high)).any(axis=0)


def _shows_a_signal(matrices: ComplexArray, noise: Noise, occupied: BoolArray) -> bool:
    """One from another direction than the noise's sources: theirs may be their own pilot tones."""
    bins = np.intersect1d(np.flatnonzero(occupied), inner_bands(len(occupied)))
    axes = noise.axes[bins]
    heard = (axes.conj() * (matrices[bins] @ axes)).real.sum(axis=1) / noise.powers[bins]
    along = np.take_along_axis(heard, noise.powers[bins].argmax(axis=1)[:, None], axis=1)
    return bool((heard > _CLEAR_SNR + np.maximum(2 * along - 1, 1)).any())


def _has_steady_envelope(samples: Samples) -> bool:
    """Whether some channel's envelope varies less than any noise's, fading aside."""
    count = min(samples.shape[1], _STUDIED) // 256 * 256
    power = abs(samples[:, :count].reshape(len(samples), -1, 256)).astype(float) ** 2
    ratios = (power**2).mean(axis=2) / (power.mean(axis=2) ** 2 + 1e-300)
    return bool(np.median(ratios, axis=1).min() < _STEADY_ENVELOPE)
