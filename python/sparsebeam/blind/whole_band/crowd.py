"""Notices a band of short bursts from several transmitters, which no weights by frequency suit."""

import numpy as np
from scipy import ndimage

from ...maths.types import FloatArray, IndexArray, Samples
from ...subspace.whitening import hermitian

CROWD = (
    "Short bursts from several directions fill the band, so the best antenna is passed unchanged. "
    "To combine each burst, use bursts=True."
)

_BLOCK, _MOST_KEPT = 64, 128  # samples, and blocks
_LONGEST_S = 0.01  # a longer rise may be one signal between two fades
_HELD_S = 10.0  # after the last such bursts
_RISEN, _LOUD = 1.5, 3.0  # a block's power over the floor
_LAG, _NARROW = 4, 0.75  # samples, and a correlation over them. On-off keying gives a half
_ONE_DIRECTION = 0.9  # the bursts' power along their common direction, over that along their own


class Crowd:
    def __init__(self, size: int) -> None:
        self.best_antenna, self._since_s = 0, _HELD_S
        self._shapes = np.empty((0, size, size), complex)  # of the latest loud blocks

    @property
    def is_heard(self) -> bool:
        return self._since_s < _HELD_S

    def listen(self, samples: Samples, samp_rate: float) -> None:
        size, count = len(samples), samples.shape[1] // _BLOCK
        self._since_s += samples.shape[1] / samp_rate
        if not count:
            return
        blocks = samples[:, : count * _BLOCK].reshape(size, count, _BLOCK)
        parts = blocks.view(np.float32)
        powers = np.einsum("mbn,mbn->mb", parts, parts) / _BLOCK - abs(blocks.mean(axis=2)) ** 2
        powers = powers.astype(float).clip(1e-9 * powers.max() + 1e-37)
        floor = np.percentile(powers, 20, axis=1, keepdims=True)
        if not len(loud := _in_bursts((powers / floor).mean(axis=0), samp_rate)):
            return
        studied = blocks[:, loud[:: len(loud) // _MOST_KEPT + 1]].swapaxes(0, 1) / np.sqrt(floor)
        studied -= studied.mean(axis=2, keepdims=True)
        heard = studied @ hermitian(studied) / _BLOCK - np.eye(size)
        excess = np.einsum("bmm->b", heard).real.clip(1)
        lagged = (studied[..., _LAG:] * studied[..., :-_LAG].conj()).mean(axis=2).sum(axis=1)
        if np.median(abs(lagged) / excess) > _NARROW:  # the rest of the band may still gain
            return
        shapes = heard / excess[:, None, None]
        kept = self._shapes = np.concatenate([self._shapes, shapes])[-_MOST_KEPT:]
        own, common = np.linalg.eigvalsh(kept)[:, -1], np.linalg.eigvalsh(kept.mean(axis=0))[-1]
        if common < _ONE_DIRECTION * own.mean():
            if not self.is_heard:
                self.best_antenna = int(np.median(powers[:, loud] / floor, axis=1).argmax())
            self._since_s = 0.0


def _in_bursts(levels: FloatArray, samp_rate: float) -> IndexArray:
    """The loud blocks in short rises. None if longer rises hold more, or there are no gaps."""
    low, usual = np.percentile(levels, [5, 40])
    if usual > _RISEN * low:  # a narrow signal's own power comes and goes, but rests on no floor
        return np.zeros(0, np.intp)
    runs, is_loud = ndimage.label(levels > _RISEN)[0], levels > _LOUD
    loud = np.flatnonzero(is_loud & (np.bincount(runs)[runs] * _BLOCK < _LONGEST_S * samp_rate))
    return loud if 2 * levels[loud].sum() > levels[is_loud].sum() else loud[:0]
