"""Remembers interferers that come and go, such as radar, so that their nulls stay between pulses.

One that has been heard once is only noted, since it may have left for good. It is nulled from
its return until it has been silent for several of its own pauses.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..maths.mvdr import coherence, mvdr_with_power
from ..maths.types import ComplexArray, IndexArray
from ..subspace.count import STRONG
from ..subspace.whitening import ROUNDING

_MOST_NOTED = 8
_SAME = 0.9  # the squared cosine between two signatures of one source
_PAUSES_HELD = 4
_SHORTEST_HOLD, _LONGEST_HOLD = 2**21, 2**25  # samples
_NOTED_FOR = 2**27  # samples
_LOUDEST = 1e6  # over the noise. More would not deepen a null, and would hide the noise


@dataclass(eq=False)
class _Source:
    signature: ComplexArray  # (M,): it adds v vᴴ to the covariance
    heard_at: int
    is_silent: bool = False
    hold: int = 0  # samples for which it is nulled after it was last heard

    def hear(self, position: int) -> None:
        if self.is_silent:
            hold = max(_PAUSES_HELD * (position - self.heard_at), self.hold, _SHORTEST_HOLD)
            self.hold = min(hold, _LONGEST_HOLD)
        self.heard_at, self.is_silent = position, False


class Pulses:
    """Positions count samples."""

    def __init__(self) -> None:
        self._sources: list[_Source] = []

    def forget(self) -> None:
        self._sources = []

    def remembered(self, position: int) -> ComplexArray:
        """(n, M): the signatures to keep nulls on, the strongest first."""
        held = [s.signature for s in self._sources if abs(position - s.heard_at) < s.hold]
        return np.array(sorted(held, key=_power, reverse=True), complex)

    def note(self, arrived: ComplexArray, left: ComplexArray, noise: float, position: int) -> None:
        """Take the signatures of interferers that have come and gone. noise is a channel's."""
        for signature in _limited(arrived, noise):
            if not (source := self._find(signature)):
                self._sources.append(source := _Source(signature, position))
            source.hear(position)
            # The newest signature is the truest, but a window may hold only the edge of a pulse.
            if _power(signature) > _power(source.signature) / 10:
                source.signature = signature
        for signature in _limited(left, noise):
            if not self._find(signature):
                self._sources.append(_Source(signature, position, is_silent=True))
        self._sources.sort(key=lambda s: (position - s.heard_at < s.hold, s.heard_at), reverse=True)
        del self._sources[_MOST_NOTED:]

    def listen(self, matrix: ComplexArray, noise: float, position: int) -> None:
        """See which of the noted interferers a covariance holds."""
        self._sources = [s for s in self._sources if abs(position - s.heard_at) < _NOTED_FOR]
        if not self._sources:
            return
        signatures = np.array([source.signature for source in self._sources])
        floored = matrix + ROUNDING * matrix.trace().real * np.eye(len(matrix))
        # vᴴR⁻¹v is near 1 if R holds v vᴴ, and near ‖v‖² / noise if not.
        misfits = (signatures.conj().T * np.linalg.solve(floored, signatures.T)).sum(axis=0).real
        for source, misfit in zip(self._sources, misfits, strict=True):
            if misfit**2 < _power(source.signature) / noise:
                source.hear(position)
            else:
                source.is_silent = True

    def _find(self, signature: ComplexArray) -> _Source | None:
        return next((s for s in self._sources if coherence(s.signature, signature) > _SAME), None)


def with_remembered(
    matrix: ComplexArray,
    remembered: ComplexArray,
    steering: ComplexArray,
    usable: IndexArray,
    n_nulls: int,
) -> ComplexArray:
    """The (M, M) matrix, with as many remembered interferers as n_nulls can take beside its own.

    steering is (beams, M). Whatever looks like a wanted signal is left out.
    """
    if not len(remembered):
        return matrix
    wanted = steering[0, usable] / np.linalg.norm(steering[0, usable])
    across = np.eye(len(usable)) - np.outer(wanted, wanted.conj())
    powers = np.linalg.eigvalsh(matrix[usable][:, usable])
    strong = STRONG * max(powers[0], ROUNDING * powers.sum())

    def burden(trial: ComplexArray) -> tuple[int, float]:
        """How many interferers it holds, and the least output power of all usable antennas."""
        trial = trial[usable][:, usable]
        trial = trial + 1e-12 * trial.trace() * np.eye(len(usable))
        count = (np.linalg.eigvalsh(across @ trial @ across) > strong).sum()
        return int(count), float(mvdr_with_power(trial, wanted)[1])

    present, least = burden(matrix)
    for signature in remembered:
        if all(coherence(signature, a) < _SAME for a in steering):
            count, power = burden(trial := matrix + np.outer(signature, signature.conj()))
            # The count cannot pass M - 1, so on a small array it is the power that tells.
            if count <= max(n_nulls, present) and power < least + strong:
                matrix = trial
    return matrix


def _limited(signatures: ComplexArray, noise: float) -> list[ComplexArray]:
    return [v * min(math.sqrt(_LOUDEST * noise / _power(v)), 1) for v in signatures]


def _power(vector: ComplexArray) -> float:
    return float(np.vdot(vector, vector).real)
