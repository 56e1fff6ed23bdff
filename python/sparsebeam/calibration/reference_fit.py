"""Each channel's gain and phase, from samples of one reference that all channels hear."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..maths import checks
from ..maths.health import Faults, sample_faults
from ..maths.metrics import decibels
from ..maths.types import ComplexArray, FloatArray
from .delays import aligned, find_delays
from .response import Calibration

FEWEST_SAMPLES = 256
MIN_QUALITY = 0.8
MAX_DELAY = 256

_MOSTLY_DC = 0.5  # of a channel's power
_CHANCE = 4.0  # unrelated channels stay below a correlation of this over √samples
_HARMLESS = 0.003  # a second source with this share of the power turns a phase by under 0.2°
_MOST_ITERATIONS = 500


@dataclass(frozen=True, eq=False)
class ReferenceFit:
    """Use the response only if there are no faults."""

    response: ComplexArray  # relative to channel 0, with the delays taken out
    channel_quality: FloatArray  # the share of each channel's power that is the reference
    delays: tuple[int, ...]  # samples by which each channel trails the earliest
    delays_measured: bool  # False: the reference cannot show them, and they are as expected
    faults: Faults
    second_source: float = 0.0  # its share of a channel's power; 0 if none can be seen

    @property
    def quality(self) -> float:
        return float(self.channel_quality.min())

    @property
    def second_source_warning(self) -> str:
        """Empty if none can be seen."""
        if not self.second_source:
            return ""
        return (
            f"a second source about {-decibels(self.second_source):.0f} dB down bends the "
            "result, or the channels are part of a sample apart: silence other transmitters"
        )

    def as_calibration(self, freq_hz: float | None, time: str | None) -> Calibration:
        known = self.delays if self.delays_measured or any(self.delays) else ()
        return Calibration(self.response, freq_hz, time, self.quality, known)


def fit_reference(
    samples: ArrayLike,
    steering: ArrayLike | None = None,
    *,
    min_quality: float = MIN_QUALITY,
    max_delay: int = MAX_DELAY,
    expected_delays: ArrayLike | None = None,
) -> ReferenceFit:
    """Fits samples[m, t] = response[m] · steering[m] · reference[t − delays[m]] + noise + DC.

    Args:
        samples: (M, N), of noise, a tone or any other signal.
        steering: how the reference reaches the channels. None is a splitter.
        min_quality: a channel of lower quality is at fault.
        max_delay: the largest delay to look for; at most N / 4 is searched.
        expected_delays: those to assume unless the samples rule them out. None is no delays.
    """
    streams = _checked_samples(samples)
    n_channels = len(streams)
    arrival = _one_a_channel("steering", steering, np.ones(n_channels, np.complex128))
    if not arrival.all():
        raise ValueError("steering must have no entry of zero")
    lags = _one_a_channel("expected_delays", expected_delays, np.zeros(n_channels, np.intp))
    min_quality = checks.fraction("min_quality", min_quality)
    max_delay = checks.whole_number("max_delay", max_delay, 0)

    faults, dc_share = _remove_dc_and_find_faults(streams)
    live = [m for m in range(n_channels) if m not in faults]
    response, quality = np.zeros(n_channels, np.complex128), np.zeros(n_channels)
    if len(live) < 2:
        faults |= dict.fromkeys(live, "has no sound channel to compare with")
        return ReferenceFit(response, quality, (0,) * n_channels, False, faults)

    delays = find_delays(streams[live], max_delay, lags[live])
    shared = aligned(streams[live], delays.lags)
    response[live], quality[live], second = _common_part(shared)
    lags[live] = delays.lags
    for m, unclear in zip(live, delays.unclear, strict=True):
        if quality[m] <= min_quality:
            faults[m] = "mostly DC" if dc_share[m] > _MOSTLY_DC else "shares too little"
        elif unclear:
            faults[m] = "delayed by an unclear amount"
    response /= arrival
    response /= response[0] or 1
    return ReferenceFit(response, quality, tuple(lags.tolist()), delays.measured, faults, second)


def _checked_samples(samples: ArrayLike) -> ComplexArray:
    streams = np.array(samples, order="C")
    if streams.dtype.kind != "c" or streams.ndim != 2:
        raise ValueError("samples must be a complex array with one row a channel")
    checks.whole_number("the number of rows in samples", len(streams), 2, checks.MAX_ANTENNAS)
    checks.whole_number("the length of samples", streams.shape[1], FEWEST_SAMPLES)
    return streams.astype(np.complex128, copy=False)


def _one_a_channel(name: str, value: ArrayLike | None, default: np.ndarray) -> np.ndarray:
    entries = default if value is None else checks.finite_array(name, value, default.dtype)
    if entries.shape != default.shape:
        raise ValueError(f"{name} must have {len(default)} entries, not shape {entries.shape}")
    return entries


def _remove_dc_and_find_faults(streams: ComplexArray) -> tuple[Faults, FloatArray]:
    """Also gives the share of power that was DC, which would pass for a reference if left in."""
    bad = ~np.isfinite(streams).all(axis=1)
    streams[bad] = 0
    power, mean = np.mean(abs(streams) ** 2, axis=1), streams.mean(axis=1)
    parts = abs(streams.view(np.float64))
    at_peak = np.mean(parts == parts.max(axis=1, keepdims=True), axis=1)
    faults = dict.fromkeys(np.flatnonzero((streams == streams[:, :1]).all(1)).tolist(), "stuck")
    faults |= sample_faults(power, mean, at_peak)
    faults |= dict.fromkeys(np.flatnonzero(bad).tolist(), "not finite")
    streams -= mean[:, None]
    return faults, abs(mean) ** 2 / np.where(power > 0, power, np.inf)


def _common_part(streams: ComplexArray) -> tuple[ComplexArray, FloatArray, float]:
    """g with R ≈ g gᴴ off the diagonal, |g|² as a share of the diagonal, and a second source's.

    Each channel's own noise lies on the diagonal alone, so it cannot bias g as it would the main
    eigenvector. Two channels leave the ratio of their gains open, and get equal shares.
    """
    covariance = streams @ streams.conj().T
    level = np.sqrt(covariance.diagonal().real)
    level[level == 0] = 1
    coherence = covariance / np.outer(level, level)
    np.fill_diagonal(coherence, 0)
    values, vectors = np.linalg.eigh(coherence)
    common = vectors[:, -1] * np.sqrt(max(values[-1], 0))
    for _ in range(_MOST_ITERATIONS):
        share = abs(common) ** 2
        # Least squares for each entry given the rest; a whole step would oscillate.
        step = (coherence @ common / (share.sum() - share + 1e-12) - common) / 2
        common = (common + step) / np.maximum(abs(common + step), 1)
        if abs(step).max() < 1e-9:
            break
    common *= abs(coherence).max(axis=1) > _CHANCE / np.sqrt(streams.shape[1])
    rest = coherence - np.outer(common, common.conj())
    np.fill_diagonal(rest, 0)
    second = float(np.linalg.norm(rest) / np.sqrt(len(rest) * (len(rest) - 1)))
    by_chance = _CHANCE * (1 - np.mean(abs(common) ** 2)) / np.sqrt(streams.shape[1])
    return common * level, abs(common) ** 2, second * bool(second > max(by_chance, _HARMLESS))
