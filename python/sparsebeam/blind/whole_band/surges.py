"""Crashes of wideband noise that last a few blocks, and so are far above the stretch's average.

They would draw the signals' weights toward themselves, and leak through a null made for that
average. So such a block is whitened once more, by its own noise.
"""

import numpy as np
from scipy import ndimage

from ...maths.mvdr import inner
from ...maths.types import ComplexArray
from ...subspace.whitening import hermitian
from .batches import eigh, sandwich
from .scene import Scene
from .tiles import Tiles

_MOST_STUDIED, _FEWEST_STUDIED = 64, 8  # bins that hold no signal
_SURGE = 2.0  # a block's noise in some direction, over the most that chance gives


class Surges:
    def __init__(self, tiles: Tiles, scene: Scene) -> None:
        whiten, counts = scene.noise.whiten, np.maximum(tiles.counts, 1)
        is_taken = np.isin(np.arange(len(whiten)), scene.bins)
        free = np.flatnonzero(~ndimage.binary_dilation(is_taken))
        self._own, self._blocks = tiles.own, free[:0]
        if len(free) < _FEWEST_STUDIED:
            return
        free = free[:: -(-len(free) // _MOST_STUDIED)]
        surplus = tiles.excess(whiten, free).mean(axis=0)
        rises, axes = eigh(surplus / counts[:, None, None])
        by_chance = (1 + np.sqrt(whiten.shape[-1] / (len(free) * counts))) ** 2
        loud = self._blocks = np.flatnonzero(1 + rises[:, -1] > _SURGE * by_chance)
        self._surplus = surplus[loud]
        self._whiten = axes[loud] / np.sqrt(1 + rises[loud, None].clip(0)) @ hermitian(axes[loud])

    def taken_from(self, excess: ComplexArray) -> ComplexArray:
        """`Tiles.excess` without them. It is changed in place."""
        if len(loud := self._blocks):
            rest = (excess[:, loud] - self._surplus).swapaxes(0, 1)
            excess[:, loud] = sandwich(self._whiten, rest).swapaxes(0, 1)
        return excess

    def nulled_in(self, vectors: ComplexArray) -> ComplexArray:
        """Whitened vectors (own blocks, bins, M), as MVDR weights of the same gain in those."""
        is_own = (self._blocks >= self._own.start) & (self._blocks < self._own.stop)
        if not is_own.any():
            return vectors
        rows, whiten = self._blocks[is_own] - self._own.start, self._whiten[is_own]
        old, nulled = vectors[rows], vectors.copy()
        new = old @ (whiten @ whiten).conj()
        nulled[rows] = new * (inner(old, old).real / (inner(old, new).real + 1e-300))[..., None]
        return nulled
