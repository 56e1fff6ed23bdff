"""Subsets to compare a selection with: the usual fixed layouts, and the best and worst of all."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..maths import checks
from ..maths.mvdr import subset_powers
from ..maths.types import IndexArray
from .inputs import checked_covariances, checked_steering

LAYOUTS = ("compact", "sparse", "spread", "nested", "coprime", "random", "whole")

_MOST_SUBSETS = 10**8  # some minutes' work
_BATCH_ENTRIES = 2**19


@dataclass(frozen=True, eq=False)
class Extremes:
    """The subsets with the least and the most MVDR output power, summed over the beams."""

    best: IndexArray
    worst: IndexArray
    best_power: float
    worst_power: float


def reference_subset(layout: str, n_antennas: int, n_active: int, *, seed: int = 0) -> IndexArray:
    """The sorted antennas of a layout that ignores the signals, on a line numbered from one end.

    At 4 of 12: compact is 0 1 2 3, sparse 0 2 4 6, spread 0 3 6 9, nested 0 1 2 5 and
    coprime 0 2 3 4. random is drawn from seed, and whole is every antenna.
    """
    layout = checks.one_of("layout", layout, LAYOUTS)
    n_antennas = checks.antenna_count("n_antennas", n_antennas)
    size = checks.whole_number("n_active", n_active, 1, n_antennas)
    rng = np.random.default_rng(checks.whole_number("seed", seed, 0))
    subset = {
        "compact": lambda: np.arange(size),
        "sparse": lambda: np.arange(size) * 2,
        "spread": lambda: np.arange(size) * ((n_antennas - 1) // max(size - 1, 1)),
        "nested": lambda: _nested(size),
        "coprime": lambda: _coprime(size),
        "random": lambda: np.sort(rng.choice(n_antennas, size, replace=False)),
        "whole": lambda: np.arange(n_antennas),
    }[layout]()
    if subset[-1] >= n_antennas:
        raise ValueError(
            f"the {layout} layout of n_active = {size} needs n_antennas of at least "
            f"{subset[-1] + 1}, not {n_antennas}"
        )
    return subset


def enumerate_subsets(R: ArrayLike, a: ArrayLike, n_active: int) -> Extremes:
    """Try every subset in NumPy. R and a are as for `select`, whose `exact` is far quicker."""
    covariances = checked_covariances(R)
    steering = checked_steering(a, covariances)
    n_antennas = steering.shape[1]
    size = checks.whole_number("n_active", n_active, 1, n_antennas)
    if math.comb(n_antennas, size) > _MOST_SUBSETS:
        raise ValueError(
            f"n_active = {size} of {n_antennas} gives more than {_MOST_SUBSETS:.0e} subsets: "
            "use select"
        )
    eigenvalues = np.linalg.eigvalsh(covariances)
    if (eigenvalues[:, -size] <= 1e-12 * eigenvalues[:, -1]).any():
        raise ValueError(f"R must have a rank of at least n_active = {size}")

    finalists = []
    for subsets in subset_batches(n_antennas, size):
        try:
            powers = subset_powers(covariances, steering, subsets)
        except np.linalg.LinAlgError:
            powers = np.zeros(1)
        if not (powers > 0).all():
            raise ValueError("R must be positive definite on every subset: is a channel dead?")
        finalists += [(powers[i], subsets[i].tolist()) for i in (powers.argmin(), powers.argmax())]
    (least, best), (most, worst) = min(finalists), max(finalists)
    return Extremes(np.array(best), np.array(worst), float(least), float(most))


def subset_batches(n_antennas: int, size: int) -> Iterator[IndexArray]:
    """Every subset, as the rows of arrays small enough to solve at once."""
    subsets = itertools.combinations(range(n_antennas), size)
    while batch := list(itertools.islice(subsets, _BATCH_ENTRIES // size**2)):
        yield np.array(batch)


def _nested(size: int) -> IndexArray:
    inner = size // 2
    return np.append(np.arange(inner), (inner + 1) * np.arange(1, size - inner + 1) - 1)


def _coprime(size: int) -> IndexArray:
    """p antennas q apart and q antennas p apart, sharing the first, with p and q closest."""
    for p in range(size // 2, 1, -1):
        if math.gcd(p, q := size + 1 - p) == 1:
            return np.union1d(np.arange(p) * q, np.arange(q) * p)
    raise ValueError(f"the coprime layout needs n_active of 4, or 6 or more, not {size}")
