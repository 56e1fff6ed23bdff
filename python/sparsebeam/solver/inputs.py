"""Checks on the covariance and steering vectors that callers hand to the solver."""

import numpy as np
from numpy.typing import ArrayLike

from ..maths import checks
from ..maths.types import ComplexArray

# Loose enough for a matrix that was summed or stored in single precision.
_ASYMMETRY = 1e-5
# Two unit vectors whose squared overlap passes this cannot be told apart.
_SAME_DIRECTION = 1 - 1e-6


def checked_covariances(covariance: ArrayLike) -> ComplexArray:
    """R as (1, M, M) or (K, M, M), exactly Hermitian."""
    shape: tuple[int, ...] = getattr(covariance, "shape", ())
    if len(shape) > 1 and shape[-1] == shape[-2]:  # refuse a huge matrix before touching it
        checks.antenna_count("the number of antennas in R", shape[-1])
    matrices = checks.finite_array("R", covariance, np.complex128)
    if matrices.ndim not in (2, 3) or matrices.shape[-1] != matrices.shape[-2] or not matrices.size:
        raise ValueError(f"R must be square, of shape (M, M) or (K, M, M), not {matrices.shape}")
    n_antennas = checks.antenna_count("the number of antennas in R", matrices.shape[-1])
    matrices = matrices.reshape(-1, n_antennas, n_antennas)
    transposed = matrices.conj().swapaxes(1, 2)
    if abs(matrices - transposed).max() > _ASYMMETRY * abs(matrices).max():
        raise ValueError("R must be Hermitian: R[i, j] = conj(R[j, i])")
    return matrices / 2 + transposed / 2


def checked_steering(steering: ArrayLike, covariances: ComplexArray) -> ComplexArray:
    """a as (K, M), to go with the checked covariances."""
    n_matrices, n_antennas, _ = covariances.shape
    vectors = checks.finite_array("the steering vector a", steering, np.complex128)
    if vectors.ndim not in (1, 2) or vectors.shape[-1] != n_antennas or not vectors.size:
        raise ValueError(
            f"the steering vector a must have shape ({n_antennas},) or (K, {n_antennas}) "
            f"to match R, not {vectors.shape}"
        )
    vectors = vectors.reshape(-1, n_antennas)
    if n_matrices not in (1, len(vectors)):
        raise ValueError(
            f"R holds {n_matrices} matrices, so a must have shape ({n_matrices}, {n_antennas}), "
            f"not {np.shape(steering)}"
        )
    if not all(1e-100 < size < 1e100 for size in abs(vectors).max(axis=1).tolist()):
        raise ValueError("the steering vector a must not be zero, or so small or large as 1e±100")
    return vectors


def checked_nulls(nulls: ArrayLike | None, steering: ComplexArray, n_active: int) -> ComplexArray:
    """Steering vectors to null, as (K, N, M) with unit length."""
    n_problems, n_antennas = steering.shape
    vectors = checks.finite_array("nulls", () if nulls is None else nulls, np.complex128)
    if not vectors.size:
        return np.empty((n_problems, 0, n_antennas), np.complex128)
    fits = vectors.shape[-1:] == (n_antennas,) and vectors.shape[:-2] in ((), (n_problems,))
    if not (fits and vectors.any(axis=-1).all()):
        raise ValueError(
            f"nulls must be non-zero steering vectors, of shape (N, {n_antennas}) or "
            f"({n_problems}, N, {n_antennas}), not {vectors.shape}"
        )
    vectors = np.atleast_2d(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))
    vectors = np.broadcast_to(vectors, (n_problems, *vectors.shape[-2:]))
    if (count := vectors.shape[1]) >= n_active:
        raise ValueError(
            f"{count} nulls and the wanted direction are {count + 1} constraints, "
            f"but n_active = {n_active} antennas can meet only {n_active}"
        )
    wanted = steering / np.linalg.norm(steering, axis=1, keepdims=True)
    clashes = abs(vectors.conj() @ wanted[:, :, None])[:, :, 0] ** 2 > _SAME_DIRECTION
    if clashes.any():
        raise ValueError(
            f"null {clashes.any(axis=0).argmax()} lies on a wanted direction, "
            "or on one that this array cannot tell from it"
        )
    return vectors
