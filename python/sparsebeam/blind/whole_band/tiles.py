"""A stretch of samples as tiles: one frequency bin by one block of frames."""

import math
from functools import cache, cached_property
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ...maths.stft import Stft
from ...maths.types import BoolArray, ComplexArray, IndexArray, Samples
from ...subspace.whitening import hermitian
from ..base import Span
from .batches import sandwich
from .numpy_kernels import whole

FEWEST_FRAMES = 48  # that show a faint signal in one bin

_BIN_HZ = 200.0  # finer bins part closer signals, and longer frames follow slower fading
_FEWEST_BINS, _MOST_BINS = 16, 1024
_MOST_ENTRIES = 2**18  # in the covariances of one block
_MOST_FOR_A_FRAME = 2**13  # entries, if each frame is to be a block
_BLOCK_S = 0.0025, 0.01  # shorter ones follow faster fading, and cost too much at high rates
_RATE_OF_LONGEST = 500e3
_LIVE_FRAMES, _LIVE_BLOCKS = 96, 16  # the fewest in a step

stft_of = cache(Stft)


class Resolution(NamedTuple):
    n_bins: int
    n_frames: int  # in a block, over which the weights are constant

    @classmethod
    def of(cls, samp_rate: float, n_channels: int) -> "Resolution":
        most = min(_MOST_BINS, _MOST_ENTRIES / n_channels**2)
        n_bins = 2 ** int(math.log2(max(min(samp_rate / _BIN_HZ * 1.4, most), _FEWEST_BINS)))
        block_s = np.clip(_BLOCK_S[1] * samp_rate / _RATE_OF_LONGEST, *_BLOCK_S)
        fewest = 1 if n_bins * n_channels**2 <= _MOST_FOR_A_FRAME else 2
        return cls(n_bins, int(np.clip(round(samp_rate * block_s / (n_bins / 2)), fewest, 128)))

    @property
    def block(self) -> int:
        """In samples."""
        return self.n_frames * self.n_bins // 2

    def span(self, is_live: bool) -> Span:
        n_blocks = max(_LIVE_BLOCKS, _LIVE_FRAMES // self.n_frames) * (1 if is_live else 2)
        margin = self.block * max(16 // self.n_frames, 2)
        return Span(margin, n_blocks * self.block, margin)

    def within(self, n_samples: int) -> "Resolution":
        """Coarser, if so few samples would leave too few frames."""
        n_bins = self.n_bins
        while n_bins > _FEWEST_BINS and 2 * n_samples < FEWEST_FRAMES * n_bins:
            n_bins //= 2
        return self if n_bins == self.n_bins else Resolution(n_bins, 4)


class Tiles:
    """Samples start..stop lie in blocks `own`, and their first frame ends the block before."""

    def __init__(self, samples: Samples, start: int, stop: int, resolution: Resolution) -> None:
        self._stft, self._block = stft_of(resolution.n_bins), resolution.block
        self._samples, self._start, self._length = samples, start, stop - start
        hop, block, (size, count) = self._stft.hop, resolution.block, samples.shape
        before = max(start // block, 1)
        self.own = slice(before, before + math.ceil((stop - start) / block))
        n_blocks = max(self.own.stop, before + (count - start) // block)
        self._sums = np.zeros((n_blocks, resolution.n_bins, size, size), complex)  # lower triangles
        self.counts = np.zeros(n_blocks)  # the frames in each block's sums
        for number, sums in enumerate(self._sums):
            first = start + (number - before) * block
            # A frame that an edge cuts short splatters a strong signal across the band.
            begin, end = max(first, first % hop), min(first + block + hop, count)
            if n_frames := self._stft.n_frames(end - begin):
                self._stft.add_products(samples[:, :0], samples, begin, end, sums)
                self.counts[number] = n_frames * sums[0].any()

    @cached_property
    def covariances(self) -> ComplexArray:
        """(bins, M, M), over the whole stretch."""
        if not self.counts.any():
            raise ValueError("no whole frame holds any samples")
        return whole(self._sums.sum(axis=0) / (self.counts.sum() * self._stft.hop))

    def sums_in(self, bins: IndexArray) -> ComplexArray:
        """(blocks, bins, M, M): each tile's sum of xxᴴ."""
        return whole(self._sums[:, bins])

    def turn_back(self, rotations: ComplexArray) -> None:
        """Undo a rotation (blocks, M, M) in all that is measured. `weighed` is not changed."""
        self._sums = sandwich(hermitian(rotations), self._sums)
        self.__dict__.pop("covariances", None)

    def coherences(self, bins: BoolArray, outer: ComplexArray | None = None) -> ComplexArray:
        """(blocks, bins, pairs of channels): each tile's cross-spectra over the stretch's powers.

        Outside those bins they are 0. outer (bins, M, M) is applied to the channels first, and
        then only their change from block to block is given.
        """
        sums, matrices = self._sums, self.covariances
        if outer is not None:
            sums = sandwich(outer, sums.swapaxes(0, 1)).swapaxes(0, 1)
            matrices = sandwich(outer, matrices)
            sums = sums - self.counts[:, None, None, None] * self._stft.hop * matrices
        rows, columns = np.tril_indices(sums.shape[-1], -1)
        powers = np.einsum("fmm->fm", matrices).real * self.counts.max() * self._stft.hop
        scale = bins[:, None] / np.sqrt(abs(powers[:, rows] * powers[:, columns]) + 1e-300)
        return np.ascontiguousarray(sums[:, :, rows, columns] * scale)

    def excess(self, whiten: ComplexArray, bins: IndexArray) -> ComplexArray:
        """(bins, blocks, M, M): each tile's whitened sum of xxᴴ, less its frames times I."""
        sums = self._sums[np.arange(len(self._sums)), bins[:, None]]
        excess = sandwich(whiten[bins] / math.sqrt(self._stft.hop), sums)
        np.einsum("ftmm->ftm", excess)[:] -= self.counts[:, None]
        return excess

    def weighed(self, last: ComplexArray, weights: ComplexArray) -> Samples:
        """The beam from weights (own blocks or 1, bins, M). It fades in from the last (bins, M)."""
        hop, block, antennas = self._stft.hop, self._block, range(len(self._samples))
        overlap = np.zeros((1, hop), np.complex64)

        def filtered(first: int, count: int, row: ComplexArray) -> Samples:
            x = self._between(first, first + count + hop)
            gains = np.ascontiguousarray(row.T[None], np.complex64).conj()
            return self._stft.filter(x[:, :0], x, 0, count + hop, antennas, gains, overlap)[0]

        filtered(self._start - hop, hop, last)
        firsts = range(self._start, self._start + self._length, block)
        beams = [filtered(first, block, row) for first, row in zip(firsts, cycle(weights))]
        return np.concatenate(beams, axis=1)[:, : self._length]

    def _between(self, start: int, stop: int) -> Samples:
        """With zeros beyond the edges."""
        inside, early = self._samples[:, max(start, 0) : stop], max(-start, 0)
        late = stop - start - early - inside.shape[1]
        return np.pad(inside, ((0, 0), (early, late))) if early or late else inside
