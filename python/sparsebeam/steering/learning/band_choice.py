"""For an array that is small beside the signal's bandwidth: do the bands need their own weights?

A band has few samples, and they cap its SINR. Where one set of weights leaves only noise, as in a
room with short echoes, what the flat learner finds from all the samples serves every band.
"""

from dataclasses import replace

import numpy as np

from ...maths.mvdr import inner, output_power
from ...maths.types import ComplexArray
from ...solver.select import select
from ...subspace.prediction import SpaceTime
from ..base import Estimate, Window
from .prior import Prior

_NARROW = 0.1  # radians rms, by which a plane wave may turn from the centre to the edge of the band
_FLAT_SAMPLES = 16384  # more would teach the flat learner little
_MOST_LAGS = 48
_TONE = 2.0  # the ratio of two estimates of a band's power that shows a line in the spectrum
_ONLY_NOISE = 1.6  # what a beam passes beside its signal, over the noise that it passes


def is_narrow(prior: Prior) -> bool:
    """Whether a plane wave, from anywhere, reaches the antennas alike at every frequency."""
    if prior.positions is None:
        return True
    turns = 2 * np.pi * (prior.positions[0] - prior.positions[len(prior.positions) // 2])
    return bool(np.mean((turns**2).sum(axis=1)) < _NARROW**2)


def as_flat(window: Window) -> Window:
    samples = None if window.samples is None else window.samples[:, :_FLAT_SAMPLES]
    return replace(window, matrices=window.matrices.mean(axis=0, keepdims=True), samples=samples)


def leaves_only_noise(flat: Estimate, window: Window, n_active: int, trusts_noise: bool) -> bool:
    """Whether the flat beams, on the best few antennas, do.

    trusts_noise skips the slow test of the noise itself, for a scene that has passed it before.
    """
    reading, usable = flat.reading, window.usable
    if not (reading and flat.is_heard):
        return False
    rms = np.sqrt(reading.noise[usable])
    matrix = reading.matrices[0][np.ix_(usable, usable)] / np.outer(rms, rms)
    vectors = reading.signatures[0][:, usable] / rms
    weights = select(matrix, vectors, min(n_active, len(usable)), "greedy").weights
    rest = output_power(weights, matrix) - reading.powers[0]
    if not (rest < _ONLY_NOISE * inner(weights, weights).real).all():
        return False
    if trusts_noise:
        return True
    # Echoes that fill every direction of the whole band pass for noise, but not in each band.
    bands = sharpened(window)[0].matrices[:, usable[:, None], usable] / np.outer(rms, rms)
    floor = np.mean(np.linalg.eigvalsh(bands)[:, 0])
    return bool(np.linalg.eigvalsh(matrix)[0] < 2 * floor)


def in_every_band(flat: Estimate, n_bands: int) -> Estimate:
    def repeated(values: ComplexArray) -> ComplexArray:
        return np.repeat(values, n_bands, axis=0)

    assert flat.reading
    reading = replace(
        flat.reading,
        matrices=repeated(flat.reading.matrices),
        signatures=repeated(flat.reading.signatures),
        powers=np.repeat(flat.reading.powers, n_bands, axis=0),
    )
    return replace(flat, vectors=reading.signatures, matrices=reading.matrices, reading=reading)


def sharpened(window: Window) -> tuple[Window, float]:
    """The window with covariances from a model of its samples, and the snapshots they are worth.

    A frame smears an echoing interferer into every direction, where it would hide the signal.
    """
    n_bands, usable, count = len(window.matrices), window.usable, snapshots_a_band(window)
    if window.samples is None or not np.isfinite(samples := window.samples[usable]).all():
        return window, count
    heard = SpaceTime.of([samples], min(n_bands // 2, _MOST_LAGS))
    whitener, matrices = heard.whitener(), window.matrices.copy()
    modelled = whitener.covariances(n_bands)
    ratios = np.einsum("bii->b", modelled).real / matrices[:, usable, usable].real.sum(axis=1)
    # The model misses a tone between two bands, and what began after its samples.
    agrees = np.flatnonzero((ratios > 1 / _TONE) & (ratios < _TONE))
    matrices[np.ix_(agrees, usable, usable)] = modelled[agrees]
    worth = heard.count / (2 * whitener.order + 1)
    return replace(window, matrices=matrices), worth if len(agrees) > n_bands / 2 else count


def snapshots_a_band(window: Window) -> int:
    return max(window.snapshots // len(window.matrices), len(window.usable) + 1)
