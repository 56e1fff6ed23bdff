"""Streams as sub-bands: a covariance for each band, and beams from a set of weights for each."""

import numpy as np

from .. import _native
from ..maths.types import Channels, ComplexArray, Samples
from .moments import Moments
from .planner import Plan
from ..maths.stft import Stft
from .warnings import BAD_SAMPLES, Warn

_BATCH = 8192  # samples a channel in one transform: few calls, and still in cache


class BandMoments(Moments):
    """Adds a covariance for each band. Channel health is still judged on the plain samples."""

    def __init__(self, n_channels: int, stft: Stft) -> None:
        super().__init__(n_channels)
        self._stft, self._all = stft, range(n_channels)
        self._band_products = np.zeros((stft.n_bands, n_channels, n_channels), np.complex128)
        self._unframed: Samples
        self.clear()

    def add(self, channels: Channels, start: int, stop: int, clip_level: float) -> None:
        super().add(channels, start, stop, clip_level)
        for first in range(start, stop, _BATCH):
            last = min(first + _BATCH, stop)
            spectra, self._unframed = self._stft.analyse(
                self._unframed, channels, first, last, self._all
            )
            _native.add_band_products(spectra, self._band_products)

    def clear(self) -> None:
        super().clear()
        self._band_products.fill(0)
        self._unframed = np.empty((len(self._all), 0), np.complex64)

    def covariances(self) -> ComplexArray:
        """Scaled so that a white input has its own power in every band."""
        window_energy = max(self._stft.n_frames(self.count), 1) * self._stft.hop
        with np.errstate(invalid="ignore"):
            matrices = self._band_products * (1 / window_energy)
            # Only the lower triangles were summed.
            matrices += matrices.conj().swapaxes(1, 2)
            matrices[:, self._all, self._all] /= 2
        return matrices


class BandCombiner:
    """Gives a sample for each it takes, n_bands samples late. New weights fade in over a frame."""

    def __init__(self, stft: Stft, n_channels: int, n_beams: int, warn: Warn) -> None:
        self._stft, self._warn = stft, warn
        # Of every channel, since the subset may change.
        self._unframed = np.zeros((n_channels, stft.hop), np.complex64)
        self._overlap = np.zeros((n_beams, stft.hop), np.complex64)
        self._ready = np.zeros((n_beams, stft.hop), np.complex64)
        self._plan: Plan | None = None

    def combine(self, channels: Channels, start: int, stop: int, plan: Plan) -> Samples:
        if plan is not self._plan:
            chosen = plan.weights[..., plan.indices].conj().transpose(1, 2, 0)
            self._plan, self._gains = plan, np.ascontiguousarray(chosen, np.complex64)
        parts, antennas = [self._ready], plan.indices.tolist()
        for first in range(start, stop, _BATCH):
            last = min(first + _BATCH, stop)
            spectra, self._unframed = self._stft.analyse(
                self._unframed, channels, first, last, antennas
            )
            beams, zeroed = _native.weigh_bands(spectra, self._gains)
            if zeroed:
                self._warn(BAD_SAMPLES, "NaN or Inf on a chosen channel: those frames are zero")
            if beams.size:
                parts.append(self._stft.synthesise(beams, self._overlap))
        formed = np.concatenate(parts, axis=1)
        self._ready = formed[:, stop - start :]
        return formed[:, : stop - start]
