"""The noise's covariance in every bin, measured where no signal is and carried under the rest.

Noise is whatever fills most of the band without a break: the receivers' own, and wideband sources.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ...maths.types import BoolArray, ComplexArray, FloatArray
from ...subspace.count import STRONG
from ...subspace.whitening import hermitian

_WIDEST_SIGNAL = 0.62  # of the band. A receiver's filter leaves more than this flat
_RIPPLE = 10.0  # of a noise source's power across the band, from its echoes
_TERMS = 4  # of the polynomial in frequency that the nulls follow
_SAMPLES_A_TERM = 30  # on each channel. With fewer, the fit's own error would cost over 0.15 dB
_FITS, _FEWEST_BINS = 64, 24  # across the band, and in each. Fewer bins follow longer echoes


@dataclass(frozen=True, eq=False)
class Noise:
    axes: ComplexArray  # (bins, M, M): its eigenvectors, in columns
    powers: FloatArray  # (bins, M)

    @classmethod
    def white(cls, powers: FloatArray, n_bins: int) -> "Noise":
        """Each channel's own, and no source."""
        axes = np.tile(np.eye(len(powers), dtype=complex), (n_bins, 1, 1))
        return cls(axes, np.tile(powers, (n_bins, 1)))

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
        return 1 / (1 / self.powers).mean(axis=1)

    @cached_property
    def is_strong(self) -> BoolArray:
        """(bins, M): the axes that a source fills."""
        return self.powers > STRONG * self.powers.min(axis=1, keepdims=True)


def quiet_bins(matrices: ComplexArray, n_frames: float) -> BoolArray:
    """A first guess: those where no eigenvalue rises above its own baseline across the band."""
    levels = np.log(np.linalg.eigvalsh(matrices).clip(np.finfo(float).tiny))
    width = int(_WIDEST_SIGNAL * len(levels)) | 1
    baseline = ndimage.grey_opening(levels, (width, 1), mode="wrap")
    is_source = baseline > baseline[:, :1] + np.log(STRONG)
    rise = levels - baseline
    if levels.shape[1] > 1:  # a rise of two noise eigenvalues together is one of the noise itself
        rise -= rise[:, :1] * ~is_source[:, 1:2]
    by_chance = 0.1 + 7 / np.sqrt(n_frames)
    return (rise < np.where(is_source, np.log(_RIPPLE), by_chance)).all(axis=1)


def fit_noise(matrices: ComplexArray, quiet: BoolArray, n_frames: float) -> Noise:
    """From the covariances (bins, M, M) of the quiet bins, of which there must be some."""
    known, size = np.flatnonzero(quiet), matrices.shape[1]
    spacing = max(len(matrices) // _FITS, _FEWEST_BINS // 4)
    needed = max(3 * spacing, _FEWEST_BINS, int(_SAMPLES_A_TERM * _TERMS * size / n_frames))
    axes = np.linalg.eigh(_smooth_inverse(matrices, known, spacing, needed))[1]
    # That inverse has the right directions, but its scale depends on how fast the nulls turn.
    powers = (axes[known].conj() * (matrices[known] @ axes[known])).real.sum(axis=1)
    logs = ndimage.uniform_filter1d(np.log(powers), needed // 2 | 1, axis=0, mode="nearest")
    bins = np.arange(len(matrices))
    smooth = np.column_stack([np.interp(bins, known, column) for column in logs.T])
    return Noise(axes, np.exp(smooth + 0.5 / n_frames))  # the mean of a logarithm is that low


def _smooth_inverse(
    matrices: ComplexArray, known: np.ndarray, spacing: int, needed: int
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
    sides = np.abs(
        known[np.searchsorted(known, centres)[:, None].__add__([-1, 0]).clip(0, len(known) - 1)]
        - centres[:, None]
    )
    reach = np.maximum(np.maximum(nearest, 1.5 * sides.max(axis=1)), spacing)[:, None]
    n_terms = min(_TERMS, max(len(known) // 4, 1))
    inside = abs(offsets) <= reach
    powers = inside * np.cumprod(
        [np.ones(offsets.shape), *[offsets / reach] * (2 * n_terms - 2)], axis=0
    )
    moments = (powers @ matrices[known].reshape(len(known), -1).view(float)).view(complex)
    degrees = np.add.outer(np.arange(n_terms), np.arange(n_terms))
    gram = moments.reshape(-1, len(centres), size, size)[degrees].transpose(2, 0, 3, 1, 4)
    gram = gram.reshape(len(centres), n_terms * size, -1)
    inverse = np.linalg.inv(gram * (1 + 1e-10 * np.eye(n_terms * size)))
    inverse = inverse.reshape(len(centres), n_terms, size, n_terms, size).swapaxes(2, 3)

    # Each fit serves the bins out to its neighbours' centres, and fades into theirs.
    steps = np.arange(-spacing, spacing)
    terms = (steps / reach)[:, :, None] ** degrees.ravel()
    fits = terms @ inverse.reshape(len(centres), n_terms**2, size**2)
    fits *= ((1 - abs(steps) / spacing) / fits[:, :, :: size + 1].real.sum(axis=2))[:, :, None]
    return (fits[:-1, spacing:] + fits[1:, :spacing]).reshape(-1, size, size)[:n_bins]
