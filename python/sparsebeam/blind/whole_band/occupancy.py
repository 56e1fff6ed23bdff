"""Which bins hold more than noise."""

import numpy as np
from scipy import ndimage
from scipy.special import gammainccinv

from ...maths.mvdr import coherence
from ...maths.types import BoolArray, ComplexArray, FloatArray
from ...subspace.count import STRONG
from ...subspace.whitening import hermitian
from .batches import eigh, sandwich
from .noise import MODEL_ERROR, Noise

WIDEST_SIGNAL = 0.62  # of the band. A receiver's filter leaves more than this flat

_FALSE_ALARMS = 1e-5  # a bin
_COHERENT = 0.003  # between channels: more than their crosstalk gives
_WIDTHS = 1, 5, 21  # bins over which a faint signal may be spread
_RIPPLE = 10.0  # of a noise source's power across the band, from its echoes
_FINEST_RIPPLE, _RIPPLE_TOP = 32, 0.2  # periods in the band, and the logarithm of such a one's peak
# The share of a source's power that a late echo, or a slight delay, puts in a second direction.
_SPILL, LEAKAGE = 1e-3, 1e-4
_BORDER, _JUMP = 12, 0.1  # the most bins that a border takes, and the least coherence lost over it
CLEAR_SNR = 1.0  # of a signal that is worth nulling a source for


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
    # A signal from a source's own direction is narrower than its ripple.
    bumps = levels - ndimage.grey_opening(
        levels, (len(levels) // _FINEST_RIPPLE | 1, 1), mode="wrap"
    )
    is_ripple = (rise < np.log(_RIPPLE)) & (bumps < by_chance + _RIPPLE_TOP)
    return np.where(is_source, is_ripple, rise < by_chance).all(axis=1)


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


def fading_bins(coherences: ComplexArray, n_frames: float) -> BoolArray:
    """Where the channels hear something in common from one block to the next, if not for long.

    Fast fading spreads a signal over every direction, so that its average looks like noise.
    coherences is (blocks, bins, pairs), and a block has n_frames.
    """
    n_blocks, _, n_pairs = coherences.shape
    near = ndimage.uniform_filter1d(coherences.view(float), _WIDTHS[1], axis=1, mode="constant")
    count = max(n_blocks - 1, 1) * n_pairs
    lasting = np.einsum("tfp,tfp->f", near[1:], near[:-1]) / count
    # The frames of two blocks overlap a little, and a short product has longer tails than a normal.
    chance = 0.2 / n_frames + (5 + 10 / np.sqrt(count)) / np.sqrt(2 * count)
    return lasting > _COHERENT + chance * 1.5 / (_WIDTHS[1] * n_frames)


def has_wide_source(shared: BoolArray, widest: float) -> bool:
    """Whether those bins cover more than that share of the band, with no break but a chance one."""
    covered = ndimage.uniform_filter1d(shared * 1.0, int(widest * len(shared)), mode="wrap")
    return bool(covered.max() > 0.97)


def occupied_bins(matrices: ComplexArray, noise: Noise, n_frames: float) -> BoolArray:
    """Where the whitened covariance exceeds I by more than chance: Nagao's test."""
    size = matrices.shape[1]
    whiten = hermitian(noise.axes) / np.sqrt(noise.powers)[:, :, None]
    excess = sandwich(whiten, matrices) - np.eye(size)
    # A rise in every direction is one of the noise itself, as at the edge of a receiver's filter.
    rise = np.sort(np.einsum("fmm->fm", excess).real)[:, :-1].mean(axis=1).clip(0)[:, None, None]
    excess = (excess - rise * np.eye(size)) / (1 + rise)
    trust = noise.axes * np.where(noise.is_strong, _RIPPLE**-0.5, 1)[:, None]
    excess = sandwich(trust, excess).reshape(len(excess), -1)
    chance = 2 * gammainccinv(size**2 / 2, _FALSE_ALARMS) / n_frames
    occupied = np.zeros(len(excess), bool)
    for width in _WIDTHS:
        mean = ndimage.uniform_filter1d((excess * ~occupied[:, None]).view(float), width, axis=0)
        # Neighbouring bins overlap, so they count for less than their number.
        limit = MODEL_ERROR**2 + chance / max(width / 1.5, 1)
        occupied |= ((mean**2).sum(axis=1) > limit) & (mean[:, :: 2 * size + 2].sum(axis=1) > 0)
    return occupied


def by_direction(
    matrices: ComplexArray, noise: Noise, occupied: BoolArray, shared: BoolArray
) -> tuple[BoolArray, BoolArray]:
    """The bins with a clear signal under the noise's sources, and those with only more of them."""
    bins = np.flatnonzero(occupied)
    axes, powers, levels = noise.axes[bins], noise.powers[bins], eigh(matrices[bins])[0]
    heard = (axes.conj() * (matrices[bins] @ axes)).real.sum(axis=1) / powers
    along = np.take_along_axis(heard, powers.argmax(axis=1)[:, None], axis=1)
    # A null that misses its source would pass the first test, and a fading source the second.
    is_elsewhere = (heard > CLEAR_SNR + np.maximum(2 * along - 1, 1)).any(axis=1)
    expected = (1 + CLEAR_SNR) * np.sort(powers) + LEAKAGE * levels[:, -1:]
    is_other, is_loud = np.zeros((2, len(occupied)), bool)
    is_other[bins] = is_elsewhere & (levels > expected)[:, :-1].any(axis=1)
    is_other[bins] &= is_beneath(matrices, occupied, shared)
    is_loud[bins] = along[:, 0] > STRONG
    runs = ndimage.label(occupied)[0]
    return is_other, np.isin(runs, np.setdiff1d(runs[is_loud], runs[is_other]))


def is_beneath(matrices: ComplexArray, occupied: BoolArray, shared: BoolArray) -> BoolArray:
    """For each occupied bin, whether one source goes on at both of its sides.

    Stations that touch fill a band too, and their borders hold two directions. But there the
    signature jumps, and a band with such jumps has no noise source.
    """
    bins, free = np.flatnonzero(occupied), np.flatnonzero(~ndimage.binary_dilation(occupied))
    if not len(free):
        return np.zeros(len(bins), bool)
    sides = free[np.add.outer([-1, 0], np.searchsorted(free, bins)).clip(0, len(free) - 1)]
    flat, gaps = matrices.reshape(len(matrices), -1), sides[1] - sides[0]
    beyond = (sides + np.outer([-1, 1], gaps)).clip(0, len(flat) - 1)
    # Late echoes turn a source's signature too, but as much beside the gap as across it.
    across, beside = (1 - coherence(*pair) for pair in (flat[sides], (flat[sides], flat[beyond])))
    is_inside = shared[sides].all(axis=0) & (gaps > 0)
    is_border = is_inside & (gaps <= _BORDER) & (across > _JUMP + 10 * beside.max(axis=0))
    return is_inside & ~is_border & (len(set(sides[0, is_border])) < 2)
