"""For an array that is small beside the signal's bandwidth: do the bands need their own weights?

A band has few samples, and they cap its SINR. Where one set of weights leaves only noise, as in a
room with short echoes, what the flat learner finds from all the samples serves every band.
"""

from dataclasses import replace

import numpy as np

from ...maths.mvdr import inner, output_power
from ...maths.types import ComplexArray
from ...solver.select import select
from ..base import Estimate, Window
from .prior import Prior

_NARROW = 0.1  # radians rms, by which a plane wave may turn from the centre to the edge of the band
_ONLY_NOISE = 1.6  # what a beam passes beside its signal, over the noise that it passes


def is_narrow(prior: Prior) -> bool:
    """Whether a plane wave, from anywhere, reaches the antennas alike at every frequency."""
    if prior.positions is None:
        return True
    turns = 2 * np.pi * (prior.positions[0] - prior.positions[len(prior.positions) // 2])
    return bool(np.mean((turns**2).sum(axis=1)) < _NARROW**2)


def as_flat(window: Window) -> Window:
    return replace(window, matrices=window.matrices.mean(axis=0, keepdims=True))


def leaves_only_noise(flat: Estimate, window: Window, n_active: int) -> bool:
    """Whether the flat beams, on the best few antennas, do."""
    reading, usable = flat.reading, window.usable
    if not (reading and flat.is_heard):
        return False
    rms = np.sqrt(reading.noise[usable])
    matrix = reading.matrices[0][np.ix_(usable, usable)] / np.outer(rms, rms)
    vectors = reading.signatures[0][:, usable] / rms
    weights = select(matrix, vectors, min(n_active, len(usable)), "greedy").weights
    rest = output_power(weights, matrix) - reading.powers[0]
    return bool((rest < _ONLY_NOISE * inner(weights, weights).real).all())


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
