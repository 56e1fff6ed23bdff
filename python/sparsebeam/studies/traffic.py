"""Simulated bands in which transmitters collide, with the truth to judge a receiver by."""

from dataclasses import dataclass

import numpy as np

from ..maths.noise import complex_normal
from ..maths.types import ComplexArray, FloatArray, IndexArray, Samples
from . import adsb, aprs


@dataclass(frozen=True, eq=False)
class Traffic:
    """Each channel has noise of power 1."""

    samples: Samples  # (M, N)
    texts: list[str]
    starts: IndexArray
    stops: IndexArray
    signatures: ComplexArray  # (messages, M), with the amplitude

    def ideal_beams(self, n_outputs: int) -> Samples:
        """Each message through the weights of greatest SINR, on the first output that is free."""
        size, count = self.samples.shape
        beams, busy_until = np.zeros((n_outputs, count), np.complex64), np.zeros(n_outputs)
        for index in np.argsort(self.starts):
            start, stop, wanted = self.starts[index], self.stops[index], self.signatures[index]
            if (busy_until <= start).any():
                heard = self.signatures[(self.starts < stop) & (self.stops > start)]
                weights = np.linalg.solve(heard.T @ heard.conj() + np.eye(size), wanted)
                output = (busy_until <= start).argmax()
                beams[output, start:stop] = weights.conj() @ self.samples[:, start:stop]
                busy_until[output] = stop
        return beams


def two_stations(
    n_channels: int,
    n_pairs: int,
    rng: np.random.Generator,
    samp_rate: float = 24e3,
    snr_db: float = 18.0,
    offset_hz: float = 300.0,
) -> Traffic:
    """APRS packets of equal power in pairs that overlap, with new phases for each pair.

    The two signatures have a coherence of at most 0.8: no array separates those that are alike.
    """
    texts = [
        f"N0CALL-{1 + n % 2}>APRS:>packet {n} of {rng.integers(10**9)}" for n in range(2 * n_pairs)
    ]
    sent = aprs.packets(texts, samp_rate)
    length = max(map(len, sent))
    starts = (np.arange(len(sent)) // 2 * 1.8 + rng.uniform(0.1, 0.6, len(sent))) * length
    signatures: list[ComplexArray] = []
    while len(signatures) < len(sent):
        pair = np.exp(2j * np.pi * rng.random((2, n_channels)))
        if abs(np.vdot(*pair) / n_channels) ** 2 <= 0.8:
            signatures += list(pair * 10 ** (snr_db / 20))
    turns = rng.uniform(-1, 1, len(sent)) * offset_hz / samp_rate
    total = int(1.8 * n_pairs * length)
    return _heard(sent, texts, starts.astype(np.intp), np.array(signatures), turns, total, rng)


def aircraft(
    n_channels: int,
    n_messages: int,
    rng: np.random.Generator,
    per_second: float = 2500.0,
    offset_hz: float = 100e3,
    recorded: tuple[list[str], Samples] | None = None,
) -> Traffic:
    """ADS-B from 40 aircraft at random times, with pulses 3 to 25 dB above each antenna's noise.

    recorded gives messages and their waveforms, in place of made ones.
    """
    senders = rng.integers(40, size=n_messages)
    levels = 10 ** (rng.uniform(3, 25, (40, 1)) / 20)
    signatures = (levels * np.exp(2j * np.pi * rng.random((40, n_channels))))[senders]
    signatures *= np.exp(2j * np.pi * rng.random((n_messages, 1)))
    texts = [adsb.message(0xF00001 + int(sender), rng) for sender in senders]
    texts, sent = recorded or (texts, adsb.waveforms(texts, rng))
    total = int(n_messages / per_second * adsb.SAMP_RATE)
    starts = rng.integers(total - sent.shape[1], size=n_messages)
    turns = rng.uniform(-1, 1, 40)[senders] * offset_hz / adsb.SAMP_RATE
    return _heard(list(sent), texts, starts, signatures, turns, total, rng)


def _heard(
    sent: list[Samples],
    texts: list[str],
    starts: IndexArray,
    signatures: ComplexArray,
    turns: FloatArray,
    total: int,
    rng: np.random.Generator,
) -> Traffic:
    samples = complex_normal(rng, signatures.shape[1], total).astype(np.complex64)
    stops = starts + [len(waveform) for waveform in sent]
    for waveform, start, stop, signature, turn in zip(
        sent, starts, stops, signatures, turns, strict=True
    ):
        carrier = np.exp(2j * np.pi * turn * np.arange(len(waveform)))
        samples[:, start:stop] += signature[:, None] * (waveform * carrier)
    return Traffic(samples, texts, starts, stops, signatures)
