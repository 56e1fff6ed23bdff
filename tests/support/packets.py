"""Packets under jammers, on channels with random signatures, and the truth to judge a beam by."""

from dataclasses import dataclass

import numpy as np

from .oracles import best_subset, subset_power


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def qpsk(rng, count):
    return np.exp(0.5j * np.pi * (rng.integers(4, size=count) + 0.5))


def long_training_field():
    """802.11's kind of preamble: half of an OFDM symbol, and then the symbol twice."""
    carriers = np.zeros(64)
    carriers[np.r_[1:27, -26:0]] = np.random.default_rng(11).choice([-1, 1], 52)
    symbol = np.fft.ifft(carriers) * 64 / np.sqrt(52)
    return np.r_[symbol[32:], symbol, symbol]


def db(power):
    return 10 * np.log10(power)


PILOT = qpsk(np.random.default_rng(128), 128)


@dataclass
class Air:
    """samples is what the channels receive. Add to it to spoil the scene."""

    samples: np.ndarray
    sent: np.ndarray
    wanted: np.ndarray  # the sender's signature, with its level
    jammers: np.ndarray  # one signature a row
    starts: list
    length: int
    pilot: np.ndarray

    @classmethod
    def of(cls, rng, n_channels, snr_db=10, n_jammers=1, *, n_packets=3, length=2000, gap=500,
           pilot=PILOT, turns=0.0, jammer_db=40):  # fmt: skip
        """Signatures are drawn again until the jammers leave the sender half an antenna."""
        while True:
            wanted, *others = signatures = gaussian(rng, 1 + n_jammers, n_channels)
            jammers = 10 ** (jammer_db / 20) * signatures[1:]
            if 1 / subset_power(covariance_of(jammers), wanted, range(n_channels)) > 1 / 2:
                break
        starts = np.cumsum(rng.integers(gap // 2, gap + 1, n_packets) + length) - length
        sent = np.zeros(starts[-1] + length + gap, complex)
        for start in starts:
            carrier = np.exp(2j * np.pi * (rng.random() + turns * np.arange(length) / len(pilot)))
            sent[start : start + length] = np.r_[pilot, qpsk(rng, length - len(pilot))] * carrier
        wanted = wanted * 10 ** (snr_db / 20)
        samples = np.outer(wanted, sent) + jammers.T @ gaussian(rng, len(others), len(sent))
        samples += gaussian(rng, *samples.shape)
        return cls(samples, sent, wanted, jammers, starts.tolist(), length, pilot)

    def add_jammer(self, rng, waveform, level_db=40):
        signature = 10 ** (level_db / 20) * gaussian(rng, len(self.wanted))
        self.samples += np.outer(signature, waveform)
        self.jammers = np.vstack([self.jammers, signature])

    def ideal_db(self, n_active, jammers=slice(None), channels=slice(None)):
        """The best subset's SINR with the true statistics."""
        R, a = covariance_of(self.jammers[jammers][:, channels]), self.wanted[channels]
        return -db(subset_power(R, a, best_subset(R, a, n_active)))

    def payloads_db(self, beam):
        """The SINR measured on each packet's payload."""
        spans = [slice(start + len(self.pilot), start + self.length) for start in self.starts]
        return np.array([sinr_db(beam[span], self.sent[span]) for span in spans])


def covariance_of(jammers):
    return jammers.T @ jammers.conj() + np.eye(jammers.shape[1])


def sinr_db(received, sent):
    signal = sent * np.vdot(sent, received) / np.vdot(sent, sent)
    return db(np.sum(abs(signal) ** 2) / np.sum(abs(received - signal) ** 2))
