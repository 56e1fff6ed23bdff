"""Turns a measured covariance into one that can be inverted."""

from dataclasses import dataclass, replace

import numpy as np

from ..maths.health import is_dead
from ..maths.types import BoolArray, ComplexArray, FloatArray
from .rules import Rules

_SINGULAR = 1e-10  # an eigenvalue, over the mean one
_INDEFINITE = 1e-4  # a negative eigenvalue, over the largest: more than rounding explains
_MOST_REPAIR = 1e-2  # loading, over the mean eigenvalue
_WEAK = 1e-2  # a channel's power, over the median one
_IDENTICAL = 1 - 1e-12  # the coherence of two channels


@dataclass(frozen=True, eq=False)
class Conditioned:
    """Positive definite covariances of the usable antennas, with a mean diagonal of about 1."""

    usable: BoolArray
    covariances: ComplexArray
    noise: FloatArray  # each matrix's smallest eigenvalue
    dead: BoolArray
    weak: list[int]  # alive but far down, which the search mistakes for free of interference
    regularised: bool


def condition(
    covariances: ComplexArray, rules: Rules, usable: BoolArray, loading: float
) -> Conditioned:
    """Leave out dead and duplicated channels, normalise, and load what is still singular."""
    dead = _dead_channels(covariances, rules, usable)
    usable = usable & ~dead
    matrices = covariances.compress(usable, axis=1).compress(usable, axis=2)
    diagonals = np.einsum("kii->ki", matrices).real  # a view, which loading writes through
    matrices /= float(diagonals.sum()) / diagonals.size
    eigenvalues = np.linalg.eigvalsh(matrices)
    if eigenvalues.min() < -_INDEFINITE * eigenvalues.max():
        raise ValueError("R must be positive semidefinite, but has a negative eigenvalue")

    powers = diagonals.sum(axis=0)
    weak = usable.nonzero()[0][powers < _WEAK * np.sort(powers)[len(powers) // 2]].tolist()
    load = np.full(len(matrices), loading)
    singular = eigenvalues[:, 0] + loading < _SINGULAR
    if singular.any():
        originals = usable.copy()
        originals[usable] = ~_copies(matrices.sum(axis=0)) | rules.forced[usable]
        if originals.sum() < usable.sum() and rules.can_be_met_by(originals):
            kept = condition(covariances, rules, originals, loading)
            return replace(kept, dead=dead, regularised=True)
        load[singular] += [_repair_loading(spectrum) for spectrum in eigenvalues[singular]]
    diagonals += load[:, None]
    return Conditioned(usable, matrices, eigenvalues[:, 0] + load, dead, weak, bool(singular.any()))


def _dead_channels(covariances: ComplexArray, rules: Rules, usable: BoolArray) -> BoolArray:
    powers = covariances.diagonal(axis1=1, axis2=2).real.sum(axis=0)
    if powers.min() < -_INDEFINITE * powers.max():
        raise ValueError(
            "R must be positive semidefinite, but has a negative power on its diagonal"
        )
    if powers.max() <= 0:
        raise ValueError("R is zero: every channel is dead")
    dead = usable.copy()
    dead[usable] = is_dead(powers[usable])
    if dead.any() and not rules.can_be_met_by(usable & ~dead):
        names = np.flatnonzero(dead).tolist()
        if (dead & rules.forced).any():
            raise ValueError(f"include names a dead channel; the dead ones are {names}")
        raise ValueError(f"too few live channels for n_active = {rules.size}; {names} are dead")
    return dead


def _copies(covariance: ComplexArray) -> BoolArray:
    """Channels that repeat an earlier one. Their difference is silent, which looks ideal."""
    powers = covariance.diagonal().real
    same = abs(covariance) ** 2 >= _IDENTICAL * np.outer(powers, powers)
    return np.tril(same, -1).any(axis=1)


def _repair_loading(eigenvalues: FloatArray) -> float:
    """The smallest eigenvalue that is not rounding error: the best guess at the noise."""
    rounding = max(_SINGULAR, -30 * eigenvalues[0])
    guess = eigenvalues[eigenvalues > rounding].min(initial=_MOST_REPAIR)
    return float(max(guess, rounding))
