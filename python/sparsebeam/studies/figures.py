"""Draws a study's panels. A method looks the same in every figure."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..formats.atomic import atomic_write
from . import methods
from .paper import trials
from .scale import RIVAL
from .study import Panel, Results, Study

# Colour, line and marker. Open markers of different shapes stay visible where curves coincide.
_STYLES = {
    methods.DEFAULT: ("tab:blue", "-", "o"),
    methods.ADMM: ("tab:red", "-", "x"),
    methods.GREEDY: ("tab:green", "-", "v"),
    methods.GREEDY_SWAPS: ("tab:olive", "-", "^"),
    RIVAL: ("tab:purple", "-", "s"),
    methods.SDR: ("tab:green", "--", "s"),
    methods.SDR_V: ("tab:purple", "--", "+"),
    methods.SCA: ("tab:cyan", "--", "D"),
    trials.PRINTED: ("tab:orange", "-", "v"),
    trials.OPTIMAL: ("black", ":", ""),
    trials.WHOLE: ("tab:gray", "-", ""),
    trials.BEST: ("black", "-", ""),
    trials.BEST_TRUE: ("black", "-.", ""),
    trials.WORST: ("tab:gray", "--", ""),
    "compact": ("tab:brown", "-", "."),
    "sparse": ("tab:pink", "-", "."),
    "nested": ("tab:olive", "-", "."),
    "coprime": ("teal", "-", "."),
    "random": ("goldenrod", "-", "."),
}
_MOST_MARKERS = 40


def draw(study: Study, results: Results, path: Path) -> None:
    panels = [panel for panel in study.panels if results.series(panel.quantity)]
    rows, columns = (2, 2) if len(panels) == 4 else (1, len(panels))
    figure = Figure((6.2 * columns, 4.2 * rows + 0.5), constrained_layout=True)
    figure.suptitle(f"{study.heading}\n{results.effort}")
    for axes, panel in zip(figure.subplots(rows, columns, squeeze=False).flat, panels, strict=True):
        _draw_panel(axes, panel, results)
        axes.set_xlabel(study.x_label)
    with atomic_write(path) as file:
        figure.savefig(file, format="png", dpi=90)


def _draw_panel(axes: Any, panel: Panel, results: Results) -> None:
    curves = panel.curves(results)
    for series, curve in curves.items():
        colour, line, marker = _STYLES.get(series, (None, "-", "."))
        axes.plot(
            [x.replace(", ", "\n") if isinstance(x, str) else x for x in curve],
            list(curve.values()),
            label=series,
            color=colour,
            linestyle=line,
            linewidth=1.2,
            marker=marker if len(curve) <= _MOST_MARKERS else "",
            markersize=5,
            fillstyle="none",
        )
    for x in panel.x_marks:
        axes.axvline(x, color="black", linewidth=0.6, linestyle=":")
    if panel.log_x:
        axes.set_xscale("log")
    if panel.log_y:
        axes.set_yscale("log")
    axes.set(title=panel.title, ylabel=panel.y_label, ylim=panel.y_limits)
    axes.tick_params(labelsize="small")
    axes.grid(alpha=0.3)
    if len(curves) > 1:
        axes.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.22), ncol=4, fontsize="small", frameon=False
        )
