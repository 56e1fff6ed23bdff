"""`scan`'s picture: each signal's frequency and bearing, and power against direction and time."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..formats.atomic import atomic_write
from ..maths.geometry import Array
from ..maths.metrics import decibels
from ..maths.types import FloatArray
from ..steering.finding.calibrated import CalibratedSubspace
from ..steering.finding.sources import Sources
from ..steering.finding.spectrum import azimuth_spectrum
from .scan_findings import Findings
from .scan_signals_picture import AMBER, draw_signals

_COLOURS, _POWER = "magma", "dB over the noise"
_MOST_LABELS = 8


def draw(path: Path, findings: Findings, title: str) -> None:
    """The signals are on the left. The whole band is on the right, unless it would mislead."""
    if findings.heard is None:
        raise ValueError("there is nothing to draw with fewer than two working channels")
    survey = findings.survey
    has_whole_band = not (survey and (findings.is_counted_by_signal or findings.array is None))
    n_columns = has_whole_band + bool(survey)
    height = 6.2 if len(findings.slices.starts) > 1 else 3.8
    figure = Figure((3.5 + 4.5 * n_columns, height), constrained_layout=True)
    figure.suptitle(_printable(title), x=0.01, ha="left")
    columns = figure.subfigures(1, n_columns, squeeze=False)[0]
    if survey:
        draw_signals(columns[0], survey, findings.samp_rate, findings.freq_hz)
    if has_whole_band:
        _draw_whole_band(columns[-1], findings, findings.heard)
    with atomic_write(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=100)


def _printable(name: str) -> str:
    """XML cannot hold control characters, or the bytes of a name that is not UTF-8."""
    return "".join(c if c.isprintable() else "?" for c in name).replace("$", r"\$")


def _draw_whole_band(figure: Any, findings: Findings, heard: CalibratedSubspace) -> None:
    slices, array, samp_rate = findings.slices, findings.array, findings.samp_rate
    has_time = len(slices.starts) > 1
    top, *below = figure.subplots(1 + has_time, sharex=True, squeeze=False)[:, 0]
    sources = findings.sources or Sources()

    def row_of(heard: CalibratedSubspace) -> tuple[FloatArray, FloatArray]:
        if array:
            return azimuth_spectrum(heard, array, sources)
        values = heard.subspace.values
        return np.arange(1.0, len(values) + 1), decibels(values)

    x, whole_db = row_of(heard)
    if array is None:
        top.bar(x, whole_db, color=np.where(x <= findings.count, AMBER, "silver"))
        top.set(ylabel=_POWER)
    else:
        _draw_sources(top, heard, array, sources)
    (top, *below)[-1].set_xlabel("azimuth (degrees)" if array else "eigenvalue")

    if has_time and slices.lengths is not None:
        rows = [row_of(heard.later(covariance))[1] for covariance in slices.covariances]
        times = (slices.starts + slices.lengths / 2) / (samp_rate or 1)
        mesh = below[0].pcolormesh(
            x, times, rows, cmap=_COLOURS, shading="nearest", rasterized=True
        )
        below[0].set_ylabel("time (s)" if samp_rate else "sample")
        below[0].invert_yaxis()
        figure.colorbar(mesh, ax=below[0], label=_POWER, pad=0.015)


def _draw_sources(axes: Any, heard: CalibratedSubspace, array: Array, sources: Sources) -> None:
    """On a map if any is off the horizon, and otherwise on a curve."""
    faces_north = np.ptp(array.positions_wavelengths[:, 1:], axis=0).max() < 0.01
    az_deg = [source.az_deg for source in sources]
    if any(abs(source.el_deg) > 0.5 for source in sources):
        y = [source.el_deg for source in sources]
        az, el = np.arange(-180.0, 181), np.arange(-90 if min(y) < 0 else 0, 91)
        rows = [heard.spectrum_db(array.steering(az, one)) for one in el]
        mesh = axes.pcolormesh(az, el, rows, cmap=_COLOURS, shading="nearest", rasterized=True)
        axes.figure.colorbar(mesh, ax=axes, label=_POWER, pad=0.015)
        axes.scatter(az_deg, y, 160, "none", edgecolors="white")
        axes.set(ylabel="elevation (degrees)")
        colour = "white"
    else:
        y, colour = [source.snr_db for source in sources], "black"
        az, spectrum_db = azimuth_spectrum(heard, array, sources)
        floor = min(spectrum_db.min(), *y, 0) - 2
        axes.fill_between(az, spectrum_db, floor, color=AMBER, alpha=0.25, linewidth=0)
        axes.plot(az, spectrum_db, color=AMBER)
        axes.vlines(az_deg, floor, y, AMBER, "dotted")
        axes.scatter(az_deg, y, color=AMBER)
        axes.set(ylabel=_POWER, ylim=(floor, max(spectrum_db.max(), *y, 0) + 5))
        axes.grid(alpha=0.3)
    for number, point in enumerate([*zip(az_deg, y, strict=True)][:_MOST_LABELS], 1):
        text = f"{number}: {point[0]:.1f}°".replace("-", "−")
        axes.annotate(text, point, (8, 3), textcoords="offset points", color=colour)
    limit = 90 if faces_north else 180
    axes.set(xlim=(-limit, limit), xticks=np.linspace(-limit, limit, 7))
