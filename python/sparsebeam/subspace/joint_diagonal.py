"""Tells whitened sources apart by whatever differs: their kurtosis, spectrum or timing.

Each of those gives matrices that are diagonal for the sources, and one rotation is found for all.
See Cardoso and Souloumiac, "Blind beamforming for non-Gaussian signals"; Belouchrani and others,
"A blind source separation technique using second-order statistics"; and Pham and Cardoso, "Blind
separation of instantaneous mixtures of nonstationary sources". The first axis is a batch.
"""

from itertools import combinations

import numpy as np

from ..maths.types import BoolArray, ComplexArray, FloatArray, Samples
from .ica import pairs_of
from .whitening import hermitian

_LAGS = (1, 2, 3, 5, 16, 32)
_MOST_SWEEPS = 4
_SETTLED = 0.01  # the sine of a rotation
_TIMING_STEPS = 3
# Two sources' mean power ratio, times the mean of its inverse. It is 1 if they keep in step.
_OWN_TIMING = 3.0


def block_covariances(white: Samples) -> ComplexArray:
    """(P, blocks, K, K) of samples (P, K, n), where n is a power of two from 512."""
    count, size, length = white.shape
    blocks = white.reshape(count, size, min(max(length // 64, 16), 64), -1).swapaxes(1, 2)
    products: ComplexArray = np.matmul(blocks, blocks.conj().swapaxes(2, 3))
    return products / blocks.shape[-1]


def rotation(white: Samples, blocks: ComplexArray) -> tuple[ComplexArray, FloatArray]:
    """The sources' directions (P, K, K), in columns, and the contrast between each pair.

    The contrast is how much the matrices' diagonals differ, over what is left off them. It is
    about 2 for sources that are alike, however many of the samples are independent.
    """
    size = white.shape[1]
    # Each kind is scaled so that its entries scatter alike.
    timing = (blocks - np.eye(size, dtype=np.float32)) / blocks.shape[1] ** 0.5
    matrices = np.concatenate([_cumulants(white), _lagged(white), timing], axis=1)
    entries = np.ascontiguousarray(matrices.transpose(2, 3, 0, 1))
    directions = _diagonalise(entries)
    diagonal = np.einsum("kkpn->kpn", entries)
    differences = (abs(diagonal[:, None] - diagonal) ** 2).sum(axis=-1)
    left = (abs(entries) ** 2).sum(axis=-1)
    return directions, (differences / (left + left.swapaxes(0, 1) + 1e-12)).transpose(2, 0, 1)


def refined_by_timing(
    mixing: ComplexArray, blocks: ComplexArray, noise: ComplexArray
) -> tuple[ComplexArray, FloatArray, BoolArray]:
    """Newton's steps on the likelihood, which trusts most the blocks where a source is silent.

    Returns the mixing (P, K, K), the sources' powers (P, blocks, K), and which pairs differ in
    timing. The others are left as they were.
    """
    size = mixing.shape[-1]
    for step in range(_TIMING_STEPS + 1):
        unmixing = np.linalg.inv(mixing)
        passed = unmixing @ noise @ hermitian(unmixing)
        both = (unmixing[:, :, None, :, None] * unmixing.conj()[:, None, :, None, :]).reshape(
            -1, size**2, size**2
        )
        heard = (blocks.reshape(*blocks.shape[:2], -1) @ both.swapaxes(1, 2)).reshape(blocks.shape)
        floor = np.einsum("pkk->pk", passed).real[:, None]
        powers = np.maximum(np.einsum("pbkk->pbk", heard).real - floor, 1e-3 * floor)
        trust = 1 / (powers + floor)
        ratios = trust.swapaxes(1, 2) @ powers
        own = np.einsum("pkk->pk", ratios)[..., None]
        crossed, in_step = ratios * ratios.swapaxes(1, 2), own * own.swapaxes(1, 2)
        differs = crossed > _OWN_TIMING * in_step
        if step == _TIMING_STEPS or not differs.any():
            break
        slope = np.einsum("pbjk,pbj->pjk", heard - passed[:, None], trust)
        leak = ratios.swapaxes(1, 2) * slope - own * hermitian(slope)
        leak /= np.where(differs, crossed - in_step, np.inf)
        mixing = mixing + mixing @ (leak / np.maximum(2 * abs(leak), 1))
    return mixing, powers, differs


def _cumulants(white: Samples) -> ComplexArray:
    """(P, K², K, K). The pairs lose their mean for sources that are not circular, like BPSK."""
    count, size, length = white.shape
    first, second, place = pairs_of(size)
    pairs = white[:, first] * white[:, second]
    pairs -= pairs.mean(axis=-1, keepdims=True)
    moments = pairs @ hermitian(pairs) / length
    # Entry (k, l, i, j) is the cumulant of z_i, z_k and the conjugates of z_j, z_l.
    tensor = moments[:, place[:, None, :, None], place[None, :, None, :]]
    same = np.eye(size, dtype=np.float32)
    tensor -= np.einsum("kl,ij->klij", same, same) + np.einsum("kj,il->klij", same, same)
    return tensor.reshape(count, size**2, size, size)


def _lagged(white: Samples) -> ComplexArray:
    earlier = white.conj().swapaxes(1, 2)
    products = [white[..., lag:] @ earlier[:, :-lag] for lag in _LAGS]
    return np.stack(products, axis=1) / white.shape[-1]


def _diagonalise(entries: ComplexArray) -> ComplexArray:
    """Rotates matrices (K, K, P, n) in place, and returns the rotation (P, K, K).

    See Cardoso and Souloumiac, "Jacobi angles for simultaneous diagonalization".
    """
    size, _, count, _ = entries.shape
    columns = np.zeros((size, size, count, 1), entries.dtype)
    columns[range(size), range(size)] = 1
    for _ in range(1 if size == 2 else _MOST_SWEEPS):
        largest = 0.0
        for p, q in combinations(range(size), 2):
            above, below = entries[p, q], entries[q, p]
            parts = [entries[p, p] - entries[q, q], above + below, 1j * (below - above)]
            spread = np.stack(parts, axis=1).view(entries.real.dtype)
            axis = np.linalg.eigh(spread @ spread.swapaxes(1, 2))[1][..., -1]
            x, y, z = (axis * np.copysign(1, axis[:, :1])).T[..., None]
            cos = np.sqrt((1 + x) / 2)
            sin = (y - 1j * z) / (2 * cos)
            _turn(entries[p], entries[q], cos, sin.conj())
            _turn(entries[:, p], entries[:, q], cos, sin)
            _turn(columns[p], columns[q], cos, sin)
            largest = max(largest, abs(sin).max())
        if largest < _SETTLED:
            break
    return columns[..., 0].transpose(2, 1, 0).astype(complex)


def _turn(first: ComplexArray, second: ComplexArray, cos: FloatArray, sin: ComplexArray) -> None:
    first[...], second[...] = cos * first + sin * second, cos * second - sin.conj() * first
