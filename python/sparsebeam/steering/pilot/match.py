"""The exact test of whether a span of samples holds the pilot.

Its quality is the share of the pilot that the best beam reproduces: SINR / (1 + SINR). In white
Gaussian noise, whatever the jammers' power and direction, that follows a beta distribution.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from ... import _native
from ...maths.mvdr import inner
from ...maths.types import ComplexArray, FloatArray, IndexArray, Samples
from ...settings.pilot import PilotSettings
from .fit import Fits, fit_pilot, middle_times
from .scan import LARGEST, MOST_CHANNELS_FOR_KERNELS

_MARGIN_TURNS = 0.25  # offsets are refined this far beyond the stated range
_TRIALS_A_TURN = 6  # a search over offsets raises false alarms as so many separate trials would
_MOSTLY = 1 / 8  # a channel with more than this share of bad samples is lost altogether


@dataclass(frozen=True, eq=False)
class Match:
    position: int  # of the pilot's first sample in the stream
    quality: float  # 0 to 1
    frequency: float  # the carrier offset in radians a sample
    fraction: float  # of a sample, by which the pilot really lies after position
    samples: Samples  # (M, N): its span
    vector: ComplexArray  # (M,): each channel's gain for the pilot, at its middle
    residual: ComplexArray  # (M, M): the covariance of all else

    def sinr_of(self, weights: ComplexArray) -> float:
        turned = weights.conj()
        disturbance = complex(turned @ self.residual @ weights).real
        return abs(complex(turned @ self.vector)) ** 2 / max(disturbance, 1e-300)


class Matcher:
    def __init__(self, settings: PilotSettings, n_channels: int, n_searches: int = 1) -> None:
        self._pilot, self._n_channels = settings.pilot, n_channels
        self._most_turns = settings.max_carrier_turns + _MARGIN_TURNS
        trials = n_searches * (1 + 2 * self._most_turns * _TRIALS_A_TURN)
        self._chance = settings.false_alarm_rate / trials
        self.threshold = self._least_quality(inflation=1)
        # No error can imitate the pilot better than one that sits on its highest peak.
        peaks = (
            2 * abs(self._pilot).max() ** 2,
            abs(fft.fft(self._pilot, 4 * len(self._pilot))).max() ** 2 / len(self._pilot),
        )
        self._beyond_doubt = self._least_quality(inflation=float(max(peaks)))

    def matches(self, spans: Samples, positions: IndexArray, turns: FloatArray) -> list[Match]:
        """Those of spans (n, M, N) that hold the pilot. turns are their rough carrier offsets."""
        spans = without_bad_samples(spans)
        fit = _native.fit_pilot if self._n_channels <= MOST_CHANNELS_FOR_KERNELS else fit_pilot
        fits = Fits(*fit(spans, self._pilot, turns, self._most_turns))
        passes = fits.qualities > self.threshold
        if len(doubtful := np.flatnonzero(passes & (fits.qualities < self._beyond_doubt))):
            sent = fits.sent[doubtful]
            spare = self._spare(_inflation(sent, fits.beams[doubtful] - sent))
            chances = special.betainc(
                spare, self._n_channels, 1 - fits.qualities[doubtful].clip(0, 1)
            )
            passes[doubtful] = chances < self._chance
        kept = np.flatnonzero(passes)
        fractions = _fractions(fits.beams[kept], fits.sent[kept]).tolist()
        frequencies = (2 * np.pi / len(self._pilot) * fits.turns).tolist()
        qualities = np.minimum(fits.qualities, 1).tolist()
        return [
            Match(
                int(positions[n]),
                qualities[n],
                frequencies[n],
                fraction,
                spans[n],
                fits.vectors[n],
                fits.residuals[n],
            )
            for n, fraction in zip(kept.tolist(), fractions, strict=True)
        ]

    def _spare(self, inflation: FloatArray | float) -> FloatArray:
        """The degrees of freedom that the weights and the mean leave in the error."""
        return np.maximum((len(self._pilot) - 1) / inflation - self._n_channels, 1e-3)

    def _least_quality(self, inflation: float) -> float:
        return float(1 - special.betaincinv(self._spare(inflation), self._n_channels, self._chance))


def in_beam(match: Match, pilot: ComplexArray, beam: ComplexArray, start: int, reach: int) -> Match:
    """The match again, on one beam that has the pilot within reach of beam[start]."""
    length = len(pilot)
    padded = np.pad(beam, (reach, reach + length))[start : start + length + 2 * reach]
    sent = pilot * np.exp(1j * match.frequency * middle_times(length))
    lag = int(abs(np.correlate(padded, sent)).argmax())
    span = padded[None, None, lag : lag + length].astype(np.complex64)
    turns = np.array([match.frequency * length / (2 * np.pi)])
    fits = Fits(*_native.fit_pilot(span, pilot, turns, abs(turns[0]) + _MARGIN_TURNS))
    return Match(
        max(match.position + lag - reach, 0),
        min(float(fits.qualities[0]), 1),
        float(2 * np.pi / length * fits.turns[0]),
        float(_fractions(fits.beams, fits.sent)[0]),
        span[0],
        fits.vectors[0],
        fits.residuals[0],
    )


def without_bad_samples(samples: Samples) -> Samples:
    """(..., M, n) with zeros for NaN, Inf and overflow.

    A burst is cut from every channel, since a jammer missing from one alone cannot be nulled.
    """
    rows = [samples] if samples.flags.c_contiguous else samples  # or vdot would copy it all
    if sum(abs(np.vdot(row, row)) for row in rows) < LARGEST**2:
        return samples
    bad = ~(abs(samples) < LARGEST)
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
    """The top of a parabola through each beam's correlation at three lags, within ±0.5."""
    early, late = abs(inner(sent[:, 1:], beams[:, :-1])), abs(inner(sent[:, :-1], beams[:, 1:]))
    bend = 2 * abs(inner(sent, beams)) - early - late
    return (late - early) / np.maximum(2 * np.maximum(bend, abs(late - early)), 1e-9)


def _energy(rows: ComplexArray) -> FloatArray:
    return (rows.real**2 + rows.imag**2).sum(axis=-1)
