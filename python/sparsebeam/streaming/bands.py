"""Streams as sub-bands: a covariance for each band, and beams from a set of weights for each."""

import numpy as np

from ..maths.types import Channels, ComplexArray, IndexArray, Samples
from .moments import Moments
from .planner import Plan
from .stft import Stft
from .warnings import BAD_SAMPLES, Warn

_BATCH = 8192  # samples a channel in one transform: few calls, and still in cache


class _Framer:
    """Keeps the samples that the next frame needs, of every channel since the subset may change."""

    def __init__(self, stft: Stft, n_channels: int, lead_in: int) -> None:
        self._stft = stft
        self._kept = np.zeros((n_channels, lead_in), np.complex64)

    def spectra(self, channels: Channels, start: int, stop: int, wanted: IndexArray) -> Samples:
        """(wanted channels, frames, bands), of the frames that these samples complete."""
        n_kept = self._kept.shape[1]
        joined = np.empty((len(wanted), n_kept + stop - start), np.complex64)
        joined[:, :n_kept] = self._kept[wanted]
        for row, channel in zip(joined, wanted.tolist(), strict=True):
            row[n_kept:] = channels[channel][start:stop]
        spectra = self._stft.analyse(joined)
        used = spectra.shape[1] * self._stft.hop
        first = start + max(used - n_kept, 0)
        self._kept = np.hstack(
            [self._kept[:, used:], [channel[first:stop] for channel in channels]]
        )
        return spectra


class BandMoments(Moments):
    """Adds a covariance for each band. Channel health is still judged on the plain samples."""

    def __init__(self, n_channels: int, stft: Stft) -> None:
        super().__init__(n_channels)
        self._stft, self._all = stft, np.arange(n_channels)
        self._band_products = np.zeros((stft.n_bands, n_channels, n_channels), np.complex128)
        self.clear()

    def add(self, channels: Channels, start: int, stop: int, clip_level: float) -> None:
        super().add(channels, start, stop, clip_level)
        with np.errstate(all="ignore"):  # the estimator deals with NaN and Inf
            for first in range(start, stop, _BATCH):
                spectra = self._framer.spectra(
                    channels, first, min(first + _BATCH, stop), self._all
                )
                # In single precision, rounding would bury the noise under a 60 dB jammer.
                bands = np.ascontiguousarray(spectra.transpose(2, 0, 1), np.complex128)
                self._band_products += bands @ bands.conj().swapaxes(1, 2)

    def clear(self) -> None:
        super().clear()
        self._band_products.fill(0)
        self._framer = _Framer(self._stft, len(self._all), lead_in=0)

    def covariances(self) -> ComplexArray:
        """Scaled so that a white input has its own power in every band."""
        window_energy = max(self._stft.n_frames(self.count), 1) * self._stft.hop
        with np.errstate(invalid="ignore"):
            return self._band_products / window_energy


class BandCombiner:
    """Gives a sample for each it takes, n_bands samples late. New weights fade in over a frame."""

    def __init__(self, stft: Stft, n_channels: int, n_beams: int, warn: Warn) -> None:
        self._stft, self._warn = stft, warn
        self._framer = _Framer(stft, n_channels, lead_in=stft.hop)
        self._overlap = np.zeros((n_beams, stft.hop), np.complex64)
        self._ready = np.zeros((n_beams, stft.hop), np.complex64)
        self._plan: Plan | None = None

    def combine(self, channels: Channels, start: int, stop: int, plan: Plan) -> Samples:
        if plan is not self._plan:
            chosen = plan.weights[..., plan.indices].conj().transpose(2, 1, 0)[:, :, None]
            self._plan, self._gains = plan, np.ascontiguousarray(chosen, np.complex64)
        parts = [self._ready]
        with np.errstate(all="ignore"):
            for first in range(start, stop, _BATCH):
                last = min(first + _BATCH, stop)
                spectra = self._framer.spectra(channels, first, last, plan.indices)
                if spectra.size:
                    parts.append(self._stft.synthesise(self._beams(spectra), self._overlap))
        formed = np.concatenate(parts, axis=1)
        self._ready = formed[:, stop - start :]
        return formed[:, : stop - start]

    def _beams(self, spectra: Samples) -> Samples:
        """(beams, frames, bands)."""
        beams = self._gains[0] * spectra[0]
        for gains, spectrum in zip(self._gains[1:], spectra[1:], strict=True):
            beams += gains * spectrum
        # Squares overflow long before the inverse transform would.
        floats = beams.view(np.float32)
        bad = ~np.isfinite(np.einsum("bfk,bfk->bf", floats, floats))
        if bad.any():
            self._warn(BAD_SAMPLES, "NaN or Inf on a chosen channel: those frames are zero")
            beams[bad] = 0
        return beams
