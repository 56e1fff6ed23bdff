"""APRS packets on uncalibrated antennas: in fading, and under a noise source."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..maths.noise import complex_normal
from ..maths.types import ComplexArray, FloatArray, Samples
from . import aprs

_GAP_S = 0.15
_RAYS = 32

# From a steady source on two channels, and the times of its samples in seconds.
NOISE_KINDS: dict[str, Callable[[ComplexArray, FloatArray], ComplexArray]] = {
    "steady": lambda x, t: x,
    "moving": lambda x, t: x * np.exp(0.4j * np.outer([0, 1], np.sin(np.pi * t))),
    "in crashes": lambda x, t: x * (t % 0.2 < 0.01),
    "over a third of the band": lambda x, t: fft.ifft(
        fft.fft(x) * (abs(fft.fftfreq(len(t)) - 0.15) < 1 / 6)
    ),
}


@dataclass(frozen=True, eq=False)
class AprsScene:
    streams: Samples  # (M, n)
    ideal: ComplexArray  # the output of one who knows the signatures
    samp_rate: float
    offset_hz: float
    texts: frozenset[str]

    def decoded(self, samples: Samples | ComplexArray) -> set[str]:
        return aprs.decoded(samples, self.samp_rate, self.offset_hz) & self.texts


def in_fading(
    rng: np.random.Generator, n_channels: int, n_packets: int, snr_db: float, doppler_hz: float = 2
) -> AprsScene:
    """Rayleigh fading on one channel at 24 kS/s. snr_db is the mean, in the whole band."""
    texts, sent = _packets(n_packets, rate := 24_000.0)
    times = np.arange(0, len(sent) + 48, 48)
    shifts = doppler_hz / rate * np.cos(rng.uniform(0, 2 * np.pi, (n_channels, _RAYS, 1)))
    coarse = np.exp(2j * np.pi * (shifts * times + rng.random(shifts.shape))).sum(axis=1)
    fades = np.array([np.interp(np.arange(len(sent)), times, row) for row in coarse])
    fades *= 10 ** (snr_db / 20) / np.sqrt(_RAYS)
    streams = fades * sent + complex_normal(rng, n_channels, len(sent))
    ideal = (fades.conj() * streams).sum(axis=0)
    return AprsScene(streams.astype(np.complex64), ideal, rate, 0.0, texts)


def under_noise(
    rng: np.random.Generator,
    n_packets: int,
    noise_db: float,
    samp_rate: float = 240_000.0,
    kind: str = "steady",
) -> AprsScene:
    """Two channels, off centre, under a noise source with an echo, between two FM stations.

    The packets are 20 dB over the noise in their channel, and the stations 15 dB stronger.
    kind is one of NOISE_KINDS. The ideal is always that under the steady source.
    """
    texts, sent = _packets(n_packets, samp_rate)
    n, f, offset_hz = np.arange(len(sent)), fft.fftfreq(len(sent)), 0.13 * samp_rate
    direct, echo, *neighbours = np.exp(2j * np.pi * rng.random((4, 2, 1)))
    # A sender on the noise source's own bearing is lost to any receiver.
    signature = direct * [[1], [np.exp(1j * rng.uniform(1, 2 * np.pi - 1))]]
    source = (direct + 0.2 * echo * np.exp(-2j * np.pi * f * rng.uniform(2, 6))) * 10 ** (
        noise_db / 20
    )
    steady = fft.ifft(source * complex_normal(rng, len(n)), norm="ortho")
    streams = steady + complex_normal(rng, 2, len(n))
    level = 10 * np.sqrt(12_000 / samp_rate)
    streams += level * signature * sent * np.exp(2j * np.pi * offset_hz / samp_rate * n)
    for neighbour, step_hz, tone_hz in zip(neighbours, (-25e3, 25e3), (700, 1100), strict=True):
        turns = ((offset_hz + step_hz) * n) / samp_rate
        swing = 3000 / tone_hz * np.sin(2 * np.pi * tone_hz / samp_rate * n)
        streams += 5.6 * level * neighbour * np.exp(2j * np.pi * turns + 1j * swing)
    weights = signature - source * (source.conj() * signature).sum(axis=0) / (
        1 + (abs(source) ** 2).sum(axis=0)
    )
    ideal = fft.ifft((weights.conj() * fft.fft(streams)).sum(axis=0))
    streams += NOISE_KINDS[kind](steady, n / samp_rate) - steady
    return AprsScene(streams.astype(np.complex64), ideal, samp_rate, offset_hz, texts)


def _packets(count: int, samp_rate: float) -> tuple[frozenset[str], Samples]:
    texts = [f"N0CALL>APRS:>packet {n}" for n in range(count)]
    gap = np.zeros(int(_GAP_S * samp_rate), np.complex64)
    sent = np.concatenate([gap, *(np.r_[wave, gap] for wave in aprs.packets(texts, samp_rate))])
    return frozenset(texts), np.pad(sent, (0, fft.next_fast_len(len(sent)) - len(sent)))
