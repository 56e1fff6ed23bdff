"""Noise that takes only part of the band, as from a switching supply, with signals beneath it.

Such a hump may be a wide signal after all, so it is nulled only around what lies beneath it.
"""

import numpy as np
from scipy import fft, ndimage

from ...maths.types import BoolArray, ComplexArray, FloatArray, Samples
from ..modulation import modulated
from .batches import eigh, sandwich
from .noise import Noise, fit_noise
from .occupancy import CLEAR_SNR, LEAKAGE, is_beneath

# A decoder's channel filter passes this much on each side. No voice or packet signal is as wide.
_GUARD_HZ = 12.5e3
_GUARD_WIDTHS = 4  # or this many times the signal's rms bandwidth, if that is less
_FEWEST_BINS, _EDGE = 24, 4  # in a hump, and at its sides, where a neighbour may overlap it
_ONE_SOURCE = 0.8  # of the power around a covered signal, in one direction
_FLAT = 10.0  # the ratio of that power's quartiles
_STUDIED, _PARTS = 65536, 8  # samples, and the pieces of them whose power must be alike
_STEADY = 0.25  # the least of those powers, over the stretch's


class Humps:
    def __init__(self, n_bins: int, held_s: float) -> None:
        self._held_s, self._left_s = held_s, np.zeros(n_bins)  # for which a bin counts as covered

    def nulled(
        self,
        matrices: ComplexArray,
        n_frames: float,
        receivers: Noise,
        occupied: BoolArray,
        samples: Samples,
        samp_rate: float,
    ) -> tuple[Noise, BoolArray]:
        """The noise with the humps in it where they cover a signal, and those bins."""
        self._left_s -= samples.shape[1] / samp_rate
        guard, noise = int(_GUARD_HZ / samp_rate * len(matrices)) + 2, receivers
        cleared = np.zeros(len(matrices), bool)
        for (run,) in ndimage.find_objects(ndimage.label(occupied)[0]):
            if run.stop - run.start < max(_FEWEST_BINS, guard):
                continue
            whitened = sandwich(receivers.whiten[run], matrices[run])
            covered, left_s = _covered_in(matrices[run], whitened), self._left_s[run]
            if not (beneath := covered | (left_s > 0)).any():
                continue
            around = ndimage.binary_dilation(beneath, iterations=guard)
            quiet = ~ndimage.binary_dilation(beneath, iterations=2)
            if not _is_one_wide_source(whitened[around & quiet], guard):
                continue
            if (left_s[covered] < self._held_s / 2).any():
                is_noise = _is_steady_noise(samples, matrices, run, covered)
                left_s[beneath] = self._held_s * is_noise
            if (left_s > 0).any():
                hump, noise = fit_noise(matrices[run], quiet, n_frames), noise.copy()
                noise.axes[run], noise.powers[run], cleared[run] = hump.axes, hump.powers, around
        return (receivers.where(cleared, noise) if cleared.any() else receivers), cleared


def with_guards(signals: BoolArray, powers: FloatArray, samp_rate: float) -> BoolArray:
    """Those bins, and what a decoder's filter may pass beside them. A mere carrier needs little."""
    guarded, most = signals.copy(), int(_GUARD_HZ / samp_rate * len(signals))
    joined = signals | ndimage.binary_closing(signals, np.ones(most // 4 + 1))  # FM has lines
    for (run,) in ndimage.find_objects(ndimage.label(joined)[0]):
        variance = np.cov(np.arange(run.start, run.stop), aweights=powers[run], bias=True)
        guard = min(int(_GUARD_WIDTHS * np.sqrt(variance)), most)
        guarded[max(run.start - guard, 0) : run.stop + guard] = True
    return guarded


def _covered_in(matrices: ComplexArray, whitened: ComplexArray) -> BoolArray:
    """Where a second direction holds more than fading or late echoes leave in the other bins."""
    second, first = eigh(whitened)[0][:, -2:].T
    usual = max(np.median((second - 1) / first), LEAKAGE)
    covered = second > (1 + CLEAR_SNR) * np.maximum(np.median(second), 1 + 2 * usual * first)
    covered[:_EDGE] = covered[-_EDGE:] = False
    if covered.any():
        covered[covered] = is_beneath(matrices, covered, np.ones(len(covered), bool))
    return covered


def _is_one_wide_source(whitened: ComplexArray, fewest_bins: int) -> bool:
    """Not a narrow signal's skirts, nor stations that touch."""
    excess = whitened - np.eye(whitened.shape[-1])
    powers = np.einsum("fmm->f", excess).real
    if len(powers) < fewest_bins:
        return False
    # Every bin counts alike, since a few may belong to a far stronger neighbour.
    low, high = np.percentile(powers, [25, 75])
    shares = np.linalg.eigvalsh((excess / np.maximum(powers, 1)[:, None, None]).sum(axis=0))
    return bool(high < _FLAT * low and shares[-1] > _ONE_SOURCE * shares.sum())


def _is_steady_noise(
    samples: Samples, matrices: ComplexArray, run: slice, covered: BoolArray
) -> bool:
    """Judged on the run's bins alone, at the sample rate that they fill."""
    each = min(samples.shape[1], _STUDIED) // (len(matrices) * _PARTS) * _PARTS
    spectra = fft.fftshift(fft.fft(samples[:, : each * len(matrices)], norm="ortho"), axes=1)
    own = spectra[:, run.start * each : run.stop * each] * np.repeat(~covered, each)
    own = fft.ifft(fft.ifftshift(own, axes=1), norm="ortho")
    powers = (abs(own) ** 2).sum(axis=0).reshape(_PARTS, -1).mean(axis=1)
    usual = np.mean(np.einsum("fmm->f", matrices[run]).real * ~covered)
    return bool(powers.min() > _STEADY * usual and not modulated(own, covered)[-1])
