"""Turns a measured covariance into one that can be inverted."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from ..maths.health import is_dead
from ..maths.types import BoolArray, ComplexArray, FloatArray
from .rules import Rules

_SINGULAR = 1e-10  # an eigenvalue, over the mean one
_INDEFINITE = 1e-4  # a negative eigenvalue, over the largest: more than rounding explains
_MOST_REPAIR = 1e-2  # loading, over the mean eigenvalue
_WEAK = 1e-2  # a channel's power, over the median one
_IDENTICAL = 1 - 1e-12  # the coherence of two channels


class Conditioned(NamedTuple):
    """Positive definite covariances of the usable antennas, with a mean diagonal of about 1."""

    antennas: list[int]
    covariances: ComplexArray
    scale: float  # what R was divided by
    dead: list[int]
    weak: list[int]  # alive but far down, which the search mistakes for free of interference
    regularised: bool


def condition(
    covariances: ComplexArray, rules: Rules, usable: BoolArray, loading: float, kernels: ModuleType
) -> Conditioned:
    """Leave out dead and duplicated channels, normalise, and load what is still singular."""
    count, n_antennas, _ = covariances.shape
    summed = covariances.sum(axis=0) if count > 1 else covariances[0]
    powers = summed.diagonal().real.tolist()
    dead: list[int] = []
    weak: list[int] = []
    if min(powers) <= _WEAK * max(powers):
        usable, dead, weak = _by_level(np.array(powers), rules, usable)
    antennas = usable.nonzero()[0].tolist()
    scale = sum([powers[m] for m in antennas]) / (count * len(antennas))
    matrices = kernels.divided(covariances, scale, 0.0)
    if len(antennas) < n_antennas:
        matrices = matrices.compress(usable, axis=1).compress(usable, axis=2)

    repair = None
    if not kernels.eigenvalues_exceed(matrices, _SINGULAR):
        repair = _repair_loadings(np.linalg.eigvalsh(matrices), loading)
    if repair is not None:
        originals = usable.copy()
        originals[usable] = ~_copies(matrices.sum(axis=0)) | rules.forced[usable]
        if originals.sum() < len(antennas) and rules.can_be_met_by(originals):
            kept = condition(covariances, rules, originals, loading, kernels)
            return kept._replace(dead=dead, regularised=True)
        matrices += repair[:, None, None] * np.eye(len(antennas))
    if loading:
        matrices += loading * np.eye(len(antennas))
    return Conditioned(antennas, matrices, scale, dead, weak, repair is not None)


def _by_level(
    powers: FloatArray, rules: Rules, usable: BoolArray
) -> tuple[BoolArray, list[int], list[int]]:
    """The antennas that stay usable, the dead ones and the weak ones."""
    if powers.min() < -_INDEFINITE * powers.max():
        raise ValueError(
            "R must be positive semidefinite, but has a negative power on its diagonal"
        )
    if powers.max() <= 0:
        raise ValueError("R is zero: every channel is dead")
    dead = usable.copy()
    dead[usable] = is_dead(powers[usable])
    alive, names = usable & ~dead, dead.nonzero()[0].tolist()
    if names and not rules.can_be_met_by(alive):
        if (dead & rules.forced).any():
            raise ValueError(f"include names a dead channel; the dead ones are {names}")
        raise ValueError(f"too few live channels for n_active = {rules.size}; {names} are dead")
    typical = np.sort(powers[alive])[alive.sum() // 2]
    return alive, names, (alive & (powers < _WEAK * typical)).nonzero()[0].tolist()


def _copies(covariance: ComplexArray) -> BoolArray:
    """Channels that repeat an earlier one. Their difference is silent, which looks ideal."""
    powers = covariance.diagonal().real
    same = abs(covariance) ** 2 >= _IDENTICAL * np.outer(powers, powers)
    return np.tril(same, -1).any(axis=1)


def _repair_loadings(eigenvalues: FloatArray, loading: float) -> FloatArray | None:
    """What each matrix needs beyond the loading asked for, or None if none needs any.

    That is its smallest eigenvalue that is not rounding error: the best guess at the noise.
    """
    if eigenvalues.min() < -_INDEFINITE * eigenvalues.max():
        raise ValueError("R must be positive semidefinite, but has a negative eigenvalue")
    singular = eigenvalues[:, 0] + loading < _SINGULAR
    if not singular.any():
        return None
    rounding = np.maximum(_SINGULAR, -30 * eigenvalues[:, :1])
    guess = eigenvalues.min(axis=1, where=eigenvalues > rounding, initial=_MOST_REPAIR)
    return singular * np.maximum(guess, rounding[:, 0])
