"""What the receiver adds of its own: DC, and noise whose power differs between channels."""

import numpy as np
from scipy import fft

from ...maths.types import FloatArray, Samples
from ...subspace.count import count_sources
from ...subspace.whitening import hermitian, rounded_up
from ..separation.pieces import covariance_of

_BINS, _FRAMES, _MOST_TILES = 16, 64, 8  # a tile is one bin over that many frames
_UNRELATED = 2.5 / _FRAMES  # the mean coherence of channels that hear only their own noise
_MOST_AVERAGED = 30  # stretches
_OWN_CARRIER = 0.9  # the share of a mean that must lie along the signals' signatures
_MEASURED = 16384  # samples


class FrontEnd:
    def __init__(self, n_channels: int) -> None:
        self.dc = np.zeros(n_channels, complex)
        self.noise_shape: FloatArray = np.ones(n_channels)  # each channel's, in proportion
        self.noise: FloatArray | None = None  # each channel's power, when it last showed
        self._dc_count = self._shape_count = 0

    def learn(self, samples: Samples) -> None:
        if samples.shape[1] >= _BINS * _FRAMES // 4:
            self._learn_noise_shape(samples)
            self._learn_dc(samples)

    def _learn_dc(self, samples: Samples) -> None:
        """A carrier at 0 Hz has a mean too, but that arrives with the rest of its signal."""
        mean, rms = samples.mean(axis=1), np.sqrt(self.noise_shape)
        some = samples[:, :: -(-samples.shape[1] // _MEASURED)] - mean[:, None]
        values, vectors = np.linalg.eigh(rounded_up(covariance_of(some)) / np.outer(rms, rms))
        count = count_sources(values[::-1], some.shape[1] / 2)
        along = abs(((mean - self.dc) / rms).conj() @ vectors[:, ::-1]) ** 2
        if along[:count].sum() <= _OWN_CARRIER * along.sum():
            # What the signals could have put there by chance is averaged, and the rest is followed.
            self._dc_count = min(self._dc_count + 1, _MOST_AVERAGED)
            is_clear = (along > values[::-1]).any() or not count
            self.dc = self.dc + (mean - self.dc) / (1 if is_clear else self._dc_count)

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
