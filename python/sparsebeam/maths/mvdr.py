"""Minimum-variance weights and their output power. Leading axes are batches."""

import numpy as np
from numpy.typing import ArrayLike

from .types import ComplexArray, FloatArray


def mvdr(covariance: ComplexArray, steering: ComplexArray) -> ComplexArray:
    """w = R⁻¹a / aᴴR⁻¹a: the least output power with wᴴa = 1."""
    return mvdr_with_power(covariance, steering)[0]


def mvdr_with_power(
    covariance: ComplexArray, steering: ComplexArray
) -> tuple[ComplexArray, FloatArray]:
    unscaled = _solve(covariance, steering)
    power = 1 / inner(steering, unscaled).real
    return unscaled * power[..., None], power


def lcmv(covariance: ComplexArray, steering: ComplexArray, nulls: ComplexArray) -> ComplexArray:
    """As mvdr, with wᴴn = 0 for each row n of nulls, shape (..., N, M)."""
    constraints = np.concatenate([steering[..., None, :], nulls], axis=-2).swapaxes(-1, -2)
    whitened = np.linalg.solve(covariance, constraints)
    gram = constraints.conj().swapaxes(-1, -2) @ whitened
    # Two nulls can look alike on a subset, which leaves the Gram matrix singular.
    return (whitened @ np.linalg.pinv(gram, 1e-14, hermitian=True)[..., :1])[..., 0]


def output_power(weights: ComplexArray, covariance: ComplexArray) -> FloatArray:
    """wᴴRw."""
    return inner(weights, (covariance @ weights[..., None])[..., 0]).real


def subset_powers(
    covariance: ComplexArray, steering: ComplexArray, subsets: ArrayLike
) -> FloatArray:
    """1 / aᴴR⁻¹a on each row of subsets (N, L), summed over the problems if there are K."""
    rows = np.asarray(subsets)
    reduced = steering[..., rows]
    blocks = covariance[..., rows[:, :, None], rows[:, None, :]]
    with np.errstate(divide="ignore"):
        powers = 1 / inner(reduced, _solve(blocks, reduced)).real
    return powers.reshape(-1, len(rows)).sum(axis=0)


def inner(a: ComplexArray, b: ComplexArray) -> ComplexArray:
    """aᴴb along the last axis."""
    return (a.conj() * b).sum(axis=-1)


def unit(vectors: ComplexArray) -> ComplexArray:
    """Of length 1 along the last axis. A zero vector stays zero."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.maximum(lengths, np.finfo(float).tiny)


def coherence(a: ComplexArray, b: ComplexArray) -> FloatArray:
    """The squared cosine between two signatures, along the last axis."""
    return abs(inner(a, b)) ** 2 / (inner(a, a) * inner(b, b)).real


def _solve(matrices: ComplexArray, vectors: ComplexArray) -> ComplexArray:
    # NumPy 1 takes a right-hand side with one axis fewer than the matrices as vectors.
    matrices = matrices[(None,) * (vectors.ndim + 1 - matrices.ndim)]
    return np.linalg.solve(matrices, vectors[..., None])[..., 0].astype(np.complex128, copy=False)
