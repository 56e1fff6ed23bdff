"""Which subsets are allowed: antennas forced in, left out, or wired in groups."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..maths import checks
from ..maths.types import BoolArray, FloatArray, IndexArray


@dataclass(frozen=True, eq=False)
class Rules:
    """A subset has `size` antennas, every forced one, and no group label twice."""

    size: int
    group: IndexArray
    forced: BoolArray

    def largest(self, scores: Sequence[float] | FloatArray) -> list[int]:
        """The allowed subset with the highest scores, sorted. Ties go to the lower antenna."""
        # Plain lists: at these sizes a call into NumPy costs more than the work.
        labels, forced = self.group.tolist(), self.forced.nonzero()[0].tolist()
        by_group: dict[int, int] = {}
        for antenna in forced + sorted(range(len(labels)), key=scores.__getitem__, reverse=True):
            by_group.setdefault(labels[antenna], antenna)
            if len(by_group) == self.size:
                break
        return sorted(by_group.values())

    def allows(self, subset: Sequence[int]) -> bool:
        rows = list(subset)
        return (
            len(rows) == len(set(self.group[rows])) == self.size
            and self.forced[rows].sum() == self.forced.sum()
        )

    def can_be_met_by(self, usable: BoolArray) -> bool:
        return len(set(self.group[usable].tolist())) >= self.size and all(usable[self.forced])

    def over(self, usable: BoolArray) -> "Rules":
        """The same rules with the usable antennas numbered from 0."""
        groups = self.group[usable]
        labels = np.sort(groups).searchsorted(groups)
        return Rules(self.size, labels, self.forced[usable])


def checked_rules(
    n_antennas: int,
    n_active: int,
    include: ArrayLike,
    exclude: ArrayLike,
    groups: Iterable[ArrayLike] | None,
) -> tuple[Rules, BoolArray]:
    """The rules, and the antennas that they leave usable."""
    size = checks.whole_number("n_active", n_active, 1, n_antennas)
    inside = checks.antenna_indices("include", include, n_antennas)
    outside = checks.antenna_indices("exclude", exclude, n_antennas)
    if len(inside) > size:
        raise ValueError(f"include names {len(inside)} antennas, more than n_active = {size}")
    if both := set(inside) & set(outside):
        raise ValueError(f"antenna {min(both)} is in both include and exclude")
    forced, usable = np.zeros(n_antennas, bool), np.ones(n_antennas, bool)
    forced[inside], usable[outside] = True, False

    group = np.arange(n_antennas) if groups is None else group_labels(groups, n_antennas, size)
    if groups is not None:
        if (group[forced] < 0).any() or len(set(group[forced])) < forced.sum():
            raise ValueError("each antenna in include must be in a different one of the groups")
        usable &= (group >= 0) & (forced | ~np.isin(group, group[forced]))

    rules = Rules(size, group, forced)
    if not rules.can_be_met_by(usable):
        left = "a group with no antenna" if groups is not None else f"only {usable.sum()} antennas"
        raise ValueError(f"exclude leaves {left}, but n_active = {size}")
    return rules, usable


def group_labels(groups: Iterable[ArrayLike], n_antennas: int, n_active: int) -> IndexArray:
    """Each antenna's group, or -1 if it is in none."""
    if not isinstance(groups, Iterable):
        raise ValueError(f"groups must be a list of lists of antennas, not {groups!r}")
    members = [checks.antenna_indices("groups", group, n_antennas) for group in groups]
    if len(members) != n_active or not all(map(len, members)):
        raise ValueError(
            f"groups must be n_active = {n_active} non-empty lists of antennas, one a receiver"
        )
    labels = np.full(n_antennas, -1)
    for label, antennas in enumerate(members):
        if len(shared := antennas[labels[antennas] >= 0]):
            raise ValueError(f"groups must not overlap, but antenna {shared[0]} is in two")
        labels[antennas] = label
    return labels
