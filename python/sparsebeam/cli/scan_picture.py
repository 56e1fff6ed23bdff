"""`scan`'s picture: power against direction, and under it the same against time."""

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

_AMBER, _COLOURS, _POWER = "#d97f00", "magma", "dB over the noise"
_MOST_LABELS = 8


def draw(path: Path, findings: Findings, title: str, samp_rate: float | None) -> None:
    slices, array, heard = findings.slices, findings.array, findings.heard
    if heard is None:
        raise ValueError("there is nothing to draw with fewer than two working channels")
    has_time = len(slices.starts) > 1
    figure = Figure((8, 6.2 if has_time else 3.8), constrained_layout=True)
    top, *below = figure.subplots(1 + has_time, sharex=True, squeeze=False)[:, 0]
    top.set_title(title.replace("$", r"\$"), loc="left")
    sources = findings.sources or Sources()

    def row_of(heard: CalibratedSubspace) -> tuple[FloatArray, FloatArray]:
        if array:
            return azimuth_spectrum(heard, array, sources)
        values = heard.subspace.values
        return np.arange(1.0, len(values) + 1), decibels(values)

    x, whole_db = row_of(heard)
    if array is None:
        top.bar(x, whole_db, color=np.where(x <= findings.count, _AMBER, "silver"))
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
    with atomic_write(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=100)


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
        axes.fill_between(az, spectrum_db, floor, color=_AMBER, alpha=0.25, linewidth=0)
        axes.plot(az, spectrum_db, color=_AMBER)
        axes.vlines(az_deg, floor, y, _AMBER, "dotted")
        axes.scatter(az_deg, y, color=_AMBER)
        axes.set(ylabel=_POWER, ylim=(floor, max(spectrum_db.max(), *y, 0) + 5))
        axes.grid(alpha=0.3)
    for number, point in enumerate([*zip(az_deg, y, strict=True)][:_MOST_LABELS], 1):
        text = f"{number}: {point[0]:.1f}°".replace("-", "−")
        axes.annotate(text, point, (8, 3), textcoords="offset points", color=colour)
    limit = 90 if faces_north else 180
    axes.set(xlim=(-limit, limit), xticks=np.linspace(-limit, limit, 13))
