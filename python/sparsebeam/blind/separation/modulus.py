"""Sharpens the beams of sources with a steady envelope, such as FM and PSK.

It needs no knowledge of the noise, and comes close to the weights of greatest SINR. See Agee, "The
least-squares CMA: a new technique for rapid correction of constant modulus signals".
"""

import numpy as np

from ...maths.types import ComplexArray, FloatArray, Samples
from ...subspace.whitening import hermitian, rounded_up
from .pieces import beams_of

STEADY_ENVELOPE = -0.3  # the kurtosis below which it is tried

_STEPS = 4
_BY_CHANCE = 4.0  # times M / n: the share of the envelope's ripple that any fit would remove
_SAME_SOURCE = 0.6  # the coherence of the beams before and after


def sharpened(
    samples: Samples, weights: ComplexArray, independent: FloatArray
) -> tuple[ComplexArray, FloatArray]:
    """Weights (P, M) on samples (P, M, n), changed only where that clearly helps, and the variance
    of each envelope over its power.
    """
    conjugates = hermitian(samples)
    inverse = np.linalg.inv(rounded_up((samples @ conjugates).astype(complex)))
    first = beam = beams_of(weights[:, None], samples)
    for _ in range(_STEPS):
        fitted = ((beam / (abs(beam) + 1e-30)) @ conjugates @ inverse).conj()
        beam = beams_of(fitted, samples)
    before, after = _ripple(first), _ripple(beam)
    shared = abs((first @ hermitian(beam))[:, 0, 0]) / np.linalg.norm(first, axis=(1, 2))
    is_same = shared**2 > _SAME_SOURCE * np.linalg.norm(beam, axis=(1, 2)) ** 2
    helps = is_same & (after < before * (1 - _BY_CHANCE * samples.shape[1] / independent))
    return np.where(helps[:, None], fitted[:, 0], weights), np.where(helps, after, before)


def _ripple(beams: Samples) -> FloatArray:
    envelope = abs(beams[:, 0]).astype(float)
    return envelope.var(axis=1) / np.mean(envelope**2, axis=1)
