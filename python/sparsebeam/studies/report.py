"""Writes what a study found: its numbers as CSV, and its claims and tables as Markdown."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..formats.atomic import atomic_write
from .study import NotMeasured, Panel, Results, Study, X


class Judged(NamedTuple):
    verdict: str
    source: str
    claim: str
    measured: str


def judge(study: Study, results: Results) -> list[Judged]:
    judged = []
    for claim in study.claims:
        try:
            holds, measured = claim.judge(results)
            verdict = "holds" if holds else "FAILS"
        except NotMeasured:
            verdict, measured = "not run", "needs trials with CVXPY"
        judged.append(Judged(verdict, claim.source, claim.text, measured))
    return judged


def write_numbers(study: Study, results: Results, path: Path) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["quantity", "series", study.x_label, "trials", "mean", "sd", "min", "max"])
    for quantity in dict.fromkeys(panel.quantity for panel in (*study.panels, *study.tables)):
        for series in results.series(quantity):
            for x, values in results.values(quantity, series).items():
                figures = [f"{summary(values):.6g}" for summary in (np.mean, np.std, min, max)]
                writer.writerow([quantity, series, _label(x), len(values), *figures])
    write_text(path, text.getvalue())


def section(study: Study, results: Results) -> str:
    """The study's part of the report."""
    parts = [
        f"## {study.heading}",
        f"{results.effort}.",
        _table(Judged._fields, judge(study, results)),
        *(_numbers(panel, results) for panel in study.tables if results.series(panel.quantity)),
        f"![{study.title}]({study.file_stem}.png)",
    ]
    return "\n\n".join(parts) + "\n"


def write_text(path: Path, text: str) -> None:
    with atomic_write(path) as file:
        file.write(text.encode())


def _numbers(panel: Panel, results: Results) -> str:
    curves = panel.curves(results)
    xs = list(next(iter(curves.values())))
    rows = [[series, *(_rounded(curve[x]) for x in xs)] for series, curve in curves.items()]
    return _table([panel.y_label, *map(_label, xs)], rows)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _rounded(value: float) -> str:
    return np.format_float_positional(round(value, 5) + 0.0, 3, fractional=False, trim="-")


def _label(x: X) -> str:
    return x if isinstance(x, str) else f"{x:g}"
