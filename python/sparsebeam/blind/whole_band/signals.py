"""Which of the occupied bins belong to one signal."""

import numpy as np
from scipy import ndimage, sparse

from ...maths.types import BoolArray, ComplexArray, FloatArray, IndexArray
from .noise import MODEL_ERROR, Noise
from .scene import Scene

_SIDE = 3  # bins on each side of a boundary whose signatures are compared
_NEAR = 32  # bins within which a piece too faint to compare may be a sideband
_APART = 0.2  # the squared distance between two signatures' outer products, each of length 1
_TOGETHER = 0.03  # 1 less their coherence


def bin_weights(totals: ComplexArray) -> FloatArray:
    """For pooling bins, from each one's whitened covariance less I.

    A strong bin counts for no more than a fair one, or a carrier would speak for its neighbours.
    """
    return 1 / (totals.shape[1] + np.einsum("fmm->f", totals).real.clip(0))


def pool(values: ComplexArray, weight: FloatArray, labels: IndexArray) -> ComplexArray:
    """For each label, the weighted sum of its bins' values."""
    return times(sparse.csc_matrix((weight, labels, np.arange(len(labels) + 1))), values)


def times(matrix: sparse.spmatrix, values: ComplexArray) -> ComplexArray:
    """Along the first axis of values."""
    rows = np.ascontiguousarray(values).reshape(len(values), -1).view(float)
    return (matrix @ rows).view(complex).reshape(-1, *values.shape[1:])


def label_signals(excess: ComplexArray, counts: FloatArray, scene: Scene) -> IndexArray:
    """Number the signals in the scene's bins from 0. excess and counts are as for `follow`."""
    if scene.is_over.all() or not scene.is_over.any():
        return _label_in_order(excess, counts, scene.bins, scene.noise)
    labels = np.zeros(len(excess), np.intp)
    for first, layer in enumerate((~scene.is_over, scene.is_over)):  # the wide signal stays whole
        own = _label_in_order(excess[layer], counts, scene.bins[layer], scene.noise)
        labels[layer] = own + first + labels.max()
    return labels


def _label_in_order(
    excess: ComplexArray, counts: FloatArray, bins: IndexArray, noise: Noise
) -> IndexArray:
    """The carrier and the sidebands of one signal are joined, since they must keep one phase.

    They are compared block by block: in fading, their long averages differ.
    """
    totals, size = np.einsum("ftij->fij", excess) / counts.sum(), excess.shape[-1]
    weight = bin_weights(totals)
    starts = _piece_starts(totals, weight, bins, counts.sum())
    pieces = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(bins)))
    sums = pool(excess, weight, pieces)
    scales = np.add.reduceat(np.column_stack([weight, weight**2]), starts)
    is_near = bins[starts] - bins[starts - 1] < _NEAR

    def joins(firsts: IndexArray, laters: IndexArray) -> BoolArray:
        pairs = np.array([firsts, laters])
        distance, chance = _distance(sums[pairs], scales[pairs], counts)
        # Whitened signatures compare only while the noise's nulls have not turned.
        turn = noise.whiten[bins[starts[laters]]] @ noise.colour[bins[starts[firsts]]]
        is_comparable = (abs(turn) ** 2).sum(axis=(1, 2)) <= size + 1
        return (
            (distance < _TOGETHER + chance)
            & (is_near[laters] | (chance < _TOGETHER))
            & is_comparable
        )

    # Most pieces follow a single one, and those pairs are judged all at once.
    joins_last = joins(np.arange(len(starts) - 1), np.arange(1, len(starts)))
    labels, first = np.zeros(len(starts), np.intp), 0
    for n in range(1, len(starts)):
        if joins_last[first] if first == n - 1 else joins(np.array([first]), np.array([n]))[0]:
            sums[first] += sums[n]
            scales[first] += scales[n]
        else:
            first = n
        labels[n] = labels[n - 1] + (first == n)
    return labels[pieces]


def _distance(
    sums: ComplexArray, scales: FloatArray, counts: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """1 less the coherence of two pieces' signatures while both are on, and what chance explains.

    sums is (2, pairs, blocks, M, M). scales holds the sum of each one's weights, and of their
    squares.
    """
    size, powers = sums.shape[-1], np.einsum("pntmm->pnt", sums).real
    both, (weights, squares) = (powers[0] * powers[1]).sum(axis=1), scales[::-1].transpose(2, 0, 1)
    variance = (squares * (powers**2 @ counts)).sum(axis=0)
    variance += size * squares.prod(axis=0) * (counts @ counts)
    bias = MODEL_ERROR / 2 * (weights * (np.maximum(powers, 0) @ counts)).sum(axis=0)
    chance, scale = 4 * np.sqrt(size * variance) + (size - 1) * bias, np.maximum(abs(both), 1e-30)
    return (both - np.einsum("ntij,ntij->n", *sums.view(float))) / scale, chance / scale


def _piece_starts(
    totals: ComplexArray, weight: FloatArray, bins: IndexArray, n_frames: float
) -> IndexArray:
    """The places in bins after each gap, and where the signature jumps between touching signals."""
    size, count, cuts = totals.shape[1], len(bins), np.arange(1, len(bins))
    if count == 1:
        return np.zeros(1, np.intp)
    flat = totals.reshape(count, -1)
    errors = weight**2 * (size**2 + 2 * size * np.linalg.norm(flat, axis=1)) / n_frames
    running = np.cumsum(np.pad(np.c_[flat * weight[:, None], errors], ((1, 0), (0, 0))), axis=0)
    sides = np.diff(running[np.add.outer([-_SIDE, 0, _SIDE], cuts).clip(0, count)], axis=0)
    lengths = np.maximum(np.linalg.norm(sides[..., :-1], axis=2), 1e-9)
    left, right = sides[..., :-1] / lengths[..., None]
    jumps = np.linalg.norm(left - right, axis=1) ** 2 - 4 * (sides[..., -1].real / lengths**2).sum(
        0
    )
    # Echoes turn a wide signal's signature too, but steadily.
    # As a row: SciPy 1.15's median of a short 1-D array writes past its end.
    usual = ndimage.median_filter(jumps[None], (1, 6 * _SIDE + 1), mode="constant")[0].clip(0)
    is_jump = (jumps >= ndimage.maximum_filter1d(jumps, 2 * _SIDE - 1)) & (
        jumps > _APART + 4 * usual
    )
    return np.concatenate([[0], cuts[(np.diff(bins) > 1) | is_jump]])


def with_skirts(bins: IndexArray, labels: IndexArray, n_bins: int) -> IndexArray:
    """For every bin, the place in `bins` whose weights it takes, or -1 if none is near.

    A signal's skirts sink into the noise before they end, and must keep its gain and phase.
    """
    is_free = np.ones(n_bins, bool)
    is_free[bins] = False
    distance, (nearest,) = ndimage.distance_transform_edt(is_free, return_indices=True)
    places = np.searchsorted(bins, nearest)
    return np.where(distance <= 3 + np.bincount(labels)[labels[places]], places, -1)
