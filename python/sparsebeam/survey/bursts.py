"""Signals too brief to show in a long average.

Each tile is whitened by its band's average covariance, and its energy tested as in Urkowitz,
"Energy Detection of Unknown Deterministic Signals". Whitening finds a burst under a jammer too.
"""

from collections.abc import Iterable

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import gammainccinv

from ..maths.types import ComplexArray, FloatArray, Samples
from ..subspace.whitening import Whitening, hermitian
from .spectrogram import FRAMES_IN_A_TILE, frame_powers

_FALSE_ALARM = 1e-9  # in each tile of each band
_WIDE = 15  # bands. A wide burst is tested over this many too, since it is weak in each
_OVERLAP_LOSS = 0.85  # overlapped frames are not quite independent


def with_bursts(
    average: ComplexArray, noise: FloatArray, n_frames: int, blocks: Iterable[Samples]
) -> tuple[ComplexArray, FloatArray]:
    """The covariances (bands, M, M) over the noise, as if every burst were on all the time.

    Also gives how many frames stand behind the least certain part of each.
    """
    size, scale = noise.shape[1], noise**-0.5
    average = average * scale[:, :, None] * scale[:, None]
    steady = Whitening(average + 0.05 * np.eye(size), floor=1e-9)
    whiten = (steady.whiten * scale[:, None]).astype(np.complex64)
    freedom = _OVERLAP_LOSS * FRAMES_IN_A_TILE * size * np.array([1, _WIDE / 2])
    narrow, wide = size * gammainccinv(freedom, _FALSE_ALARM) / freedom

    sums, counts = np.zeros_like(average), np.zeros(len(average))
    for block in blocks:
        white = (whiten @ block.reshape(*block.shape[:2], -1)).reshape(block.shape)
        energy = frame_powers(white).sum(axis=1)
        is_loud = (energy > narrow) | (uniform_filter1d(energy, _WIDE, axis=0) > wide)
        bands = np.flatnonzero(is_loud.any(axis=1))
        if len(bands):
            loud = (white[bands] * is_loud[bands, None, :, None]).reshape(len(bands), size, -1)
            sums[bands] += loud @ hermitian(loud)
            counts += FRAMES_IN_A_TILE * is_loud.sum(axis=1)

    heard = np.maximum(counts, 1)
    ratios, vectors = np.linalg.eigh(sums / heard[:, None, None])
    by_chance = 1.5 * (1 + np.sqrt(size / heard)) ** 2
    excess = np.maximum(ratios - by_chance[:, None], 0)
    bursts = steady.colour @ (vectors * np.sqrt(excess)[:, None])
    return average + bursts @ hermitian(bursts), np.where(excess.any(axis=1), counts, n_frames)
