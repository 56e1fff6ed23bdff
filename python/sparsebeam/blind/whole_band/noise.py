"""The noise's covariance in every bin, measured where no signal is and carried under the rest.

Noise is whatever fills most of the band without a break: the receivers' own, and wideband sources.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.special import gammainccinv

from ...maths.types import BoolArray, ComplexArray, FloatArray, IndexArray
from ...subspace.count import STRONG
from ...subspace.whitening import hermitian

WIDEST_SIGNAL = 0.62  # of the band. A receiver's filter leaves more than this flat
_RIPPLE = 10.0  # of a noise source's power across the band, from its echoes
_SPILL = 1e-3  # of that power, which a late echo spreads into a second direction within one bin
_COHERENT = 0.003  # between channels: more than their crosstalk gives
_FALSE_ALARMS = 1e-5  # a bin
# From simple to supple: the terms of the polynomial that the nulls follow, and its fits in the band.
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


def quiet_bins(levels: FloatArray, n_frames: float, widest: float = WIDEST_SIGNAL) -> BoolArray:
    """A first guess, from the logarithms of each bin's rising eigenvalues.

    They are the bins where none rises above its own baseline across the band.
    """
    width = int(widest * len(levels)) | 1
    baseline = ndimage.grey_opening(levels, (width, 1), mode="wrap")
    is_source = baseline > baseline[:, :1] + np.log(STRONG)
    spill = baseline[:, -1:] + np.log(_SPILL)
    rise = np.logaddexp(levels, spill) - np.logaddexp(baseline, spill)
    if levels.shape[1] > 1:  # a rise of two noise eigenvalues together is one of the noise itself
        rise -= rise[:, :1] * ~is_source[:, 1:2]
    by_chance = 0.1 + 7 / np.sqrt(n_frames)
    return (rise < np.where(is_source, np.log(_RIPPLE), by_chance)).all(axis=1)


def coherence_of(matrices: ComplexArray) -> FloatArray:
    """(bins,): the mean over the pairs of channels."""
    power = np.einsum("fmm->fm", matrices).real
    total = (abs(matrices) ** 2 / (power[:, :, None] * power[:, None])).sum(axis=(1, 2))
    return (total - (size := power.shape[1])) / (size * (size - 1))


def shared_bins(matrices: ComplexArray, n_frames: float) -> BoolArray:
    """Where the channels hear something in common. A faint source shows only over many bins."""
    size, rms = matrices.shape[1], np.sqrt(np.einsum("fmm->fm", matrices).real)
    rows, columns = np.tril_indices(size, -1)
    pairs = np.ascontiguousarray(matrices[:, rows, columns] / (rms[:, rows] * rms[:, columns]))
    chance = gammainccinv(len(rows), _FALSE_ALARMS) / len(rows) / n_frames
    shared = np.zeros(len(matrices), bool)
    for width in (3, len(matrices) // 8 + 1):
        sums, count = (
            ndimage.uniform_filter1d(each * ~shared[:, None], width, axis=0, mode="constant")
            * width
            for each in (pairs.view(float), np.ones((len(shared), 1)))
        )
        count = np.maximum(count[:, 0], 1)
        limit = (_COHERENT + chance * 1.5 / count) * count**2
        shared |= (sums**2).sum(axis=1) / len(rows) > limit
    return shared


def has_wide_source(shared: BoolArray, widest: float) -> bool:
    """Whether those bins cover more than that share of the band, with no break but a chance one."""
    covered = ndimage.uniform_filter1d(shared * 1.0, int(widest * len(shared)), mode="wrap")
    return bool(covered.max() > 0.97)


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
    least = np.linalg.slogdet(matrices[known])[1].mean() + 0.6 * size * (size - 1) / n_frames
    powers = np.ones(matrices.shape[:2])
    for n_terms, n_fits in _MODELS:
        spacing = max(len(matrices) // n_fits, _FEWEST_BINS // 4)
        needed = max(3 * spacing, _FEWEST_BINS, int(_SAMPLES_A_TERM * n_terms * size / n_frames))
        axes = np.linalg.eigh(_smooth_inverse(matrices, known, n_terms, spacing, needed))[1]
        # That inverse has the right directions, but its scale depends on how fast the nulls turn.
        powers[known] = (axes[known].conj() * (matrices[known] @ axes[known])).real.sum(axis=1)
        if np.log(powers[known]).sum(axis=1).mean() < least + _GOOD_FIT:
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
