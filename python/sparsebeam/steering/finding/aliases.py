"""Other directions from which a wave would look the same."""

import numpy as np

from ...maths.types import BoolArray, FloatArray
from ...subspace.count import Subspace
from .manifold import Manifold
from .paths import Paths

_ALIKE = 0.98  # squared cosine between two waves that real channel errors would confuse
_MOST_ALIASES = 8


def look_alikes(manifold: Manifold, direction: FloatArray) -> list[FloatArray]:
    """It, and its aliases. Of those that fit equally, the nearest to broadside leads."""
    alike = [direction, *_grating_lobes(manifold, direction)]
    if manifold.front is not None and len(alike) > 1:
        waves = manifold.waves(np.array(alike))
        is_equal = abs(waves[:, 0].conj() @ waves) > (1 - 1e-6) * len(waves)
        alike.insert(
            0, alike.pop(int((is_equal * (1 + np.array(alike) @ manifold.front)).argmax()))
        )
    if manifold.front is not None and manifold.has_back:
        alike += [way - 2 * (way @ manifold.front) * manifold.front for way in alike]
    return alike


def _grating_lobes(manifold: Manifold, direction: FloatArray) -> list[FloatArray]:
    """Those in front of the array, the nearest to broadside first."""
    size, wave = len(manifold.positions), manifold.waves(direction[None])
    coherence = abs(wave[:, 0].conj() @ manifold.grid_waves) ** 2 / size**2
    candidates = manifold.grid[coherence > 0.85]
    if manifold.front is not None:
        candidates = candidates[np.argsort(-candidates @ manifold.front)]
    alone = Subspace(np.ones(size), np.full(size, 1e9), wave / np.sqrt(size), 1, 1e9)
    found = [direction]
    for _ in range(4 * _MOST_ALIASES):
        candidates = candidates[_are_apart(manifold, candidates, found)]
        if not len(candidates) or len(found) > _MOST_ALIASES:
            break
        lobe = Paths(alone, np.ones(size), manifold, candidates[:1]).refined(np.ones(1))
        if 1 - lobe.misfits[0] > _ALIKE and _are_apart(manifold, lobe.directions, found)[0]:
            found.append(lobe.directions[0])
        candidates = candidates[_are_apart(manifold, candidates, [candidates[0]])]
    return found[1:]


def _are_apart(manifold: Manifold, directions: FloatArray, others: list[FloatArray]) -> BoolArray:
    """Whether each lies outside the others' main lobes, where no antenna is yet out of step."""
    turns = (directions[:, None] - np.array(others)) @ manifold.positions.T
    return (np.ptp(turns, axis=2) > 0.6).all(axis=1)
