"""Takes out the receivers' DC, which would otherwise draw the weights of a signal at 0 Hz."""

import numpy as np

from ...maths.types import ComplexArray, Samples

_PARTS = 8  # of a stretch, whose means must agree
_STEADY = 30.0  # the squared mean over its variance. Chance gives that once in 50,000 stretches
_ALIKE = 0.9  # the share of the DC that a signal around 0 Hz explains, if it is its carrier
_STUDIED = 32768  # samples
_KEPT = 0.8  # of the past, in each stretch


class ReceiverDc:
    def __init__(self, size: int) -> None:
        self._offsets: ComplexArray = np.zeros(size, complex)

    def removed(self, samples: Samples, learn: bool = True) -> Samples:
        if learn:
            found = _offsets_in(samples)
            is_same = np.linalg.norm(found - self._offsets) < np.linalg.norm(found) / 10
            self._offsets = found + _KEPT * is_same * (self._offsets - found)
        return (
            samples - self._offsets.astype(np.complex64)[:, None]
            if self._offsets.any()
            else samples
        )


def _offsets_in(samples: Samples) -> ComplexArray:
    """The channels' means, if they are steady and are not the carrier of an AM signal at 0 Hz."""
    size, length = len(samples), samples.shape[1] // _PARTS
    means = np.add.reduceat(samples[:, : length * _PARTS], range(0, length * _PARTS, length), 1)
    means = means.astype(complex) / length
    mean = means.mean(axis=1)
    if not (abs(mean) ** 2 > _STEADY * means.var(axis=1, ddof=1) / _PARTS).any():
        return np.zeros(size, complex)
    # Sidebands mirror each other about their carrier, so E[x xᵀ] has its signature twice over.
    rest = samples[:, :_STUDIED] - mean.astype(np.complex64)[:, None]
    left, sizes, _ = np.linalg.svd(rest @ rest.T / rest.shape[1])
    by_chance = 5 * np.mean(abs(left[:, 0].conj() @ rest) ** 2) / np.sqrt(rest.shape[1])
    is_alike = abs(np.vdot(left[:, 0], mean)) ** 2 > _ALIKE * np.vdot(mean, mean).real
    return mean * (not (is_alike and sizes[0] > by_chance))
