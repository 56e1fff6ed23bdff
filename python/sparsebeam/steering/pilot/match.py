"""The exact test of whether a span of samples holds the pilot.

Its quality is the share of the pilot that the best beam reproduces: SINR / (1 + SINR). In white
Gaussian noise, whatever the jammers' power and direction, that follows a beta distribution.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, special

from ...maths.mvdr import inner
from ...maths.types import ComplexArray, FloatArray, IndexArray, Samples
from ...settings.pilot import PilotSettings
from .scan import LARGEST, LOADING

_MARGIN_TURNS = 0.25  # offsets are refined this far beyond the stated range
_TRIALS_A_TURN = 6  # a search over offsets raises false alarms as so many separate trials would
_MOSTLY = 1 / 8  # a channel with more than this share of bad samples is lost altogether


@dataclass(frozen=True, eq=False)
class Match:
    position: int  # of the pilot's first sample in the stream
    quality: float  # 0 to 1
    frequency: float  # the carrier offset in radians a sample
    fraction: float  # of a sample, by which the pilot really lies after position
    samples: ComplexArray  # (M, N): its span
    vector: ComplexArray  # (M,): each channel's gain for the pilot, at its middle
    residual: ComplexArray  # (M, M): the covariance of all else

    def sinr_of(self, weights: ComplexArray) -> float:
        turned = weights.conj()
        disturbance = complex(turned @ self.residual @ weights).real
        return abs(complex(turned @ self.vector)) ** 2 / max(disturbance, 1e-300)


class Matcher:
    def __init__(self, settings: PilotSettings, n_channels: int) -> None:
        self._pilot, self._n_channels = settings.pilot, n_channels
        self._most_turns = settings.max_carrier_turns + _MARGIN_TURNS
        self._chance = settings.false_alarm_rate / (1 + 2 * self._most_turns * _TRIALS_A_TURN)
        self._times = middle_times(len(self._pilot)) / len(self._pilot)
        self._powers_of_time = np.vander(self._times, 3, increasing=True)

    @cached_property
    def threshold(self) -> float:
        """The least quality that can pass."""
        spare = len(self._pilot) - 1 - self._n_channels
        return float(1 - special.betaincinv(spare, self._n_channels, self._chance))

    def matches(self, spans: Samples, positions: IndexArray, turns: FloatArray) -> list[Match]:
        """Those of spans (n, M, N) that hold the pilot. turns are their rough carrier offsets."""
        spans = without_bad_samples(spans).astype(complex)
        length = spans.shape[2]
        x = spans - spans.mean(axis=2, keepdims=True)
        scatter = x @ x.conj().swapaxes(1, 2)
        diagonals = np.einsum("nii->ni", scatter)  # a view, which loading writes through
        diagonals += LOADING * diagonals + 1e-40
        inverses = np.linalg.inv(scatter)
        for _ in range(2):
            turns = self._refined(x, inverses, turns)
        sent = self._sent(turns)
        sent -= sent.mean(axis=1, keepdims=True)
        energy = _energy(sent)
        vectors = x @ sent.conj()[:, :, None] / energy[:, None, None]
        weights = (inverses @ vectors).conj().swapaxes(1, 2)
        quality = np.minimum((weights @ vectors)[:, 0, 0].real * energy, 1 - 1e-12)

        kept = np.flatnonzero(quality > self.threshold)
        if not len(kept):
            return []
        sent = sent[kept]
        beams = (weights[kept] @ x[kept])[:, 0] * (energy[kept] / quality[kept])[:, None]
        spare = (length - 1) / _inflation(sent, beams - sent) - self._n_channels
        chance = special.betainc(np.maximum(spare, 1e-3), self._n_channels, 1 - quality[kept])
        fractions = _fractions(beams, sent).tolist()
        residuals = scatter - energy[:, None, None] * vectors * vectors.conj().swapaxes(1, 2)
        return [
            Match(
                int(positions[n]),
                float(quality[n]),
                2 * np.pi * float(turns[n]) / length,
                fractions[k],
                spans[n],
                vectors[n, :, 0],
                residuals[n] / (length - 2),
            )
            for k, n in enumerate(kept)
            if chance[k] < self._chance
        ]

    def _sent(self, turns: FloatArray) -> ComplexArray:
        return self._pilot * np.exp(2j * np.pi * np.outer(turns, self._times))

    def _refined(self, x: ComplexArray, inverses: ComplexArray, turns: FloatArray) -> FloatArray:
        """One Newton step on the logarithm of the quality, which is concave on its main lobe."""
        moments = x @ (self._sent(turns).conj()[:, :, None] * self._powers_of_time)
        forms = moments.conj().swapaxes(1, 2) @ inverses @ moments
        forms /= forms[:, :1, :1].real + 1e-300
        slope = 2 * forms[:, 0, 1].imag
        bend = 2 * (forms[:, 0, 2].real - forms[:, 1, 1].real) + slope**2
        step = slope / np.maximum(bend, 0.02) / (2 * np.pi)
        return _within(turns + _within(step, 0.3), self._most_turns)


def middle_times(length: int) -> FloatArray:
    return np.arange(length) - (length - 1) / 2


def without_bad_samples(samples: Samples) -> Samples:
    """(..., M, n) with zeros for NaN, Inf and overflow.

    A burst is cut from every channel, since a jammer missing from one alone cannot be nulled.
    """
    bad = ~(abs(samples) < LARGEST)
    if not bad.any():
        return samples
    lost = bad.mean(axis=-1, keepdims=True) > _MOSTLY
    lost &= ~lost.all(axis=-2, keepdims=True)
    return np.where(lost | (bad & ~lost).any(axis=-2, keepdims=True), 0, samples)


def _inflation(sent: ComplexArray, errors: ComplexArray) -> FloatArray:
    """How much more easily than white noise each beam's error could imitate the pilot.

    A tone or a narrow jammer does where the pilot's spectrum is strong, a pulse where its envelope
    is, and a real signal such as BPSK where both are real. They have fewer degrees of freedom.
    """
    in_time = 2 * ((sent.conj() * errors).real ** 2).sum(axis=1)
    in_frequency = _energy(fft.fft(sent, norm="ortho") * fft.fft(errors, norm="ortho"))
    white = _energy(sent) * _energy(errors) / sent.shape[1] + 1e-300
    return np.maximum(np.maximum(in_time, in_frequency) / white, 1)


def _fractions(beams: ComplexArray, sent: ComplexArray) -> FloatArray:
    """The top of a parabola through each beam's correlation at three lags."""
    early, late = abs(inner(sent[:, 1:], beams[:, :-1])), abs(inner(sent[:, :-1], beams[:, 1:]))
    bend = 2 * abs(inner(sent, beams)) - early - late
    return _within((late - early) / np.maximum(2 * bend, 1e-9), 0.5)


def _within(values: FloatArray, limit: float) -> FloatArray:
    return np.minimum(np.maximum(values, -limit), limit)  # np.clip takes five times as long


def _energy(rows: ComplexArray) -> FloatArray:
    return (rows.real**2 + rows.imag**2).sum(axis=-1)
