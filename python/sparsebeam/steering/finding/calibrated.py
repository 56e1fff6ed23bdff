"""A covariance made ready for direction finding: working channels, calibrated, of equal noise."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...maths import checks
from ...maths.health import is_dead
from ...maths.metrics import decibels
from ...maths.types import ComplexArray, FloatArray, IndexArray
from ...solver.inputs import checked_covariances
from ...subspace.count import MOST_SOURCES, Subspace, split

_DEAF = 0.01  # of the typical channel's signal-to-noise ratio
_MAYBE_MORE = "There may be more sources"


class TooFewChannels(ValueError):
    """Fewer than two work."""


@dataclass(frozen=True, eq=False)
class CalibratedSubspace:
    channels: IndexArray  # those in use
    subspace: Subspace  # of them, with the calibration's phases taken out
    gain: FloatArray  # of each, over its rms noise
    turn: ComplexArray  # those phases
    warnings: tuple[str, ...]

    @classmethod
    def of(
        cls,
        R: ArrayLike,
        n_antennas: int,
        snapshots: int | None = None,
        response: ComplexArray | None = None,
        exclude: ArrayLike = (),
    ) -> "CalibratedSubspace":
        covariance, *others = checked_covariances(R)
        if others or len(covariance) != n_antennas:
            raise ValueError(f"R must be {n_antennas} × {n_antennas}, not of shape {np.shape(R)}")
        if snapshots is not None:
            snapshots = checks.whole_number("snapshots", snapshots, 1)
        response = np.ones(n_antennas, complex) if response is None else response
        if len(response) != n_antennas:
            raise ValueError(f"calibration has {len(response)} channels, not {n_antennas}")
        allowed = response != 0
        allowed[checks.antenna_indices("exclude", exclude, n_antennas)] = False
        works = allowed & ~is_dead(covariance.diagonal().real)
        turn = np.exp(1j * np.angle(response))
        aligned = covariance * np.outer(turn.conj(), turn)

        def on(channels: IndexArray) -> Subspace:
            if len(channels) < 2:
                raise TooFewChannels(
                    f"finding sources needs 2 working channels, not {len(channels)}"
                )
            return split(aligned[np.ix_(channels, channels)], snapshots, abs(response[channels]))

        channels = np.flatnonzero(works)
        subspace = on(channels)
        snr = _snr(subspace)
        is_deaf = (snr < _DEAF * np.median(snr)) & (snr < 0.1) & (np.median(snr) > 1)
        if is_deaf.any() and (~is_deaf).sum() > 1:
            subspace = on(channels := channels[~is_deaf])
        failed = np.setdiff1d(np.flatnonzero(allowed), channels)
        gain = _gain(subspace, abs(response[channels]))
        return cls(channels, subspace, gain, turn[channels], _limits(subspace, failed))

    def later(self, covariance: ComplexArray) -> "CalibratedSubspace":
        """Another covariance from the same receivers, for its spectrum."""
        scale = self.turn / np.sqrt(self.subspace.noise)
        whitened = covariance[np.ix_(self.channels, self.channels)] * np.outer(scale.conj(), scale)
        values, vectors = np.linalg.eigh(whitened)
        subspace = replace(self.subspace, values=values[::-1], vectors=vectors[:, ::-1])
        return replace(self, subspace=subspace)

    def spectrum_db(self, waves: ComplexArray) -> FloatArray:
        """Capon's estimate of the power in each of (..., M) plane waves, over the noise.

        Noise alone gives 1 / M. Channel errors and echoes blunt the peaks.
        """
        subspace = self.subspace
        seen = waves[..., self.channels] @ (self.gain[:, None] * subspace.vectors.conj())
        return decibels(np.median(self.gain**2) / (abs(seen) ** 2 @ (1 / subspace.values.clip(1))))


def is_about_the_count(warning: str) -> bool:
    return warning.startswith(_MAYBE_MORE)


def _snr(subspace: Subspace) -> FloatArray:
    return abs(subspace.signal) ** 2 @ subspace.strengths


def _gain(subspace: Subspace, known: FloatArray) -> FloatArray:
    """A noisier channel may have a worse receiver, or only more gain. The signals tell which."""
    stated, snr = known / np.sqrt(subspace.noise), _snr(subspace) + 1e-30
    if np.var(np.log(snr)) < np.var(np.log(snr / stated**2)) / 2:
        return np.full(len(stated), np.median(stated))
    return stated


def _limits(subspace: Subspace, failed: IndexArray) -> tuple[str, ...]:
    size, limits = len(subspace.values), []
    if len(failed):
        listed = ", ".join(map(str, failed))
        limits.append(f"Left out, as hearing nothing: channel {listed}. Check the cables.")
    if subspace.count == min(size - 1, MOST_SOURCES):
        limits.append(f"{_MAYBE_MORE}: {size} channels show at most {subspace.count}.")
    return tuple(limits)
