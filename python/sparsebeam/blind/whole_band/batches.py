"""Algebra on a matrix for every bin or tile. numpy_kernels.py says what each function gives."""

from ... import _native
from ...maths.types import ComplexArray, FloatArray
from . import numpy_kernels

_MOST_FOR_EIGH, _MOST_FOR_PRODUCTS = 16, 24  # channels. On more, LAPACK and BLAS are quicker


def eigh(matrices: ComplexArray) -> tuple[FloatArray, ComplexArray]:
    is_small = matrices.shape[-1] <= _MOST_FOR_EIGH
    return (_native.eigh if is_small else numpy_kernels.eigh)(matrices)


def sandwich(outer: ComplexArray, matrices: ComplexArray) -> ComplexArray:
    is_small = matrices.shape[-1] <= _MOST_FOR_PRODUCTS
    return (_native.sandwich if is_small else numpy_kernels.sandwich)(outer, matrices)


def principal(matrices: ComplexArray) -> ComplexArray:
    is_small = matrices.shape[-1] <= _MOST_FOR_PRODUCTS
    return (_native.principal if is_small else numpy_kernels.principal)(matrices)
