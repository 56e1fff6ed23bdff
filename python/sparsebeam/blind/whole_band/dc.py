"""Takes out the receivers' DC, which would otherwise draw the weights of a signal at 0 Hz."""

from collections import deque

import numpy as np

from ...maths.mvdr import coherence, output_power
from ...maths.types import ComplexArray, FloatArray, Samples
from ...subspace.whitening import hermitian

_PARTS = 8  # of a stretch, whose means must agree
_STEADY = 30.0  # the squared mean over its variance, which chance gives once in 100,000 stretches
_LIKELY = 4.0  # the same, for one more direction once DC has shown
_STRETCHES = 5  # a fading carrier passes for steady in a few, but DC does in most
_STUDIED = 4096  # samples of each part
_SUMMED = 8  # samples, which leaves the middle of the band
_ALIKE = 0.95  # the coherence of a carrier with the signal around it


class ReceiverDc:
    def __init__(self) -> None:
        self._found: deque[ComplexArray] = deque(maxlen=_STRETCHES)

    def removed(self, samples: Samples, learn: bool = True) -> Samples:
        if learn:
            self._found.append(_offsets_in(samples))
        offsets = np.median(np.array(self._found).view(float), axis=0).view(complex)
        return samples - offsets.astype(np.complex64)[:, None] if offsets.any() else samples


def _offsets_in(samples: Samples) -> ComplexArray:
    """The channels' means, if they are steady, less what is the carrier of a signal at 0 Hz."""
    size, length = len(samples), samples.shape[1] // (_PARTS * _SUMMED) * _SUMMED
    parts = samples[:, : length * _PARTS].reshape(size, _PARTS, length).swapaxes(0, 1)
    means = (parts @ np.ones(length, np.complex64)).astype(complex) / length
    mean = means.mean(axis=0)
    rest = parts[:, :, :_STUDIED] - mean[:, None]
    middle = rest.reshape(_PARTS, size, -1, _SUMMED).sum(axis=3)
    around = (middle @ hermitian(middle)).sum(axis=0)
    powers, vectors = np.linalg.eigh(around)
    steadiness = _steadiness(means @ vectors.conj())  # along each eigenvector
    if steadiness.max() < _STEADY:
        return 0 * mean
    if powers[-1] > 3 * powers[-2] and coherence(vectors[:, -1], mean) > _ALIKE:
        return 0 * mean
    # A noise source may be louder than the carrier's own signal, but is no louder here than beside.
    everywhere = (rest @ hermitian(rest)).sum(axis=0)
    rises, axes = np.linalg.eigh(around - everywhere)
    if (
        rises[-1] > output_power(axes[:, -1], everywhere) / 2
        and coherence(axes[:, -1], mean) > _ALIKE
    ):
        return 0 * mean
    # A source's own chance mean hides the DC along it.
    hidden = vectors[:, (steadiness < _LIKELY) & (powers > 3 * powers[0])]
    mean -= hidden @ (mean @ hidden.conj())
    # AM's sidebands mirror each other about their carrier, so E[x xᵀ] has its signature twice over.
    mirrored = rest @ rest.swapaxes(1, 2)
    carrier = np.linalg.svd(mirrored.sum(axis=0))[0][:, 0]
    is_am = _steadiness(mirrored @ carrier.conj() @ carrier.conj()) > _STEADY
    return mean - is_am * carrier * np.vdot(carrier, mean)


def _steadiness(parts: ComplexArray) -> FloatArray:
    """The squared mean of the parts over its variance, in each column."""
    variance = parts.var(axis=0, ddof=1) / _PARTS
    return abs(parts.mean(axis=0)) ** 2 / (variance + 1e-300)
