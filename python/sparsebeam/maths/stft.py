"""A half-overlapped short-time Fourier transform that gives its input back exactly."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import fft

from .. import _native
from .types import Channels, ComplexArray, FloatArray, IndexArray, Samples

# Of the Kaiser-Bessel-derived window. A lower value makes each band narrower, which deepens its
# nulls; a higher one keeps what wraps round the edge of the spectrum to fewer bands.
_KAISER_BETA = 6.0
_LEAST_OVERLAP = 0.7  # making up for less would ring wherever the gains have a step
BATCH = 8192  # samples a channel in one transform: few calls, and still in cache
_WRAP_REACH = 2  # bands on each side of the wrap; the window leaks under -55 dB beyond them


def inner_bands(n_bands: int) -> IndexArray:
    """All but the outermost, which hear each source twice: from both ends of the spectrum."""
    return np.arange(_WRAP_REACH + 1, n_bands - _WRAP_REACH) if n_bands > 1 else np.zeros(1, int)


def transformed(frames: Samples) -> Samples:
    """The FFT along the last axis. It may overwrite the frames, which must be contiguous."""
    if not _native.can_transform(length := frames.shape[-1]):
        return fft.fft(frames, overwrite_x=True) if frames.size else frames
    _native.transform_frames(rows := frames.reshape(-1, length))
    return rows.reshape(frames.shape)


class Stft:
    """Bands run from the lowest frequency to the highest; band n_bands / 2 is the carrier."""

    def __init__(self, n_bands: int) -> None:
        self.n_bands, self.hop = n_bands, n_bands // 2
        rise = np.cumsum(np.kaiser(self.hop + 1, _KAISER_BETA))
        half = np.sqrt(rise[:-1] / rise[-1])
        self.window: FloatArray = np.concatenate([half, half[::-1]])
        # Alternate signs put the bands in order. Doubled up, it multiplies I and Q as plain floats.
        self._taper = np.repeat(self.window * (-1) ** np.arange(n_bands), 2).astype(np.float32)
        # Then a kernel does all that `add_products` or `filter` does, a frame at a time.
        self.is_fused = _native.can_transform(n_bands)

    @property
    def offsets(self) -> FloatArray:
        """The centre of each band, in units of the sample rate."""
        return np.arange(self.n_bands) / self.n_bands - 0.5

    def n_frames(self, n_samples: int) -> int:
        return max(n_samples // self.hop - 1, 0)

    def compensated(self, gains: ComplexArray) -> ComplexArray:
        """Gains (..., bands) that act as these are meant to.

        Between two windows, a filter's tap is weakened by their overlap at its lag. That would
        spoil a deep null on a source that echoes.
        """
        overlap = fft.irfft(abs(fft.rfft(self.window, 2 * self.n_bands)) ** 2) / self.hop
        lags = abs(fft.fftfreq(self.n_bands, 1 / self.n_bands)).round().astype(int)
        return fft.fft(fft.ifft(gains) / np.maximum(overlap[lags], _LEAST_OVERLAP))

    def analyse(
        self, kept: Samples, channels: Channels, start: int, stop: int, wanted: Sequence[int]
    ) -> tuple[Samples, Samples]:
        """The spectra (wanted channels, frames, bands) of every whole frame in kept and then
        start..stop, and what to keep of each channel for the next call."""
        frames, kept = _native.cut_frames(kept, channels, start, stop, wanted, self._taper)
        return transformed(frames), kept

    def synthesise(self, spectra: Samples, overlap: Samples) -> Samples:
        """(channels, frames·hop) samples. overlap (channels, hop) carries over to the next call."""
        frames = fft.ifft(spectra, overwrite_x=True)
        frames.view(np.float32)[:] *= self._taper
        samples = frames[..., : self.hop].copy()
        samples[:, 0] += overlap
        samples[:, 1:] += frames[:, :-1, self.hop :]
        overlap[:] = frames[:, -1, self.hop :]
        return samples.reshape(len(samples), -1)

    def add_products(
        self, kept: Samples, channels: Channels, start: int, stop: int, products: ComplexArray
    ) -> Samples:
        """Add each frame's xxᴴ to the lower triangles of products (bands, M, M).

        The frames are those of `analyse`, and so is what it returns to keep.
        """
        if self.is_fused:
            return _native.add_frame_products(kept, channels, start, stop, self._taper, products)
        for first in range(start, stop, BATCH):
            last = min(first + BATCH, stop)
            spectra, kept = self.analyse(kept, channels, first, last, range(len(kept)))
            _native.add_band_products(spectra, products)
        return kept

    def filter(
        self,
        kept: Samples,
        channels: Channels,
        start: int,
        stop: int,
        wanted: Sequence[int],
        gains: Samples,
        overlap: Samples,
    ) -> tuple[Samples, Samples, int]:
        """Analyse, sum with gains (beams, wanted, bands), and synthesise.

        Returns the beams, what to keep, and how many frames were zeroed as too large or NaN.
        """
        if self.is_fused:
            given = kept, channels, start, stop, wanted
            return _native.filter_frames(*given, self._taper, gains, overlap)
        parts, n_zeroed = [overlap[:, :0]], 0
        for first in range(start, stop, BATCH):
            spectra, kept = self.analyse(kept, channels, first, min(first + BATCH, stop), wanted)
            bands, zeroed = _native.weigh_bands(spectra, gains)
            n_zeroed += zeroed
            if bands.size:
                parts.append(self.synthesise(bands, overlap))
        return np.concatenate(parts, axis=1), kept, n_zeroed


_stft_of = cache(Stft)


def cross_spectra(samples: Samples, n_bands: int) -> ComplexArray:
    """(bands, M, M) of samples (M, n), by Welch's method. Their mean is the covariance."""
    stft, rows = _stft_of(n_bands), np.ascontiguousarray(samples, np.complex64)
    spectra, _ = stft.analyse(rows[:, :0], rows, 0, rows.shape[1], range(len(rows)))
    bands = np.ascontiguousarray(spectra.transpose(2, 0, 1), complex)
    return bands @ bands.conj().swapaxes(1, 2) / (bands.shape[2] * stft.hop)
