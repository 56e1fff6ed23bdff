"""Simulated scenes whose true statistics are known. The noise power is 1."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ..maths.geometry import Array, ula
from ..maths.metrics import output_sinr_db
from ..maths.noise import complex_normal
from ..maths.types import ComplexArray, FloatArray, Samples
from .echoes import Rays, checked_echoes, random_room
from .multipath import Multipath
from .seeds import Draw


@dataclass(frozen=True, eq=False)
class Scene:
    """Independent white sources in white noise. Source 0 is the wanted one.

    Of a delayed echo or tap, the part that is still coherent with its source counts toward the
    source's steering vector, and the rest is disturbance. `response` has both.
    """

    steering: ComplexArray  # (sources, M), as the channels really see them
    powers: FloatArray
    late: tuple[tuple[int, float, ComplexArray], ...] = ()  # delayed echoes: source, delay, vector

    @classmethod
    def of(
        cls,
        array: Array,
        az_deg: float,
        snr_db: float,
        interferers_deg: Sequence[float] | FloatArray = (),
        inr_db: ArrayLike = 20.0,
        *,
        echoes: Iterable[Sequence[float]] = (),
        room_db: float | None = None,
        seed: int = 0,
        impulse_responses: Any = (),
        delay_spread: ArrayLike = 0.0,
        k_factor: ArrayLike = 0.0,
    ) -> "Scene":
        """The levels are those of the direct paths.

        Args:
            echoes: each an Echo, or a tuple of its fields.
            room_db: give each source three random echoes, together this far from its level.
            seed: decides that room, and the taps of a delay spread.
            impulse_responses: for each source, (M, taps) that replace its plane wave, or None.
            delay_spread: rms, in samples, of Rayleigh taps that are drawn for each antenna. One
                value, or one for each source.
            k_factor: with a delay spread, the plane wave's power over that of the taps.
        """
        levels_db = np.append(snr_db, np.broadcast_to(inr_db, len(interferers_deg)))
        room = random_room(len(levels_db), room_db, np.random.default_rng(seed))
        listed = checked_echoes(echoes, len(levels_db))
        shape = len(levels_db), len(array)
        multipath = Multipath.of(shape, impulse_responses, delay_spread, k_factor)
        directions = np.append(az_deg, interferers_deg)
        rays = Rays.of(directions, 0.0, [*listed, *room], multipath.direct_gain)
        vectors = array.steering(rays.az_deg, rays.el_deg) * rays.gain[:, None]
        late = tuple((rays.source[n], rays.delay[n], vectors[n]) for n in rays.delay.nonzero()[0])
        coherent = rays.by_source(vectors * np.sinc(rays.delay)[:, None])
        for source, taps in multipath.fixed_taps(len(array), [seed, Draw.TAPS]).items():
            coherent[source] += taps[:, 0]
            late += tuple((source, delay, taps[:, delay]) for delay in range(1, taps.shape[1]))
        return cls(coherent, 10 ** (levels_db / 10), late)

    def seen_through(self, response: ArrayLike) -> "Scene":
        """The same sources on channels with these complex gains."""
        gains = np.asarray(response)
        late = tuple((source, delay, vector * gains) for source, delay, vector in self.late)
        return replace(self, steering=self.steering * gains, late=late)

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

    def response(self, frequencies: ArrayLike) -> ComplexArray:
        """(frequencies, sources, M): the signatures at these frequencies, in cycles a sample."""
        frequencies = np.atleast_1d(frequencies)
        signatures = np.tile(self.steering, (len(frequencies), 1, 1))
        for source, delays, vectors in self._late_by_source():
            signatures[:, source] += _incoherent(delays, vectors, frequencies).T
        return signatures

    def best_sinr_db(self, frequencies: ArrayLike) -> FloatArray:
        """At each frequency, the SINR of all M antennas with the best weights for it."""
        heard = self.response(frequencies) * np.sqrt(self.powers)[:, None]
        wanted, others = heard[:, 0], heard[:, 1:]
        disturbance = others.transpose(0, 2, 1) @ others.conj() + np.eye(len(self.wanted))
        weights = np.linalg.solve(disturbance, wanted[..., None])[..., 0]
        return 10 * np.log10((wanted.conj() * weights).sum(axis=1).real)

    def draw(
        self, n_samples: int, rng: np.random.Generator, signals: Sequence[ArrayLike] = ()
    ) -> tuple[Samples, Samples]:
        """The M streams, and the wanted signal in them.

        The first sources send signals, each of power 1. The others are Gaussian.
        """
        sources = complex_normal(rng, len(self.powers), n_samples)
        sources[: len(signals)] = np.array(signals).reshape(-1, n_samples)
        sources *= np.sqrt(self.powers)[:, None]
        streams = self.steering.T @ sources + complex_normal(rng, len(self.wanted), n_samples)
        for source, delays, vectors in self._late_by_source():
            response = _incoherent(delays, vectors, fft.fftfreq(n_samples))
            streams += fft.ifft(fft.fft(sources[source]) * response)
        return streams.astype(np.complex64), sources[0].astype(np.complex64)

    def sample_covariance(self, n_samples: int, rng: np.random.Generator) -> ComplexArray:
        streams = self.draw(n_samples, rng)[0].astype(np.complex128)
        return streams @ streams.conj().T / n_samples

    def _covariance_from(self, first: int) -> ComplexArray:
        steering = self.steering[first:]
        total = (steering.T * self.powers[first:]) @ steering.conj() + np.eye(len(self.wanted))
        for source, delays, vectors in self._late_by_source():
            shared = np.sinc(delays[:, None] - delays) - np.outer(np.sinc(delays), np.sinc(delays))
            total = total + self.powers[source] * vectors.T @ shared @ vectors.conj()
        return total

    def _late_by_source(self) -> Iterator[tuple[int, FloatArray, ComplexArray]]:
        for source in sorted({path[0] for path in self.late}):
            _, delays, vectors = zip(*(p for p in self.late if p[0] == source), strict=True)
            yield source, np.array(delays, float), np.array(vectors)


def _incoherent(delays: FloatArray, vectors: ComplexArray, frequencies: FloatArray) -> ComplexArray:
    """(M, frequencies): the response of delayed paths, less the part that is in `steering`."""
    total = np.zeros((vectors.shape[1], len(frequencies)), complex)
    for delay, vector in zip(delays, vectors, strict=True):
        total += np.outer(vector, np.exp(-2j * np.pi * delay * frequencies) - np.sinc(delay))
    return total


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
