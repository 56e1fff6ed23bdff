"""Tells sources apart by their kurtosis, which a covariance alone cannot do.

It is one-unit FastICA, run on the fourth-order cumulants so that an iteration needs no pass over
the samples. See Cardoso and Souloumiac, "Blind beamforming for non-Gaussian signals".
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..maths.types import ComplexArray, FloatArray, IndexArray, Samples

MOST_DIMENSIONS = 10  # the cost grows as its fourth power
FEWEST_SAMPLES = 256

_LEAST_KURTOSIS = 0.2
_SURE_KURTOSIS = 1.0  # a short burst scatters too much from batch to batch for the other test
_BATCHES = 32
_MOST_STEPS = 20
_SETTLED, _WANDERING = 1e-7, 1e-3  # the square of a step
_FLAT = 0.3  # the kurtosis peak's curvature, over what independent sources would give


@dataclass(frozen=True, eq=False)
class Part:
    """What one transmitter occupies of the whitened space: one direction, or a few."""

    basis: ComplexArray  # (K, n)
    variance: float  # of its error toward each other direction


def independent_parts(
    white: Samples, by_products: Callable[[ComplexArray, ComplexArray], ComplexArray] | None = None
) -> list[Part]:
    """The clearly non-Gaussian sources in samples (K, N) whose covariance is the identity.

    by_products gets a source's direction and the others, and gives the mixes that it causes.
    """
    size, count = white.shape
    cumulants = _cumulants(white)
    parts: list[Part] = []
    taken, left = np.empty((size, 0), complex), cumulants
    for _ in range(size):
        values, vectors = np.linalg.eigh(left)
        if taken.shape[1] == size or abs(values).max() < _LEAST_KURTOSIS:
            break
        start = np.linalg.svd(vectors[:, abs(values).argmax()].reshape(size, size))[0][:, 0]
        direction, kurtosis = _peak(cumulants, start)
        square = np.outer(direction, direction).ravel()
        if np.linalg.norm(direction.conj() @ taken) > 0.7:
            break
        power = abs(direction.conj().astype(np.complex64) @ white) ** 2
        if not _is_clear(kurtosis, power, size):
            break
        spread = np.mean(power**3) - np.mean(power**2) ** 2
        others = np.linalg.svd(np.column_stack([direction, taken]))[0][:, 1 + taken.shape[1] :]
        flat = _flat_mixes(cumulants, direction, others, kurtosis)
        if flat.size and abs(kurtosis) < _SURE_KURTOSIS / 2:
            break  # too faint a peak to show its shape
        basis = direction[:, None]
        caused = by_products(direction, others).T if by_products and others.size else ()
        for mix in (*caused, *flat.T):
            beyond = others @ mix - basis @ (basis.conj().T @ others @ mix)
            if (length := np.linalg.norm(beyond)) > 0.6:
                basis = np.column_stack([basis, beyond / length])
        parts.append(Part(basis, float(max(spread, 1e-3) / kurtosis**2 / count)))
        taken = np.hstack([taken, basis])
        if basis.shape[1] == 1:
            left = left - kurtosis * np.outer(square, square.conj())
        else:
            outside = np.kron(*[np.eye(size) - basis @ basis.conj().T] * 2)
            left = outside @ left @ outside
    return parts


def _cumulants(white: Samples) -> ComplexArray:
    """(K², K²): the sum over sources of kurtosis × (u⊗u)(u⊗u)ᴴ."""
    size, count = white.shape
    first, second, place = pairs_of(size)
    pairs = white[first] * white[second]
    mean = pairs @ np.full(count, 1 / count, pairs.dtype)  # much quicker than NumPy's mean
    moments = pairs @ pairs.conj().T / count - np.outer(mean, mean.conj())
    return moments[place.ravel()][:, place.ravel()] - _gaussian_moments(size)


@cache
def pairs_of(size: int) -> tuple[IndexArray, IndexArray, IndexArray]:
    """Each pair once, and where each ordered pair (K, K) is among them."""
    first, second = np.triu_indices(size)
    place = np.zeros((size, size), np.intp)
    place[first, second] = place[second, first] = np.arange(len(first))
    return first, second, place


@cache
def _gaussian_moments(size: int) -> FloatArray:
    same = np.eye(size**2)
    return same + same[np.arange(size**2).reshape(size, -1).T.ravel()]


def _peak(cumulants: ComplexArray, direction: ComplexArray) -> tuple[ComplexArray, float]:
    """The nearest extreme of the kurtosis, and its value. 0 if the search does not settle."""
    size = len(direction)
    for _ in range(_MOST_STEPS):
        square = np.outer(direction, direction).ravel()
        step = (cumulants @ square).reshape(size, size) @ direction.conj()
        kurtosis, length = np.vdot(direction, step).real, np.linalg.norm(step) + 1e-30
        direction = step / length
        if 1 - abs(kurtosis) / length < _SETTLED:
            break
    return direction, float(kurtosis) if 1 - abs(kurtosis) / length < _WANDERING else 0.0


def _is_clear(kurtosis: float, power: FloatArray, size: int) -> bool:
    """Narrowband noise has few independent samples, so the error is measured as well."""
    share = (power * (power - 4))[: len(power) // _BATCHES * _BATCHES]
    measured = share.reshape(_BATCHES, -1).mean(axis=1).std() / np.sqrt(_BATCHES)
    error = max(0 if kurtosis > _SURE_KURTOSIS else measured, 2 / np.sqrt(len(power)))
    return bool(abs(kurtosis) > max(_LEAST_KURTOSIS, (3 + np.sqrt(size)) * error))


def _flat_mixes(
    cumulants: ComplexArray, direction: ComplexArray, others: ComplexArray, kurtosis: float
) -> ComplexArray:
    """The mixes of the other directions toward which this one's kurtosis hardly changes.

    Those depend on it, as the echoes of a burst do, so kurtosis cannot say which mix is the source.
    """
    size = len(direction)
    if not others.size:
        return np.empty((0, 0), complex)
    tensor = (cumulants / kurtosis).reshape(size, size, size, size)
    crossed = np.einsum("ijkl,i,k->jl", tensor, direction.conj(), direction)
    paired = others.conj().T @ (tensor @ direction @ direction) @ others.conj()
    left, sizes, _ = np.linalg.svd(paired)
    loss = 2 * others.conj().T @ crossed @ others + (left * sizes) @ left.conj().T
    values, vectors = np.linalg.eigh(loss)
    return vectors[:, 1 - values < _FLAT]
