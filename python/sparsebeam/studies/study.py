"""A study as data: what to measure, what to draw, and which claims to judge."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..maths.types import FloatArray

X = float | str  # a place on a figure's horizontal axis


class Reading(NamedTuple):
    quantity: str
    series: str
    x: X
    value: float


class Trial(NamedTuple):
    number: int
    rng: np.random.Generator
    convex: bool  # whether this trial runs the slow CVXPY methods too


class Effort(NamedTuple):
    """Trials at each point. The first `convex` of them include CVXPY."""

    trials: int
    convex: int = 0

    def __str__(self) -> str:
        convex = f", {self.convex} with CVXPY" if self.convex else ""
        return f"{self.trials} trial{'s' * (self.trials != 1)} a point{convex}"


@dataclass(frozen=True)
class Experiment:
    """Seeded trials at each of some points. Studies that share one share its run."""

    name: str
    measure: Callable[[Any, Trial], Iterable[Reading]]
    points: Sequence[Any]
    quick: Effort
    full: Effort


class NotMeasured(LookupError):
    """The run lacks a series, as it does without CVXPY."""


class Results:
    """Every reading of an experiment, in the order of its trials."""

    def __init__(self, readings: Iterable[Reading], effort: Effort) -> None:
        self.effort = effort
        self.curves: dict[tuple[str, str], dict[X, list[float]]] = {}
        for quantity, series, x, value in readings:
            self.curves.setdefault((quantity, series), {}).setdefault(x, []).append(float(value))

    def series(self, quantity: str) -> list[str]:
        return [series for measured, series in self.curves if measured == quantity]

    def values(self, quantity: str, series: str) -> dict[X, FloatArray]:
        if (quantity, series) not in self.curves:
            raise NotMeasured(series)
        return {x: np.array(values) for x, values in self.curves[quantity, series].items()}

    def means(self, quantity: str, series: str) -> dict[X, float]:
        return {x: float(values.mean()) for x, values in self.values(quantity, series).items()}

    def lead(self, quantity: str, series: str, over: str) -> dict[X, float]:
        """The mean of series minus over, on the trials that both ran."""
        ours, theirs = self.values(quantity, series), self.values(quantity, over)
        return {
            x: float(np.mean([a - b for a, b in zip(ours[x], theirs[x], strict=False)]))
            for x in ours
            if x in theirs
        }


class Verdict(NamedTuple):
    holds: bool
    measured: str


class Claim(NamedTuple):
    source: str  # "paper", or "ours" for this project's own targets
    text: str
    judge: Callable[[Results], Verdict]


@dataclass(frozen=True)
class Panel:
    """One plot: each series of a quantity, against x."""

    quantity: str
    y_label: str
    series: Sequence[str] | None = None  # all by default
    title: str = ""
    below: str | None = None  # draw how far each series falls below this one
    statistic: Callable[[FloatArray], Any] = np.mean
    log_x: bool = False
    log_y: bool = False
    y_limits: tuple[float, float] | None = None
    x_marks: Sequence[float] = ()

    def curves(self, results: Results) -> dict[str, dict[X, float]]:
        measured = results.series(self.quantity)
        shown = [series for series in self.series or measured if series in measured]
        if self.below:
            return {series: results.lead(self.quantity, self.below, series) for series in shown}
        return {
            series: {
                x: float(self.statistic(values))
                for x, values in results.values(self.quantity, series).items()
            }
            for series in shown
        }


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    experiment: Experiment
    x_label: str
    panels: Sequence[Panel]
    claims: Sequence[Claim]
    tables: Sequence[Panel] = ()  # also written out as numbers in the report

    @property
    def heading(self) -> str:
        return f"Example {self.name}: {self.title}" if self.name.isdigit() else self.title

    @property
    def file_stem(self) -> str:
        return f"example_{self.name:0>2}" if self.name.isdigit() else self.name
