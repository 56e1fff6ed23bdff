"""The signals in `scan`'s picture: the spectrum, and under it each one's bearing and times."""

from typing import Any

import numpy as np

from ..maths.types import FloatArray
from ..survey.signals import Signal, Survey

AMBER = "#d97f00"
_MOST_LABELS = 24
_MOST_ROWS = 400  # of time


def draw_signals(
    figure: Any, survey: Survey, samp_rate: float | None, freq_hz: float | None
) -> None:
    if samp_rate and freq_hz:
        centre, scale, label = freq_hz / 1e6, samp_rate / 1e6, "frequency (MHz)"
    elif samp_rate:
        centre, scale, label = 0.0, samp_rate / 1e3, "offset (kHz)"
    else:
        centre, scale, label = 0.0, 1.0, "offset (cycles a sample)"
    heights = [2, 3, 1.5] if survey.finder else [3, 2]
    spectrum, *bearings, times = figure.subplots(len(heights), sharex=True, height_ratios=heights)

    x = centre + scale * (np.arange(len(survey.spectrum_db)) / len(survey.spectrum_db) - 0.5)
    spectrum.plot(x, survey.peaks_db, color="silver", linewidth=0.8)
    spectrum.plot(x, survey.spectrum_db, color="0.25", linewidth=0.8)
    spectrum.set(ylabel="dB over the noise", xlim=(x[0], x[-1]))
    spectrum.set_ylim(-5, 1.1 * survey.peaks_db.max() + 5)
    times.set(xlabel=label, ylabel="time (s)" if samp_rate else "sample")
    times.ticklabel_format(axis="x", useOffset=False)

    for number, signal in enumerate(survey.signals, 1):
        low, middle, high = centre + scale * np.insert(signal.edges, 1, signal.offset)
        if number <= _MOST_LABELS:
            top_db = np.interp(np.linspace(low, high), x, survey.peaks_db).max()
            _write(spectrum, str(number), middle, top_db)
        if bearings and signal.source:
            az_deg, colour = signal.source.az_deg, AMBER if signal.fits_a_direction else "silver"
            bearings[0].plot([low, high], [az_deg] * 2, color=colour, linewidth=3)
            bearings[0].plot(middle, az_deg, "o", color=colour)
            if number <= _MOST_LABELS:
                _write(bearings[0], f"{round(az_deg, 1) + 0.0}°".replace("-", "−"), middle, az_deg)
        starts, stops = _spells(signal) / (samp_rate or 1)
        width = max(high - low, scale / 200)
        times.bar(middle, stops - starts, width, starts, color=AMBER, alpha=0.6)
        times.set_ylim(len(signal.on) * signal.tile / (samp_rate or 1), 0)

    for axes in bearings:
        widest = max((abs(s.source.az_deg) for s in survey.signals if s.source), default=0)
        limit = 90 if widest <= 90 else 180
        axes.set(ylabel="azimuth (degrees)", ylim=(-1.1 * limit, 1.2 * limit))
        axes.set_yticks(np.linspace(-limit, limit, 7))
    for axes in (spectrum, *bearings, times):
        axes.grid(alpha=0.3)


def _spells(signal: Signal) -> FloatArray:
    """(2, n): the samples at which it comes on and goes off, no finer than the picture shows."""
    step = -(-len(signal.on) // _MOST_ROWS)
    is_on = np.maximum.reduceat(signal.on, range(0, len(signal.on), step)) > 0
    changes = np.flatnonzero(np.diff(is_on, prepend=False, append=False))
    return changes.reshape(-1, 2).T * float(step * signal.tile)


def _write(axes: Any, text: str, x: float, y: float) -> None:
    axes.annotate(text, (x, y), (0, 5), textcoords="offset points", ha="center", fontsize=9)
