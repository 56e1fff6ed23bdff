"""The best beam and carrier offset for the pilot in a span: `_native.fit_pilot` in NumPy."""

from typing import NamedTuple

import numpy as np

from ...maths.types import ComplexArray, FloatArray, Samples
from ...subspace.whitening import hermitian
from .scan import LOADING


class Fits(NamedTuple):
    """Each has a first axis of spans."""

    turns: FloatArray  # the carrier offset over the pilot
    qualities: FloatArray  # the share of the pilot that the beam reproduces
    vectors: ComplexArray  # (M,): each channel's gain for the pilot
    residuals: ComplexArray  # (M, M): the covariance of all else
    sent: ComplexArray  # (N,): the pilot with that offset, and without its mean
    beams: ComplexArray  # (N,): the beam, scaled to be sent and an error


def middle_times(length: int) -> FloatArray:
    return np.arange(length) - (length - 1) / 2


def fit_pilot(spans: Samples, pilot: ComplexArray, turns: FloatArray, most_turns: float) -> Fits:
    """spans is (n, M, N), and turns their rough carrier offsets. The pilot has power 1."""
    length = len(pilot)
    times = middle_times(length) / length
    x = spans - spans.mean(axis=2, keepdims=True, dtype=complex)
    scatter = x @ hermitian(x)
    scatter += (LOADING * scatter.real + 1e-40) * np.eye(x.shape[1])
    inverses = np.linalg.inv(scatter)

    def turned(turns: FloatArray) -> ComplexArray:
        return pilot * np.exp(2j * np.pi * np.outer(turns, times))

    for _ in range(2):  # Newton's method on log(quality), which is concave on its main lobe
        copies = turned(turns).conj()[:, :, None] * np.vander(times, 3, increasing=True)
        moments, (mean, tilt, _) = x @ copies, copies.mean(axis=1).T
        forms = hermitian(moments) @ inverses @ moments
        forms /= forms[:, :1, :1].real + 1e-300
        slope = 2 * forms[:, 0, 1].imag
        bend = 2 * (forms[:, 0, 2] - forms[:, 1, 1]).real + slope**2
        # The pilot's own mean is left out, and changes with the offset too.
        slope += 2 * (mean.conj() * tilt).imag / (1 - abs(mean) ** 2)
        step = (slope / bend.clip(0.02) / (2 * np.pi)).clip(-0.3, 0.3)
        turns = (turns + step).clip(-most_turns, most_turns)

    sent = turned(turns)
    sent -= sent.mean(axis=1, keepdims=True)
    energy = (abs(sent) ** 2).sum(axis=1)[:, None, None]
    sums = x @ sent.conj()[:, :, None]
    weights = hermitian(inverses @ sums)
    qualities = (weights @ sums).real / energy
    residuals = (scatter - sums * hermitian(sums) / energy) / (length - 2)
    beams = weights @ x / (qualities + 1e-300)
    return Fits(turns, qualities[:, 0, 0], (sums / energy)[:, :, 0], residuals, sent, beams[:, 0])


def sinr_of(weights: ComplexArray, vector: ComplexArray, residual: ComplexArray) -> float:
    """`_native.sinr_of` in NumPy."""
    disturbance = complex(np.vdot(weights, residual @ weights)).real
    return abs(complex(np.vdot(weights, vector))) ** 2 / max(disturbance, 1e-300)
