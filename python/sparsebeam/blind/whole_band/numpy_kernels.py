"""A NumPy version of each C++ kernel on many small matrices, with the same signature.

They read only the lower triangles of the Hermitian matrices. Leading axes are batches.
"""

import numpy as np

from ...maths import mvdr
from ...maths.types import ComplexArray, FloatArray
from ...subspace.whitening import hermitian

_SQUARINGS = 3


def eigh(matrices: ComplexArray) -> tuple[FloatArray, ComplexArray]:
    """The rising eigenvalues, and the eigenvectors in columns."""
    return np.linalg.eigh(matrices)


def sandwich(outer: ComplexArray, matrices: ComplexArray) -> ComplexArray:
    """A·R·Aᴴ for each A in outer (K, M, M), and each of its R in matrices (K, ..., M, M)."""
    outer = np.expand_dims(outer, tuple(range(1, matrices.ndim - 2)))
    return outer @ whole(matrices) @ hermitian(outer)


def principal(matrices: ComplexArray) -> ComplexArray:
    """The eigenvector of the largest eigenvalue, by squaring. It is quicker than eigh."""
    matrices = whole(matrices)
    matrices /= abs(matrices).max(axis=(-1, -2), keepdims=True) + 1e-300
    for _ in range(_SQUARINGS):
        matrices = matrices @ matrices
    column = matrices.diagonal(axis1=-2, axis2=-1).real.argmax(axis=-1)
    start = np.take_along_axis(matrices, column[..., None, None], axis=-1)
    vectors = (matrices @ start)[..., 0] + 1e-100
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def output_power(weights: ComplexArray, matrices: ComplexArray) -> FloatArray:
    """wᴴRw. weights has the matrices' leading axes, and may have more before them."""
    return mvdr.output_power(weights, whole(matrices))


def whole(lower: ComplexArray) -> ComplexArray:
    return np.tril(lower) + np.triu(hermitian(lower), 1)
