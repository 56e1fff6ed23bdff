"""What the receiver adds of its own: DC, and noise whose power differs between channels."""

import numpy as np
from scipy import fft

from ...maths.types import ComplexArray, FloatArray, IndexArray, Samples
from ...subspace.whitening import Whitening, hermitian
from ..separation.modulus import CONSTANT, ripple_of
from ..separation.pieces import beams_of, covariance_of

_BINS, _FRAMES, _MOST_TILES = 16, 64, 8  # a tile is one bin over that many frames
_UNRELATED = 2.5 / _FRAMES  # the mean coherence of channels that hear only their own noise
_DC_BLOCKS, _MOST_DC_BLOCKS = 8, 256  # in a stretch, and in memory
_SIGNIFICANT = 12.0  # a mean's square, over its variance
_OCCUPIED = 0.3  # the trust in a direction that always holds a signal, over the best
_OWN_CARRIER = 0.997  # the share of a mean that must lie along the signals' signatures
_STEADIER = 0.7  # a ratio of ripples that chance does not give
_MOST_KEPT = 32768
_MEASURED = 1024  # samples of a block


class FrontEnd:
    def __init__(self, n_channels: int) -> None:
        self._mean = np.zeros(n_channels, complex)
        self._is_dc = True  # or else the mean is the signals' own
        self.noise_shape: FloatArray = np.ones(n_channels)  # each channel's, in proportion
        self.noise: FloatArray | None = None  # each channel's power, when it last showed
        self.noise_age = 0  # windows since then
        self.was_quiet = False  # whether two directions have ever held only noise
        self._shape_count = 0
        self._means = np.empty((0, n_channels), complex)
        self._trusts = np.empty((0, n_channels, n_channels), complex)

    def without_dc(self, samples: Samples) -> Samples:
        is_needed = self._is_dc and self._mean.any()
        return samples - self._mean.astype(np.complex64)[:, None] if is_needed else samples

    def reconsider_dc(self, samples: Samples, weights: ComplexArray) -> bool:
        """Where signals fill every direction, only their envelopes can tell DC from their carriers.

        samples came from `without_dc`. Returns whether that now gives others.
        """
        if len(weights) < len(self._mean):
            changes = not self._is_dc
        else:
            beams = beams_of(weights, samples)
            shift = (weights.conj() @ self._mean)[:, None] * (1 if self._is_dc else -1)
            otherwise = ripple_of(beams + shift).mean()
            changes = otherwise < min(CONSTANT, _STEADIER * ripple_of(beams).mean())
        self._is_dc ^= bool(changes)
        return bool(changes)

    def learn(self, samples: Samples, kept: IndexArray | None = None) -> None:
        """From the kept positions, if those are given."""
        if kept is not None:
            samples = samples.take(kept[:_MOST_KEPT], axis=1)
        if samples.shape[1] >= _BINS * _FRAMES // 4:
            self._learn_noise_shape(samples)
            self._learn_dc(samples)

    def _learn_dc(self, samples: Samples) -> None:
        """A signal has a mean too, so each block is trusted in the directions where it is quiet."""
        size, length = len(samples), samples.shape[1] // _DC_BLOCKS
        blocks = samples[:, : _DC_BLOCKS * length].reshape(size, _DC_BLOCKS, -1).swapaxes(0, 1)
        means, rms = blocks.mean(axis=-1), np.sqrt(self.noise_shape)
        some = blocks[..., :: -(-length // _MEASURED)] - means[..., None]
        is_live = some.any(axis=-1).all(axis=-1)
        if not is_live.any():
            return
        heard = Whitening(covariance_of(some[is_live]) / np.outer(rms, rms), floor=1e-5)
        trusts = heard.axes / heard.powers[:, None] @ hermitian(heard.axes)
        self._trusts = np.concatenate([self._trusts, trusts])[-_MOST_DC_BLOCKS:]
        self._means = np.concatenate([self._means, means[is_live]])[-_MOST_DC_BLOCKS:]

        trust, axes = np.linalg.eigh(self._trusts.sum(axis=0))
        shares = hermitian(axes) @ self._trusts / trust[:, None]
        along = np.einsum("bkm,bm->k", shares, self._means / rms)
        errors = np.einsum("bkm,bm->bk", shares, self._means / rms - axes @ along)
        along[abs(along) ** 2 < _SIGNIFICANT * (abs(errors) ** 2).sum(axis=0)] = 0
        # A mean that arrives with the rest of a signal is its carrier.
        is_occupied, energy = trust < _OCCUPIED * trust[-1], abs(along) ** 2
        if energy[is_occupied].sum() > _OWN_CARRIER * energy.sum():
            along[:] = 0
        self._mean = rms * (axes @ along)

    def _learn_noise_shape(self, samples: Samples) -> None:
        """From the times and frequencies at which the channels have nothing in common."""
        size, length = len(samples), _BINS * _FRAMES
        count = min(samples.shape[1] // length, _MOST_TILES)
        if not count or size == 1:
            return
        firsts = np.linspace(0, samples.shape[1] - length, count).astype(int)
        frames = samples[:, firsts[:, None] + np.arange(length)].reshape(size, count, _FRAMES, -1)
        frames = frames - frames.mean(axis=(2, 3), keepdims=True)
        spectra = fft.fft(frames * np.hanning(_BINS + 1)[:-1]).transpose(1, 3, 0, 2)
        tiles = (spectra @ hermitian(spectra)).reshape(-1, size, size)
        powers = np.einsum("tmm->tm", tiles).real
        tiles, powers = tiles[powers.all(axis=1)], powers[powers.all(axis=1)]
        related = (abs(tiles) ** 2 / powers[:, None] / powers[..., None]).sum(axis=(1, 2)) - size
        levels = np.log(powers[related < _UNRELATED * size * (size - 1)])
        if len(levels) >= max(len(tiles) // 8, 3):
            shape = np.median(levels - levels.mean(axis=1, keepdims=True), axis=0)
            self._shape_count = min(self._shape_count + 1, 4)
            self.noise_shape = self.noise_shape * (np.exp(shape) / self.noise_shape) ** (
                1 / self._shape_count
            )
