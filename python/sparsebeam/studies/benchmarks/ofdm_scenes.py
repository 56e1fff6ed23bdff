"""OFDM packets and a noise source, each through its own impulse responses, and their scores."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve

from ...maths.fir import Signal
from ...maths.metrics import decibels
from ...maths.noise import complex_normal
from ...maths.types import ComplexArray, FloatArray, IndexArray


def drawn_response(rng: np.random.Generator, n_antennas: int, spread: float = 2.0) -> ComplexArray:
    """(M, taps) of mean power 1: Rayleigh taps whose power falls by e in `spread` samples."""
    profile = np.exp(-np.arange(round(6 * spread)) / spread)
    return complex_normal(rng, n_antennas, len(profile)) * np.sqrt(profile / profile.sum())


def through(responses: ComplexArray, signal: ComplexArray) -> ComplexArray:
    return fftconvolve(responses, signal[None])[:, : len(signal)]


def least_power_db(jammer: ComplexArray) -> float:
    """What power inversion on antenna 0 would leave, with its own weights at every frequency."""
    inverses = np.linalg.inv(_covariances(jammer, 4096))
    return float(decibels(np.mean(1 / inverses[:, 0, 0].real)))


@dataclass
class OfdmScene:
    """Packets like 802.11's: a training symbol two and a half times, then QPSK symbols."""

    samples: ComplexArray
    sent: ComplexArray
    pilot: ComplexArray
    starts: list[int]
    length: int
    symbols: ComplexArray  # (packets, symbols, carriers)
    carriers: IndexArray
    size: int  # of the FFT
    wanted: ComplexArray  # (M, taps), with its level
    jammer: ComplexArray

    @classmethod
    def of(
        cls,
        rng: np.random.Generator,
        wanted: ComplexArray,
        jammer: ComplexArray,
        size: int = 64,
        *,
        snr_db: float = 20,
        jammer_db: float = 40,
        n_packets: int = 6,
        n_symbols: int = 24,
        gap: int = 800,
        is_reactive: bool = False,
    ) -> "OfdmScene":
        """A reactive jammer sends only during the payloads."""
        half = size * 26 // 64
        carriers = np.r_[1 : half + 1, -half:0]

        def modulated(values: ComplexArray) -> ComplexArray:
            grid = np.zeros((*values.shape[:-1], size), complex)
            grid[..., carriers] = values
            return np.fft.ifft(grid) * size / np.sqrt(len(carriers))

        training = modulated(rng.choice([-1.0 + 0j, 1.0], len(carriers)))
        pilot = np.r_[training[size // 2 :], training, training]
        shape = n_packets, n_symbols, len(carriers)
        symbols = np.exp(0.5j * np.pi * (rng.integers(4, size=shape) + 0.5))
        bodies = modulated(symbols)
        payloads = np.concatenate([bodies[..., -size // 4 :], bodies], axis=2)
        length = len(pilot) + payloads[0].size
        starts = np.cumsum(rng.integers(gap // 2, gap + 1, n_packets) + length) - length
        sent = np.zeros(starts[-1] + length + 8 * size, complex)
        is_jammed = np.full(len(sent), not is_reactive)
        for start, payload in zip(starts, payloads, strict=True):
            sent[start : start + length] = np.r_[pilot, payload.ravel()]
            is_jammed[start + len(pilot) + size // 4 : start + length] = True
        wanted, jammer = wanted * 10 ** (snr_db / 20), jammer * 10 ** (jammer_db / 20)
        samples = through(wanted, sent) + complex_normal(rng, len(wanted), len(sent))
        samples += through(jammer, complex_normal(rng, len(sent)) * is_jammed)
        return cls(
            samples, sent, pilot, starts.tolist(), length, symbols, carriers, size, wanted, jammer
        )

    def best_db(self, antennas: IndexArray | slice = slice(None)) -> float:
        """The mean subcarrier SINR of the best weights for each frequency."""
        h = np.fft.fft(self.wanted[antennas], self.size).T[self.carriers, :, None]
        matrices = _covariances(self.jammer[antennas], self.size)[self.carriers]
        sinr = (h.conj() * np.linalg.solve(matrices, h)).real.sum(axis=(1, 2))
        return float(decibels(sinr * self.size / len(self.carriers)).mean())

    def sinr_db(self, beam: Signal, packets: slice = slice(None)) -> float:
        """The same as an OFDM receiver finds it, with one delay and one gain a subcarrier for all
        the packets. The beam's own delay must have been taken out."""
        delays = range(-self.size // 8, self.size // 2, self.size // 32)
        return max(float(self._subcarriers_db(beam, delay, packets).mean()) for delay in delays)

    def _subcarriers_db(self, beam: Signal, delay: int, packets: slice) -> FloatArray:
        sent, prefix = self.symbols[packets], self.size // 4
        firsts = len(self.pilot) + prefix + delay + (self.size + prefix) * np.arange(sent.shape[1])
        times = np.add.outer(np.add.outer(self.starts[packets], firsts), np.arange(self.size))
        ratios = np.fft.fft(beam[times])[..., self.carriers] / sent
        return decibels(abs(ratios.mean(axis=(0, 1))) ** 2 / ratios.var(axis=(0, 1), ddof=1))


def _covariances(jammer: ComplexArray, size: int) -> ComplexArray:
    values = np.fft.fft(jammer, size).T
    return values[:, :, None] * values[:, None].conj() + np.eye(len(jammer), dtype=complex)
