"""Checks on the covariance and steering vectors that callers hand to the solver."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from ..maths import checks
from ..maths.types import ComplexArray

# Loose enough for a matrix that was summed or stored in single precision.
_ASYMMETRY = 1e-5
# Two unit vectors whose squared overlap passes this cannot be told apart.
_SAME_DIRECTION = 1 - 1e-6


def checked_covariances(covariance: ArrayLike) -> ComplexArray:
    """R as (1, M, M) or (K, M, M), exactly Hermitian."""
    matrices = _numbers("R", covariance)
    if matrices.ndim not in (2, 3) or matrices.shape[-1] != matrices.shape[-2] or not matrices.size:
        raise ValueError(f"R must be square, of shape (M, M) or (K, M, M), not {matrices.shape}")
    n_antennas = checks.antenna_count("the number of antennas in R", matrices.shape[-1])
    matrices, asymmetry = _native.hermitian_part(matrices.reshape(-1, n_antennas, n_antennas))
    if math.isnan(asymmetry):
        raise ValueError("R must be finite, but holds NaN or Inf")
    if asymmetry > _ASYMMETRY:
        raise ValueError("R must be Hermitian: R[i, j] = conj(R[j, i])")
    return matrices


def checked_steering(steering: ArrayLike, covariances: ComplexArray) -> ComplexArray:
    """a as (K, M), to go with the checked covariances."""
    n_matrices, n_antennas, _ = covariances.shape
    vectors = _numbers("the steering vector a", steering)
    if vectors.ndim not in (1, 2) or vectors.shape[-1] != n_antennas or not vectors.size:
        raise ValueError(
            f"the steering vector a must have shape ({n_antennas},) or (K, {n_antennas}) "
            f"to match R, not {vectors.shape}"
        )
    vectors = vectors.reshape(-1, n_antennas).astype(np.complex128, order="C")
    if n_matrices not in (1, len(vectors)):
        raise ValueError(
            f"R holds {n_matrices} matrices, so a must have shape ({n_matrices}, {n_antennas}), "
            f"not {np.shape(steering)}"
        )
    peaks = _native.peaks(vectors)
    if not (min(peaks) > 1e-100 and sum(peaks) < 1e100):  # NaN fails too
        checks.finite_array("the steering vector a", vectors, np.complex128)
        raise ValueError("the steering vector a must not be zero, or so small or large as 1e±100")
    return vectors


def checked_nulls(nulls: ArrayLike | None, steering: ComplexArray, n_active: int) -> ComplexArray:
    """Steering vectors to null, as (K, N, M) with unit length."""
    n_problems, n_antennas = steering.shape
    if nulls is None or not (vectors := _numbers("nulls", nulls)).size:
        return np.empty((n_problems, 0, n_antennas), np.complex128)
    vectors = checks.finite_array("nulls", vectors, np.complex128)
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


def checked_signal_power(power: ArrayLike | None, n_problems: int, unit: float) -> float | None:
    """The wanted signal's power, summed over the beams, as a multiple of unit."""
    if power is None:
        return None
    powers = [power] if isinstance(power, float) else np.ravel(power).tolist()
    if len(powers) not in (1, n_problems):
        raise ValueError(f"signal_power must be one power, or one for each of {n_problems} beams")
    total = sum(checks.number("signal_power", each, 0) for each in powers)
    return total * (n_problems / len(powers)) / max(unit, 1e-308)


def _numbers(name: str, value: ArrayLike) -> NDArray[Any]:
    """An array of numbers is passed on unread: it may be huge, and its user finds NaN sooner."""
    if type(value) is np.ndarray and value.dtype.kind in "iufc":
        return value
    return checks.finite_array(name, value, np.complex128)
