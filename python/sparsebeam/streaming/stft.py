"""A half-overlapped short-time Fourier transform that gives its input back exactly."""

import numpy as np
from scipy import fft

from ..maths.types import FloatArray, Samples

# Of the Kaiser-Bessel-derived window. A lower value makes each band narrower, which deepens its
# nulls; a higher one keeps what wraps round the edge of the spectrum to fewer bands.
_KAISER_BETA = 6.0


class Stft:
    """Bands run from the lowest frequency to the highest; band n_bands / 2 is the carrier."""

    def __init__(self, n_bands: int) -> None:
        self.n_bands, self.hop = n_bands, n_bands // 2
        rise = np.cumsum(np.kaiser(self.hop + 1, _KAISER_BETA))
        half = np.sqrt(rise[:-1] / rise[-1])
        self.window: FloatArray = np.concatenate([half, half[::-1]])
        # Alternate signs put the bands in order. Doubled up, it multiplies I and Q as plain floats.
        self._taper = np.repeat(self.window * (-1) ** np.arange(n_bands), 2).astype(np.float32)

    @property
    def offsets(self) -> FloatArray:
        """The centre of each band, in units of the sample rate."""
        return np.arange(self.n_bands) / self.n_bands - 0.5

    def n_frames(self, n_samples: int) -> int:
        return max(n_samples // self.hop - 1, 0)

    def analyse(self, samples: Samples) -> Samples:
        """(channels, frames, bands), from every whole frame of (channels, n) samples."""
        count = self.n_frames(samples.shape[1])
        floats = samples.view(np.float32)
        strides = floats.strides[0], self.hop * samples.itemsize, floats.itemsize
        shape = len(samples), count, 2 * self.n_bands
        frames = np.lib.stride_tricks.as_strided(floats, shape, strides) * self._taper
        return fft.fft(frames.view(np.complex64), overwrite_x=True)

    def synthesise(self, spectra: Samples, overlap: Samples) -> Samples:
        """(channels, frames·hop) samples. overlap (channels, hop) carries over to the next call."""
        frames = fft.ifft(spectra, overwrite_x=True)
        frames.view(np.float32)[:] *= self._taper
        samples = frames[..., : self.hop].copy()
        samples[:, 0] += overlap
        samples[:, 1:] += frames[:, :-1, self.hop :]
        overlap[:] = frames[:, -1, self.hop :]
        return samples.reshape(len(samples), -1)
