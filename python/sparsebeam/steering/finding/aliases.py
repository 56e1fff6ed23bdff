"""Other directions from which a wave would look the same."""

import numpy as np

from ...maths.types import BoolArray, FloatArray
from .count import Subspace
from .paths import Paths
from .sky import Sky

_ALIKE = 0.98  # squared cosine between two waves that real channel errors would confuse
_MOST_ALIASES = 8


def look_alikes(sky: Sky, direction: FloatArray) -> list[FloatArray]:
    """It, and its aliases. Of those that fit equally, the nearest to broadside leads."""
    alike = [direction, *_grating_lobes(sky, direction)]
    if sky.front is not None and len(alike) > 1:
        waves = sky.waves(np.array(alike))
        is_equal = abs(waves[:, 0].conj() @ waves) > (1 - 1e-6) * len(waves)
        alike.insert(0, alike.pop(int((is_equal * (1 + np.array(alike) @ sky.front)).argmax())))
    if sky.front is not None and sky.has_back:
        alike += [way - 2 * (way @ sky.front) * sky.front for way in alike]
    return alike


def _grating_lobes(sky: Sky, direction: FloatArray) -> list[FloatArray]:
    """Those in front of the array, the nearest to broadside first."""
    size, wave = len(sky.positions), sky.waves(direction[None])
    likeness = abs(wave[:, 0].conj() @ sky.grid_waves) ** 2 / size**2
    candidates = sky.grid[likeness > 0.85]
    if sky.front is not None:
        candidates = candidates[np.argsort(-candidates @ sky.front)]
    alone = Subspace(np.ones(size), np.full(size, 1e9), wave / np.sqrt(size), 1, 1e9)
    found = [direction]
    for _ in range(4 * _MOST_ALIASES):
        candidates = candidates[_are_apart(sky, candidates, found)]
        if not len(candidates) or len(found) > _MOST_ALIASES:
            break
        lobe = Paths(alone, np.ones(size), sky, candidates[:1]).refined(np.ones(1))
        if 1 - lobe.misfits[0] > _ALIKE and _are_apart(sky, lobe.directions, found)[0]:
            found.append(lobe.directions[0])
        candidates = candidates[_are_apart(sky, candidates, [candidates[0]])]
    return found[1:]


def _are_apart(sky: Sky, directions: FloatArray, others: list[FloatArray]) -> BoolArray:
    """Whether each lies outside the others' main lobes, where no antenna is yet out of step."""
    turns = (directions[:, None] - np.array(others)) @ sky.positions.T
    return (np.ptp(turns, axis=2) > 0.6).all(axis=1)
