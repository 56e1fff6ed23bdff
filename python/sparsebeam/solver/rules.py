"""Which subsets are allowed: antennas forced in, left out, or wired in groups."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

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
        labels, forced = self._as_lists
        by_group: dict[int, int] = {}
        for antenna in forced + sorted(range(len(labels)), key=scores.__getitem__, reverse=True):
            by_group.setdefault(labels[antenna], antenna)
            if len(by_group) == self.size:
                break
        return sorted(by_group.values())

    def allows(self, subset: Sequence[int]) -> bool:
        labels, forced = self._as_lists
        one_a_group = len(subset) == len({labels[m] for m in subset}) == self.size
        return one_a_group and set(subset).issuperset(forced)

    def can_be_met_by(self, usable: BoolArray) -> bool:
        return len(set(self.group[usable].tolist())) >= self.size and all(usable[self.forced])

    def over(self, antennas: Sequence[int]) -> "Rules":
        """The same rules with these antennas numbered from 0."""
        return _renumbered(self, tuple(antennas))

    @cached_property
    def _as_lists(self) -> tuple[list[int], list[int]]:
        # At these sizes a call into NumPy costs more than the work.
        return self.group.tolist(), self.forced.nonzero()[0].tolist()


def checked_rules(
    n_antennas: int,
    n_active: int,
    include: ArrayLike,
    exclude: ArrayLike,
    groups: Iterable[ArrayLike] | None,
) -> tuple[Rules, BoolArray]:
    """The rules, and the antennas that they leave usable. Both are shared, so read-only."""
    size = checks.whole_number("n_active", n_active, 1, n_antennas)
    inside = checked_antennas("include", include, n_antennas)
    outside = checked_antennas("exclude", exclude, n_antennas)
    labels = None if groups is None else tuple(group_labels(groups, n_antennas, size).tolist())
    return _rules(n_antennas, size, inside, outside, labels)


def checked_antennas(name: str, value: ArrayLike, n_antennas: int) -> tuple[int, ...]:
    """`checks.antenna_indices`, with a short cut for the plain integers of every window."""
    listed = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(listed, (list, tuple)) and {int}.issuperset(map(type, listed)):
        antennas = tuple(sorted(set(listed)))
        if not antennas or 0 <= antennas[0] <= antennas[-1] < n_antennas:
            return antennas
    return tuple(checks.antenna_indices(name, listed, n_antennas).tolist())


@lru_cache  # a stream asks for the same rules on every window
def _rules(
    n_antennas: int,
    size: int,
    inside: tuple[int, ...],
    outside: tuple[int, ...],
    labels: tuple[int, ...] | None,
) -> tuple[Rules, BoolArray]:
    if len(inside) > size:
        raise ValueError(f"include names {len(inside)} antennas, more than n_active = {size}")
    if both := set(inside) & set(outside):
        raise ValueError(f"antenna {min(both)} is in both include and exclude")
    forced, usable = np.zeros(n_antennas, bool), np.ones(n_antennas, bool)
    forced[list(inside)], usable[list(outside)] = True, False

    group = np.arange(n_antennas) if labels is None else np.array(labels)
    if labels is not None:
        if (group[forced] < 0).any() or len(set(group[forced])) < forced.sum():
            raise ValueError("each antenna in include must be in a different one of the groups")
        usable &= (group >= 0) & (forced | ~np.isin(group, group[forced]))

    rules = Rules(size, group, forced)
    if not rules.can_be_met_by(usable):
        left = "a group with no antenna" if labels is not None else f"only {usable.sum()} antennas"
        raise ValueError(f"exclude leaves {left}, but n_active = {size}")
    for shared in (group, forced, usable):
        shared.flags.writeable = False
    return rules, usable


@lru_cache
def _renumbered(rules: Rules, antennas: tuple[int, ...]) -> Rules:
    groups = rules.group.take(antennas)
    return Rules(rules.size, np.sort(groups).searchsorted(groups), rules.forced.take(antennas))


def group_labels(groups: Iterable[ArrayLike], n_antennas: int, n_active: int) -> IndexArray:
    """Each antenna's group, or -1 if it is in none."""
    if not isinstance(groups, Iterable):
        raise ValueError(f"groups must be a list of lists of antennas, not {groups!r}")
    members = [checked_antennas("groups", group, n_antennas) for group in groups]
    if len(members) != n_active or not all(map(len, members)):
        raise ValueError(
            f"groups must be n_active = {n_active} non-empty lists of antennas, one a receiver"
        )
    labels = [-1] * n_antennas
    for label, antennas in enumerate(members):
        for antenna in antennas:
            if labels[antenna] >= 0:
                raise ValueError(f"groups must not overlap, but antenna {antenna} is in two")
            labels[antenna] = label
    return np.array(labels)
