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

    def largest(self, scores: FloatArray) -> list[int]:
        """The allowed subset with the highest scores, sorted."""
        by_group: dict[int, int] = {}
        order = np.argsort(-np.where(self.forced, np.inf, scores), kind="stable")
        for label, antenna in zip(self.group[order].tolist(), order.tolist(), strict=True):
            by_group.setdefault(label, antenna)
        return sorted(list(by_group.values())[: self.size])

    def allows(self, subset: Sequence[int]) -> bool:
        rows = list(subset)
        return (
            len(rows) == len(set(self.group[rows])) == self.size
            and self.forced[rows].sum() == self.forced.sum()
        )

    def can_be_met_by(self, usable: BoolArray) -> bool:
        return len(set(self.group[usable])) >= self.size and bool(usable[self.forced].all())

    def over(self, usable: BoolArray) -> "Rules":
        """The same rules with the usable antennas numbered from 0."""
        labels = np.unique(self.group[usable], return_inverse=True)[1]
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
    forced, usable = np.zeros(n_antennas, bool), np.ones(n_antennas, bool)
    forced[checks.antenna_indices("include", include, n_antennas)] = True
    usable[checks.antenna_indices("exclude", exclude, n_antennas)] = False
    if forced.sum() > size:
        raise ValueError(f"include names {forced.sum()} antennas, more than n_active = {size}")
    if (forced & ~usable).any():
        raise ValueError(f"antenna {(forced & ~usable).argmax()} is in both include and exclude")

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
