"""The noise's covariance in every bin, measured where no signal is and carried under the rest.

Noise is whatever fills most of the band without a break: the receivers' own, and wideband sources.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ...maths.types import BoolArray, ComplexArray, FloatArray, IndexArray
from ...subspace.count import STRONG
from ...subspace.whitening import hermitian
from .batches import eigh

MODEL_ERROR = 0.2  # of the noise's power, that a fit may miss

# From simple to supple: the terms of the polynomial that the nulls follow, and the fits in a band.
_MODELS = (2, 4), (4, 16), (6, 64)
_SAMPLES_A_TERM = 20  # on each channel. With fewer, the fit's own error would cost over 0.2 dB
_FEWEST_BINS = 24  # in a fit
_GOOD_FIT = 0.04  # the logarithm of the noise that a model's misfit adds: 0.2 dB


@dataclass(frozen=True, eq=False)
class Noise:
    axes: ComplexArray  # (bins, M, M): its eigenvectors, in columns
    powers: FloatArray  # (bins, M)

    @classmethod
    def white(cls, powers: FloatArray) -> "Noise":
        """Each channel's own, and no source."""
        return cls(np.tile(np.eye(powers.shape[1], dtype=complex), (len(powers), 1, 1)), powers)

    def copy(self) -> "Noise":
        return Noise(self.axes.copy(), self.powers.copy())

    def where(self, bins: BoolArray, other: "Noise") -> "Noise":
        """With the other in those bins."""
        axes = np.where(bins[:, None, None], other.axes, self.axes)
        return Noise(axes, np.where(bins[:, None], other.powers, self.powers))

    def to_the(self, exponent: float) -> ComplexArray:
        return (self.axes * self.powers[:, None] ** exponent) @ hermitian(self.axes)

    @cached_property
    def whiten(self) -> ComplexArray:
        """The Hermitian root, which unlike the eigenvectors is smooth in frequency and time."""
        return self.to_the(-0.5)

    @cached_property
    def colour(self) -> ComplexArray:
        return self.to_the(0.5)

    @cached_property
    def floor(self) -> FloatArray:
        """(bins,): about one receiver's own noise."""
        least = self.powers.min(axis=1, keepdims=True)  # a mean that passes over the sources' axes
        return (
            least[:, 0]
            * (least / self.powers).sum(axis=1)
            / ((least / self.powers) ** 2).sum(axis=1)
        )

    def weights_of(self, vectors: ComplexArray) -> ComplexArray:
        """From whitened vectors (blocks, bins, M). Those of length 1 pass noise at the floor."""
        scaled = self.whiten.conj() * np.sqrt(self.floor)[:, None, None]
        return (vectors.swapaxes(0, 1) @ scaled).swapaxes(0, 1)

    @property
    def beside_sources(self) -> ComplexArray:
        """(bins, M, M): the projector onto the axes that no source fills."""
        return (self.axes * ~self.is_strong[:, None]) @ hermitian(self.axes)

    @cached_property
    def is_strong(self) -> BoolArray:
        """(bins, M): the axes that a source fills."""
        return self.powers > STRONG * self.powers.min(axis=1, keepdims=True)


def fit_receivers(matrices: ComplexArray, quiet: BoolArray, n_frames: float) -> Noise:
    """With no wide source: a gain for each channel, and one shape across the band."""
    logs = np.log(np.einsum("fmm->fm", matrices).real)
    shape = logs.mean(axis=1, keepdims=True)
    levels = _carried(shape, quiet, max(len(quiet) / 128, 4)) + np.median((logs - shape)[quiet], 0)
    return Noise.white(np.exp(levels + 0.5 / n_frames))


