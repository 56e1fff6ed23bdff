"""Sharpens the beams of sources with a steady envelope, such as FM and PSK.

It needs neither the noise nor independent sources, and comes close to the greatest SINR. See Agee,
"The least-squares CMA: a new technique for rapid correction of constant modulus signals".
"""

import numpy as np

from ...maths.types import ComplexArray, FloatArray, IndexArray, Samples
from ...subspace.whitening import rounded_up
from .pieces import Pieces, beams_of

# An envelope's ripple is its variance over its power. Gaussian noise has 0.21, and 16-QAM 0.11.
CONSTANT = 0.06  # FM or PSK at an SINR of 9 dB

_STEADY = 0.14
_STEPS = 6
_BY_CHANCE = 16.0  # times M / n: the share of the ripple that any fit would remove
_SAME_SOURCE, _NEAR = 0.8, 0.95  # coherences of two beams


def sharpened(
    pieces: Pieces, rows: IndexArray, weights: ComplexArray
) -> tuple[ComplexArray, FloatArray]:
    """Weights (rows, K, M), changed only where it clearly helps, and each envelope's ripple.

    Bursts are left as they are: they start and stop, so their envelopes are not steady.
    """
    if not pieces.is_steady:
        return weights, np.ones(weights.shape[:2])
    samples = pieces.with_mean[rows]
    conjugates = samples.conj().swapaxes(1, 2)
    products = rounded_up((samples @ conjugates).astype(complex))
    inverse = np.linalg.inv(products)
    beams = beams_of(weights, samples)
    before = ripple_of(beams)
    for _ in range(_STEPS):
        fitted = ((beams / (abs(beams) + 1e-30)) @ conjugates @ inverse).conj()
        beams = beams_of(fitted, samples)
    after = ripple_of(beams)

    # Where several beams slide to one source, it belongs to the one that began nearest.
    nearness = _coherence(fitted, weights, products)
    own = np.einsum("pkk->pk", nearness)
    is_taken = (_coherence(fitted, fitted, products) > _SAME_SOURCE) & (
        own[:, None] > own[..., None]
    )
    is_taken |= (nearness > _SAME_SOURCE) & (nearness > own[..., None])
    by_chance = np.minimum(_BY_CHANCE * samples.shape[1] / pieces.n_distinct[rows, None], 0.5)
    helps = ~is_taken.any(axis=-1) & (after < np.minimum(before * (1 - by_chance), _STEADY))
    helps &= (after < CONSTANT) | (own > _NEAR)  # or it has filled one source's gaps with another
    return np.where(helps[..., None], fitted, weights), np.where(helps, after, before)


def ripple_of(beams: Samples) -> FloatArray:
    envelope = abs(beams)
    return envelope.var(axis=-1) / (np.mean(envelope**2, axis=-1) + 1e-30)


def _coherence(first: ComplexArray, second: ComplexArray, products: ComplexArray) -> FloatArray:
    left, right = first.conj() @ products, second.conj() @ products
    powers = (left * first).sum(axis=-1).real[..., None] * (right * second).sum(axis=-1).real[
        :, None
    ]
    return abs(left @ second.swapaxes(1, 2)) ** 2 / (powers + 1e-300)
