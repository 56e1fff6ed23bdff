"""Simulated narrowband scenes whose true statistics are known. The noise power is 1."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..maths.geometry import Array, ula
from ..maths.metrics import output_sinr_db
from ..maths.noise import complex_normal
from ..maths.types import ComplexArray, FloatArray, Samples


@dataclass(frozen=True, eq=False)
class Scene:
    """Independent Gaussian sources in white noise. Source 0 is the wanted one."""

    steering: ComplexArray  # (sources, M), as the channels really see them
    powers: FloatArray

    @classmethod
    def of(
        cls,
        array: Array,
        az_deg: float,
        snr_db: float,
        interferers_deg: Sequence[float] | FloatArray = (),
        inr_db: ArrayLike = 20.0,
    ) -> "Scene":
        levels_db = np.append(snr_db, np.broadcast_to(inr_db, len(interferers_deg)))
        return cls(array.steering([az_deg, *interferers_deg]), 10 ** (levels_db / 10))

    def seen_through(self, response: ArrayLike) -> "Scene":
        """The same sources on channels with these complex gains."""
        return Scene(self.steering * np.asarray(response), self.powers)

    @property
    def wanted(self) -> ComplexArray:
        return self.steering[0]

    @property
    def covariance(self) -> ComplexArray:
        return self._covariance_from(0)

    @property
    def disturbance(self) -> ComplexArray:
        """The covariance of interference plus noise."""
        return self._covariance_from(1)

    def sinr_db(self, weights: ArrayLike) -> float:
        return float(output_sinr_db(weights, self.wanted, self.disturbance, self.powers[0]))

    def draw(self, n_samples: int, rng: np.random.Generator) -> tuple[Samples, Samples]:
        """The M streams, and the wanted signal in them."""
        sources = complex_normal(rng, len(self.powers), n_samples) * np.sqrt(self.powers)[:, None]
        streams = self.steering.T @ sources + complex_normal(rng, len(self.wanted), n_samples)
        return streams.astype(np.complex64), sources[0].astype(np.complex64)

    def sample_covariance(self, n_samples: int, rng: np.random.Generator) -> ComplexArray:
        streams = self.draw(n_samples, rng)[0].astype(np.complex128)
        return streams @ streams.conj().T / n_samples

    def _covariance_from(self, first: int) -> ComplexArray:
        steering = self.steering[first:]
        return (steering.T * self.powers[first:]) @ steering.conj() + np.eye(len(self.wanted))


def random_scene(n_antennas: int, n_interferers: int, rng: np.random.Generator) -> Scene:
    """On a ula: SNR -10 to 10 dB, and interferers of 10 to 30 dB at least 3° from the signal."""
    az_deg = rng.uniform(-60, 60)
    interferers: list[float] = []
    while len(interferers) < n_interferers:
        if abs((candidate := rng.uniform(-80, 80)) - az_deg) >= 3:
            interferers.append(candidate)
    levels = rng.uniform(10, 30, n_interferers)
    return Scene.of(ula(n_antennas), az_deg, rng.uniform(-10, 10), interferers, levels)


def channel_errors(
    n_channels: int, gain_error_db: float, phase_error_deg: float, rng: np.random.Generator
) -> ComplexArray:
    """Random channel responses with these rms errors."""
    gains = 10 ** (rng.normal(0, gain_error_db, n_channels) / 20)
    return gains * np.exp(1j * np.radians(rng.normal(0, phase_error_deg, n_channels)))
