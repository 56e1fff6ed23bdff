"""Few switch patterns that between them connect every usable pair of antennas at once."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from ..maths.types import BoolArray

Pattern = tuple[int, ...]  # the antenna on each receiver
Reach = tuple[tuple[int, ...], ...]  # the antennas that each receiver can be switched to

# Shifted modulo q² + q + 1, each gives the lines of the projective plane of order q,
# in which any two points share exactly one line.
_DIFFERENCE_SETS = (
    (0, 1, 3),
    (0, 1, 3, 9),
    (0, 1, 4, 14, 16),
    (0, 1, 3, 8, 12, 18),
    (0, 1, 3, 13, 32, 36, 43, 52),
    (0, 1, 3, 7, 15, 31, 36, 54, 63),
)


def check_receivers(n_receivers: int) -> None:
    if n_receivers < 2:
        raise ValueError(
            "n_active must be at least 2: one receiver never hears two antennas at once, "
            "so it cannot measure the phase between them"
        )


@lru_cache(maxsize=16)
def sounding_schedule(reach: Reach) -> tuple[Pattern, ...]:
    """The shortest of a greedy cover and those that the projective planes give.

    Either every receiver reaches the same antennas (a crossbar) or each has a group of its own.
    Two antennas of one group are never connected together, so that pair is not needed.
    """
    check_receivers(len(reach))
    crossbar = reach[0] == reach[1]
    designs = _crossbar_designs(reach[0], len(reach)) if crossbar else _group_designs(reach)
    covers = [[pattern_with(block, reach) for block in design] for design in designs]
    shortest = min((list(dict.fromkeys(cover)) for cover in [*covers, _greedy(reach)]), key=len)
    if crossbar:  # move antennas among the receivers, so that a dead receiver hides none
        shortest = [p[n % len(p) :] + p[: n % len(p)] for n, p in enumerate(shortest)]
    return tuple(shortest)


def pattern_with(antennas: Sequence[int], reach: Reach) -> Pattern:
    """A pattern that connects these antennas, and any others to the receivers left over."""
    pattern: list[int] = []
    for own in reach:
        pattern.append(next(m for m in (*antennas, *own) if m in own and m not in pattern))
    return tuple(pattern)


def _planes() -> Iterator[list[set[int]]]:
    for first in _DIFFERENCE_SETS:
        size = len(first) * (len(first) - 1) + 1
        yield [{(point + shift) % size for point in first} for shift in range(size)]


def _crossbar_designs(antennas: Sequence[int], n_receivers: int) -> Iterator[list[list[int]]]:
    """Deal the antennas onto a plane's points, with or without those of one line."""
    for lines in _planes():
        affine = sorted(set(range(len(lines))) - lines[0])
        for points in (affine, affine + sorted(lines[0])):
            place = {m: points[n % len(points)] for n, m in enumerate(antennas)}
            blocks = [[m for m in antennas if place[m] in line] for line in lines]
            if max(map(len, blocks)) <= n_receivers:
                yield [block for block in blocks if len(block) > 1]


def _group_designs(groups: Reach) -> Iterator[list[list[int]]]:
    """Lay each group along a line through point 0. Every other line meets each group once."""
    for lines in _planes():
        spokes = [sorted(line - {0}) for line in lines if 0 in line]
        if len(groups) <= len(spokes) and max(map(len, groups)) <= len(spokes[0]):
            place = {m: spokes[g][n] for g, own in enumerate(groups) for n, m in enumerate(own)}
            blocks = [[m for m in place if place[m] in line] for line in lines if 0 not in line]
            yield [block for block in blocks if len(block) > 1]


def _greedy(reach: Reach) -> list[Pattern]:
    """Grow each pattern by the antenna that adds the most pairs not yet seen."""
    reaches = np.zeros((len(reach), max(map(max, reach)) + 1), bool)
    for row, own in zip(reaches, reach, strict=True):
        row[list(own)] = True
    unseen = _needed_pairs(reaches)
    patterns = []
    while unseen.any():
        idle, chosen = np.ones(len(reach), bool), list[int]()
        tie_break = unseen.sum(axis=1) / len(unseen)
        while idle.any():
            score = np.where(reaches[idle].any(axis=0), unseen[chosen].sum(axis=0) + tie_break, -1)
            score[chosen] = -1
            chosen.append(int(score.argmax()))
            idle[(idle & reaches[:, chosen[-1]]).argmax()] = False
        unseen[np.ix_(chosen, chosen)] = False
        patterns.append(pattern_with(chosen, reach))
    return patterns


def _needed_pairs(reaches: BoolArray) -> BoolArray:
    """Pairs of antennas that two different receivers reach."""
    others = ~np.eye(len(reaches), dtype=bool)
    return (reaches.T @ others @ reaches) & ~np.eye(reaches.shape[1], dtype=bool)