def fit_noise(matrices: ComplexArray, quiet: BoolArray, n_frames: float) -> Noise:
    """With wide sources: the simplest model that fits the quiet bins.

    A more supple one would also fit their chance errors, and any faint signal among them.
    """
    known, size = np.flatnonzero(quiet), matrices.shape[1]
    least = np.linalg.slogdet(matrices[known])[1] + 0.6 * size * (size - 1) / n_frames
    powers = np.ones(matrices.shape[:2])
    # The square has the same axes. It weighs an exact null above all, which wide gaps need.
    squares = matrices @ matrices
    for n_terms, n_fits in _MODELS:
        spacing = max(len(matrices) // n_fits, _FEWEST_BINS // 4)
        needed = max(3 * spacing, _FEWEST_BINS, int(_SAMPLES_A_TERM * n_terms * size / n_frames))
        axes = eigh(_smooth_inverse(squares, known, n_terms, spacing, needed))[1]
        # That inverse has the right directions, but its scale depends on how fast the nulls turn.
        powers[known] = (axes[known].conj() * (matrices[known] @ axes[known])).real.sum(axis=1)
        # The median, since a signal from near the source's direction may have passed for quiet.
        if np.median(np.log(powers[known]).sum(axis=1) - least) < _GOOD_FIT:
            break
    levels = _carried(np.log(powers), quiet, max(len(quiet) / 128, 4))
    return Noise(axes, np.exp(levels + 0.5 / n_frames))  # the mean of a logarithm is that low


def _carried(values: FloatArray, quiet: BoolArray, width: float) -> FloatArray:
    """Each column, smoothed over the quiet bins and interpolated between them."""
    bins, known = np.arange(len(quiet)), np.flatnonzero(quiet)
    sums, count = (
        ndimage.gaussian_filter1d(v, width, 0) for v in (values * quiet[:, None], quiet * 1.0)
    )
    return np.column_stack([np.interp(bins, known, s[known] / count[known]) for s in sums.T])


def _smooth_inverse(
    matrices: ComplexArray, known: IndexArray, n_terms: int, spacing: int, needed: int
) -> ComplexArray:
    """Proportional to the noise's inverse, for weights that are locally polynomials in frequency.

    Echoes turn a source's signature from bin to bin, so a plain average would smear its null. This
    is Capon's estimate on the polynomials' coefficients, which is never indefinite.
    """
    n_bins, size, _ = matrices.shape
    centres = np.arange(0, n_bins + spacing, spacing)
    offsets = known - centres[:, None]
    nearest = np.sort(abs(offsets), axis=1)[:, min(needed, len(known)) - 1]
    # Under a wide signal, reach well past both of its sides.
    after = np.searchsorted(known, centres)[:, None]
    sides = abs(known[np.hstack([after - 1, after]).clip(0, len(known) - 1)] - centres[:, None])
    reach = np.maximum(np.maximum(nearest, 1.5 * sides.max(axis=1)), spacing)[:, None]
    n_terms = min(n_terms, max(len(known) // 4, 1))
    powers = np.empty((2 * n_terms - 1, *offsets.shape))
    powers[0], scaled = abs(offsets) <= reach, offsets / reach
    for degree in range(1, len(powers)):
        np.multiply(powers[degree - 1], scaled, out=powers[degree])
    moments = (
        powers.reshape(-1, len(known)) @ matrices[known].reshape(len(known), -1).view(float)
    ).view(complex)
    degrees = np.add.outer(np.arange(n_terms), np.arange(n_terms))
    gram = moments.reshape(-1, len(centres), size, size)[degrees].transpose(2, 0, 3, 1, 4)
    gram = gram.reshape(len(centres), n_terms * size, -1)
    inverse = np.linalg.inv(gram * (1 + 1e-10 * np.eye(n_terms * size)))
    inverse = inverse.reshape(len(centres), n_terms, size, n_terms, size).swapaxes(2, 3)

    # Each fit serves the bins out to its neighbours' centres, and fades into theirs.
    steps = np.arange(-spacing, spacing)
    terms = np.vander((steps / reach).ravel(), len(powers), increasing=True)[:, degrees.ravel()]
    terms = terms.reshape(len(centres), len(steps), -1)
    fits = (terms @ inverse.reshape(len(centres), n_terms**2, -1).view(float)).view(complex)
    fits *= ((1 - abs(steps) / spacing) / fits[:, :, :: size + 1].real.sum(axis=2))[:, :, None]
    return (fits[:-1, spacing:] + fits[1:, :spacing]).reshape(-1, size, size)[:n_bins]
