"""What a stretch holds: its noise, its signals, and what to make of a source that fills the band.

Such a source may be noise, or a wide signal. It is nulled only when that is sure to help: when the
user says so, or when narrower signals show beside it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...maths.stft import cross_spectra, inner_bands
from ...maths.types import BoolArray, ComplexArray, FloatArray, IndexArray, Samples
from ...settings.blind import BlindSettings
from ...subspace.count import split
from ...subspace.whitening import ROUNDING, Whitening
from .noise import Noise, fit_noise, quiet_bins
from .signals import label_signals, occupied_bins

NULLED, PASSED, PASSED_UNSURE = "nulled", "passed", "passed, but it may be noise"

_FEWEST_QUIET = 1 / 32  # of the bins, to fit the noise to
_COHERENT = 0.01  # between two channels, in a bin that a source fills
_CLEAR_SNR = 1.0  # of a signal that is worth nulling a source for
_NULL_HELD_S = 60.0  # after the last such signal
_STEADY_ENVELOPE = 1.7  # E|y|⁴ / E²|y|² is 2 for noise, and 1 to 1.5 for FM, PSK and QAM
_STUDIED = 16384  # samples


@dataclass(frozen=True, eq=False)
class Scene:
    noise: Noise
    bins: IndexArray  # those that hold a signal
    labels: IndexArray  # for each of those, its signal: 0, 0, 1, ...
    excess: ComplexArray  # for each of those, the whitened covariance less I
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

        noise, occupied = self._noise_under(matrices, n_frames, wanted, unwanted)
        is_wide = noise is None or _coherence(noise).__gt__(_COHERENT).mean() > 0.5
        self._since_signal_s += samples.shape[1] / settings.samp_rate
        if noise and (unwanted.any() or wanted.any() or _shows_a_signal(matrices, noise, occupied)):
            self._since_signal_s = 0.0
        wide_source = NULLED if is_wide else ""
        if is_wide:
            is_told = noise is not None and (unwanted.any() or wanted.any())
            is_steady = not is_told and _has_steady_envelope(samples)
            is_alone = noise is None or self._since_signal_s > _NULL_HELD_S
            if is_alone or is_steady:
                wide_source = PASSED if is_steady or noise is None else PASSED_UNSURE
                own = Noise.white(self._receiver_noise(matrices, samples), n_bins)
                narrow = occupied & (not is_alone)
                noise = own if noise is None else own.where(narrow, noise)
                occupied = occupied_bins(matrices, noise, n_frames) | wanted
        assert noise
        if unwanted.any():
            heard = Whitening(matrices)
            noise = noise.where(unwanted, Noise(heard.axes, heard.powers))
        bins = np.flatnonzero(occupied & ~unwanted)
        excess = noise.whiten[bins] @ matrices[bins] @ noise.whiten[bins] - np.eye(size)
        labels = label_signals(excess, bins, n_frames) if len(bins) > 1 else 0 * bins
        return Scene(noise, bins, labels, excess, n_frames, wide_source)

    def _noise_under(
        self, matrices: ComplexArray, n_frames: float, wanted: BoolArray, unwanted: BoolArray
    ) -> tuple[Noise | None, BoolArray]:
        """And the bins that hold signals. None if those leave too few others."""
        occupied = ~quiet_bins(matrices, n_frames)
        for _ in range(2):
            quiet = ~(ndimage.binary_dilation(occupied) | wanted)
            if quiet.mean() < _FEWEST_QUIET:
                quiet = ~(occupied | wanted) | unwanted
            if quiet.mean() < _FEWEST_QUIET:
                return None, occupied
            noise = fit_noise(matrices, quiet, n_frames)
            occupied = occupied_bins(matrices, noise, n_frames) | wanted
        return noise, occupied

    def _receiver_noise(self, matrices: ComplexArray, samples: Samples) -> FloatArray:
        """Each channel's own, beneath a source: beside it if there is room, or else by factors."""
        power = np.einsum("fmm->fm", matrices).real
        coherence = abs(matrices) ** 2 / (power[:, :, None] * power[:, None])
        beside = np.tril(coherence, -1).max(axis=(1, 2)) < 10 * _COHERENT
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


def _marked(ranges: tuple[tuple[float, float], ...], n_bins: int, samp_rate: float) -> BoolArray:
    centres, half = (np.arange(n_bins) / n_bins - 0.5) * samp_rate, samp_rate / n_bins / 2
    low, high = np.reshape(ranges, (-1, 2, 1)).swapaxes(0, 1)
    return ((centres + half > low) & (centres - half < high)).any(axis=0)


def _coherence(noise: Noise) -> FloatArray:
    """(bins,): of the two channels that share most."""
    matrices = noise.to_the(1)
    power = np.einsum("fmm->fm", matrices).real
    return np.tril(abs(matrices) ** 2 / (power[:, :, None] * power[:, None]), -1).max(axis=(1, 2))


def _shows_a_signal(matrices: ComplexArray, noise: Noise, occupied: BoolArray) -> bool:
    """One from another direction than the noise's sources: theirs may be their own pilot tones."""
    bins = np.intersect1d(np.flatnonzero(occupied), inner_bands(len(occupied)))
    axes = noise.axes[bins]
    heard = (axes.conj() * (matrices[bins] @ axes)).real.sum(axis=1) / noise.powers[bins]
    is_weak = noise.powers[bins] < noise.powers[bins].max(axis=1, keepdims=True)
    return bool((((heard - 1) * (is_weak & ~noise.is_strong[bins])).sum(axis=1) > _CLEAR_SNR).any())


def _has_steady_envelope(samples: Samples) -> bool:
    """Whether some channel's envelope varies less than any noise's, fading aside."""
    count = min(samples.shape[1], _STUDIED) // 256 * 256
    power = abs(samples[:, :count].reshape(len(samples), -1, 256)).astype(float) ** 2
    ratios = (power**2).mean(axis=2) / (power.mean(axis=2) ** 2 + 1e-300)
    return bool(np.median(ratios, axis=1).min() < _STEADY_ENVELOPE)
