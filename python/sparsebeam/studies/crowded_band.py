"""Crowded bands for the Diversity Combiner, and each signal's SINR on an output."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..maths.metrics import decibels
from ..maths.noise import complex_normal
from ..maths.types import BoolArray, ComplexArray, FloatArray, Samples


@dataclass(frozen=True, eq=False)
class CrowdedBand:
    """Narrow signals, each from its own direction, on uncalibrated channels with noise of 1."""

    streams: Samples  # (M, n)
    spectra: ComplexArray  # (signals, n): what each sent
    supports: BoolArray  # (signals, n): each one's frequencies
    ideal_db: FloatArray  # with the true signature, and the true noise at each frequency

    @classmethod
    def draw(
        cls,
        rng: np.random.Generator,
        n_channels: int,
        n_noise_sources: int = 0,
        *,
        n_signals: int = 12,
        length: int = 2**18,
        width: float = 0.01,
        echo_db: float = -10,
        latest_echo: float = 8,
        noise_db: float = 25,
    ) -> "CrowdedBand":
        """Each signal is 5 to 35 dB over the noise in its own `width` of the band."""
        f = fft.fftfreq(length)
        gains = 10 ** rng.uniform(-0.15, 0.15, n_channels) * _phases(rng, n_channels)
        channels = gains[:, None] * _delay(rng.uniform(-0.3, 0.3, n_channels), f)
        paths = np.zeros((n_noise_sources, n_channels, length), complex)
        for path in paths:
            echoes = _phases(rng, n_channels, 2) @ _delay(rng.uniform(1, latest_echo, 2), f)
            path[:] = _phases(rng, n_channels, 1) + echoes * 10 ** (echo_db / 20) / np.sqrt(2)
        paths *= 10 ** (noise_db / 20)
        heard = complex_normal(rng, n_channels, length)
        heard += (paths * complex_normal(rng, n_noise_sources, 1, length)).sum(axis=0)

        slots = (np.arange(n_signals) + rng.uniform(0.3, 0.7, n_signals)) / n_signals
        supports = abs(f - 0.9 * (slots[:, None] - 0.5)) < width / 2
        spectra, ideal = np.zeros(supports.shape, complex), []
        for spectrum, support in zip(spectra, supports, strict=True):
            signature = _phases(rng, n_channels) * 10 ** (rng.uniform(5, 35) / 20)
            spectrum[support] = complex_normal(rng, support.sum())
            heard[:, support] += np.outer(signature, spectrum[support])
            sources = paths[:, :, support][:, :, ::16].T
            noise = sources @ sources.conj().swapaxes(1, 2) + np.eye(n_channels)
            ideal.append(
                1 / np.mean(1 / (signature.conj() @ np.linalg.inv(noise) @ signature).real)
            )
        streams = fft.ifft(heard * channels, norm="ortho") + complex_normal(rng, n_channels, 1)
        return cls(streams.astype(np.complex64), spectra, supports, decibels(ideal))

    def sinr_db(self, output: Samples) -> FloatArray:
        """Of each signal in its own band. One gain serves the whole run, so ripple counts."""
        heard, found = fft.fft(output, norm="ortho"), []
        for sent, support in zip(self.spectra, self.supports, strict=True):
            s, y = sent[support], heard[support]
            copy = s * np.vdot(s, y) / np.vdot(s, s)
            found.append(np.vdot(copy, copy).real / np.vdot(y - copy, y - copy).real)
        return decibels(found)

    def loss_db(self, output: Samples, cap_db: float = 30) -> FloatArray:
        return np.minimum(self.ideal_db, cap_db) - np.minimum(self.sinr_db(output), cap_db)


def _phases(rng: np.random.Generator, *shape: int) -> ComplexArray:
    return np.exp(2j * np.pi * rng.random(shape))


def _delay(samples: FloatArray, f: FloatArray) -> ComplexArray:
    return np.exp(-2j * np.pi * np.outer(samples, f))
