"""Whether one set of weights for the whole band is losing much to weights for each frequency."""

import numpy as np

from ..maths.mvdr import output_power
from ..maths.stft import cross_spectra
from ..maths.types import ComplexArray, IndexArray, Samples
from .verdict import SignalModel

_BANDS = 64
_LOSS = 4.0  # 6 dB
_FRAMES_AN_ANTENNA = 4


def is_selective(
    model: SignalModel,
    weights: ComplexArray,
    usable: IndexArray,
    samples: Samples | None,
    has_failed: bool,
) -> bool:
    """Of flat weights (1, beams, M), and the samples (M, n) that the model describes.

    Sources whose signatures change with frequency fill more directions over the whole band than
    in any narrow part of it. So the weakest direction is quieter in each part than over the whole,
    and the beam passes more than that. If the steering has failed, nobody knows what it passes.
    """
    active = np.flatnonzero(weights.any(axis=(0, 1)))
    if samples is None or len(weights) > 1 or len(active) < 2:
        return False
    frames = samples.shape[1] / _BANDS
    passed = output_power(weights[0], model.disturbance[0]) / (abs(weights[0]) ** 2).sum(axis=1)
    # Two weakest directions that are alike are noise, and a beam near that has little to gain.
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
    return bool(min(whole, np.inf if has_failed else passed.max()) > _LOSS * floor)
