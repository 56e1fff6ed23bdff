"""Which bins stand above the noise, and which of them belong to one signal."""

import numpy as np
from scipy import ndimage
from scipy.special import gammainccinv

from ...maths.types import BoolArray, ComplexArray, FloatArray, IndexArray
from ...subspace.whitening import hermitian
from .noise import Noise

_FALSE_ALARMS = 1e-5  # a bin
_WIDTHS = 1, 5, 21  # bins over which a faint signal may be spread
_MODEL_ERROR = 0.2  # of the noise's power, that its fit may miss
_SOURCE_RIPPLE = 10.0  # times that, along a noise source
_SIDE = 3  # bins on each side of a boundary whose signatures are compared
_APART, _TOGETHER = 0.2, 0.02  # squared distances between unit signatures' outer products


def occupied_bins(matrices: ComplexArray, noise: Noise, n_frames: float) -> BoolArray:
    """Where the whitened covariance exceeds I by more than chance: Nagao's test."""
    size = matrices.shape[1]
    whiten = hermitian(noise.axes) / np.sqrt(noise.powers)[:, :, None]
    excess = whiten @ matrices @ hermitian(whiten) - np.eye(size)
    trust = noise.axes * np.where(noise.is_strong, _SOURCE_RIPPLE**-0.5, 1)[:, None]
    excess = (trust @ excess @ hermitian(trust)).reshape(len(excess), -1)
    chance = 2 * gammainccinv(size**2 / 2, _FALSE_ALARMS) / n_frames
    occupied = np.zeros(len(excess), bool)
    for width in _WIDTHS:
        mean = ndimage.uniform_filter1d((excess * ~occupied[:, None]).view(float), width, axis=0)
        # Neighbouring bins overlap, so they count for less than their number.
        limit = _MODEL_ERROR**2 + chance / max(width / 1.5, 1)
        occupied |= ((mean**2).sum(axis=1) > limit) & (mean[:, :: 2 * size + 2].sum(axis=1) > 0)
    return occupied


def label_signals(excess: ComplexArray, bins: IndexArray, n_frames: float) -> IndexArray:
    """Number the signals in these bins from 0, given their whitened covariances less I.

    Touching signals part where the signature jumps. The carrier and the sidebands of one signal
    are joined across their gaps, since they must keep one phase.
    """
    size, count = excess.shape[1], len(bins)
    flat = excess.reshape(count, -1)
    snr = np.maximum(np.linalg.norm(flat, axis=1), 1e-9)
    weight = 1 / (size + snr)
    # The weighted matrices, their lengths and the variances of their errors, as running sums.
    errors = weight**2 * (size**2 + 2 * size * snr) / n_frames
    totals = np.cumsum(np.column_stack([flat * weight[:, None], errors]), axis=0)
    totals = np.vstack([np.zeros_like(totals[0]), totals])

    def beyond_chance(first: IndexArray, cut: IndexArray, last: IndexArray) -> FloatArray:
        sides = np.array([totals[cut] - totals[first], totals[last] - totals[cut]])
        lengths = np.maximum(np.linalg.norm(sides[..., :-1], axis=2), 1e-9)
        units = sides[..., :-1] / lengths[..., None]
        chance = (sides[..., -1].real / lengths**2).sum(axis=0)
        return np.linalg.norm(units[0] - units[1], axis=1) ** 2 - 4 * chance

    cuts = np.arange(1, count)
    jumps = beyond_chance(np.maximum(cuts - _SIDE, 0), cuts, np.minimum(cuts + _SIDE, count))
    # Echoes turn a wide signal's signature too, but steadily.
    usual = ndimage.median_filter(jumps, 6 * _SIDE + 1, mode="constant")
    is_peak = jumps >= ndimage.maximum_filter1d(jumps, 2 * _SIDE - 1)
    is_cut = (np.diff(bins) > 1) | (is_peak & (jumps > _APART + 4 * np.maximum(usual, 0)))
    edges = np.concatenate([[0], cuts[is_cut], [count]])
    differs = beyond_chance(edges[:-2], edges[1:-1], edges[2:]) > _TOGETHER
    return np.repeat(np.concatenate([[0], np.cumsum(differs)]), np.diff(edges))


def with_skirts(bins: IndexArray, labels: IndexArray, n_bins: int) -> IndexArray:
    """For every bin, the place in `bins` whose weights it takes, or -1 if none is near.

    A signal's skirts sink into the noise before they end, and must keep its gain and phase.
    """
    is_free = np.ones(n_bins, bool)
    is_free[bins] = False
    distance, (nearest,) = ndimage.distance_transform_edt(is_free, return_indices=True)
    places = np.searchsorted(bins, nearest)
    return np.where(distance <= 3 + np.bincount(labels)[labels[places]] / 2, places, -1)
