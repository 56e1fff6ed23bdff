"""What a beam's samples show that their power does not."""

import numpy as np
from scipy import fft

from ...maths.types import FloatArray, Samples

_BINS = 64
_QUIETEST_BINS = 0.15  # a receiver's own filter takes fewer than this share


def most_noise_in(beam: Samples) -> float:
    """An upper bound on the share of its power that is white Gaussian noise."""
    spectrum = (abs(_spectra(beam)) ** 2).mean(axis=0) + 1e-30
    between_signals = np.sort(spectrum)[int(_QUIETEST_BINS * _BINS)] / spectrum.mean()
    power = abs(beam).astype(float) ** 2 + 1e-30
    # No signal has a kurtosis under -1, so this much at least is signal.
    beyond_envelope = 1 - np.sqrt(max(2 - np.mean(power**2) / power.mean() ** 2, 0))
    return float(min(between_signals, beyond_envelope))


def likeness_to_first(beams: Samples) -> FloatArray:
    """For each later row: near 1 if it is the first one filtered, near 0 if they are unrelated."""
    spectra = _spectra(beams)
    powers = (abs(spectra) ** 2).mean(axis=1) + 1e-30
    cross = abs((spectra[1:] * spectra[0].conj()).mean(axis=1)) ** 2
    by_chance = powers[1:] * powers[0] / spectra.shape[1]
    totals = powers.sum(axis=1)
    return np.sqrt(np.maximum(cross - by_chance, 0)).sum(axis=1) / np.sqrt(totals[1:] * totals[0])


def is_one_sided(beam: Samples) -> bool:
    """Whether it swings along one axis, as the modulation on a carrier at 0 Hz does."""
    return bool(abs(np.mean(beam**2)) > 0.25 * np.mean(abs(beam) ** 2))


def _spectra(beams: Samples) -> Samples:
    """(..., frames, bins)."""
    frames = beams[..., : beams.shape[-1] // _BINS * _BINS].reshape(*beams.shape[:-1], -1, _BINS)
    return fft.fft(frames * np.hanning(_BINS).astype(np.float32))
