"""Whether one set of weights for the whole band is losing much to weights for each frequency."""

import numpy as np

from ..maths.mvdr import output_power
from ..maths.stft import cross_spectra
from ..maths.types import ComplexArray, IndexArray, Samples
from .base import Estimate, SignalModel
from .learning.waveform import shared_by_frequency

_BANDS = 64
_LOSS = 4.0  # 6 dB
_MOST = 0.55  # three quarters, less what the estimate holds back
_FRAMES_AN_ANTENNA = 4


def is_selective(
    model: SignalModel,
    weights: ComplexArray,
    usable: IndexArray,
    samples: Samples | None,
    estimate: Estimate,
) -> bool:
    """Of flat weights (1, beams, M), and the samples (M, n) that the model describes.

    Three things must hold. The weakest direction is much quieter in each band than over the whole,
    as it is when signatures change with frequency. The beam passes much more than that. And most of
    what it passes beside its signal can be cancelled band by band.
    """
    active = np.flatnonzero(weights.any(axis=(0, 1)))
    if samples is None or len(weights) > 1 or len(active) < 2:
        return False
    frames = samples.shape[1] / _BANDS
    passed = output_power(weights[0], model.disturbance[0]) / (abs(weights[0]) ** 2).sum(axis=1)
    if estimate.holds_wanted and np.all(model.is_sure):
        is_at_noise = passed.max() < _LOSS * model.noise[usable].min()
    else:  # its noise may be interference, unless the two weakest directions are alike
        weakest, second = np.linalg.eigvalsh(model.matrices[0][np.ix_(usable, usable)])[:2]
        is_at_noise = second < 2 * weakest and passed.max() < _LOSS * weakest
    if is_at_noise or frames < _FRAMES_AN_ANTENNA * len(active):
        return False
    heard = samples[active]
    spectra = cross_spectra(heard - heard.mean(axis=1, keepdims=True), _BANDS)
    if not np.isfinite(spectra).all():
        return False
    # Chance lowers the least of a few frames' eigenvalues by up to this (Marchenko and Pastur).
    by_chance = (1 - np.sqrt((len(active) - 1) / frames)) ** 2
    least = np.linalg.eigvalsh(spectra)[:, 0]
    floor = least.mean() / by_chance
    whole = np.linalg.eigvalsh(spectra.mean(axis=0))[0]
    if whole < _LOSS * floor:
        return False
    total = spectra.mean(axis=0)
    for row, disturbance in zip(weights[0], model.disturbance[0], strict=True):
        w, rest = row[active], disturbance[np.ix_(active, active)]
        wanted = max((total - rest).trace().real, 0) * np.eye(len(w), dtype=complex)
        cancelled = shared_by_frequency(spectra, w, wanted, heard.shape[1]) * output_power(w, total)
        is_most = cancelled > _MOST * output_power(w, rest)
        if is_most and cancelled > (_LOSS - 1) * floor * np.vdot(w, w).real:
            return True
    return False
