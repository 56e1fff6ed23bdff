"""Finds channels that have failed. Each is judged against the others, so scale never matters."""

from collections.abc import Collection

import numpy as np

from .types import BoolArray, ComplexArray, FloatArray, IndexArray

Faults = dict[int, str]  # channel -> what is wrong with it
CERTAIN_FAULTS = ("dead", "not finite")  # the others are judgements, which a user can turn off

_DEAD = 1e-6  # of the typical power
_STUCK = 0.01  # of the typical share of power that is not DC
_CLIPPED = 0.02  # of the I and Q values
_WEAK, _FADED, _VERY_WEAK = 0.4, 0.1, 0.003  # of the typical power
_IDENTICAL = 1e-12  # the power of two channels' difference, over their own
_UNRELATED = 0.02  # mean coherence with the other channels


def is_dead(power: FloatArray) -> BoolArray:
    heard = power[power > 0]
    return power <= (_DEAD * _typical(heard) if len(heard) else 0)


def sample_faults(power: FloatArray, mean: ComplexArray, clipped_share: FloatArray) -> Faults:
    """Channels that are dead, stuck at DC or clipping, from one window's samples."""
    dead = is_dead(power)
    if dead.all():
        return _named(dead=dead)
    varying = np.maximum(1 - abs(mean) ** 2 / np.where(dead, np.inf, power), 1e-5)
    stuck = varying < _STUCK * _typical(varying[~dead])
    # Coarsely quantised or constant-envelope signals sit at their peak on every channel.
    clipping = clipped_share > max(_CLIPPED, 4 * _typical(clipped_share[~dead], lower=True))
    return _named(dead=dead, stuck=stuck, clipping=clipping)


def covariance_faults(covariance: ComplexArray, expected_gain: FloatArray | None = None) -> Faults:
    """Channels that are dead, weak, or deaf to what the others hear.

    A failed front end that gives only its own noise hears no interference, so left in, it
    would be chosen first.
    """
    power = covariance.diagonal().real
    dead = is_dead(power)
    if expected_gain is None:
        expected_gain = np.ones(len(power))
    live = np.flatnonzero(~dead & (expected_gain > 0))
    if len(live) < 2:
        return _named(dead=dead)
    power = power[live]
    coherence = abs(covariance[live][:, live] / np.sqrt(power) / np.sqrt(power)[:, None]) ** 2
    related = (coherence.sum(axis=1) - 1) / (len(live) - 1)
    level = _levels(power, expected_gain[live])

    weak, deaf = np.zeros_like(dead), np.zeros_like(dead)
    weak[live] = level < np.where(related < _UNRELATED, _WEAK, _VERY_WEAK)
    # On few channels, sources of like power can happen to leave a sound one nearly unrelated.
    usual, limit = _typical(related, lower=True), _UNRELATED / (10 if len(live) < 5 else 1)
    deaf[live] = (related < limit * usual) & (usual > 2 * _UNRELATED)
    return _named(dead=dead, weak=weak, deaf=deaf)


def copies(covariance: ComplexArray, ignored: Collection[int] = ()) -> dict[int, int]:
    """Each channel that has the very samples of an earlier one, and the first such."""
    power = covariance.diagonal().real
    same = abs(power + power[:, None] - 2 * covariance.real) < _IDENTICAL * power
    if np.count_nonzero(same) <= np.count_nonzero(power):  # each with itself
        return {}
    same[:, list(ignored)] = False
    return {m: int(row.argmax()) for m, row in enumerate(same) if row[:m].any()}


def faded_channels(power: FloatArray, expected_gain: FloatArray, sound: IndexArray) -> list[int]:
    """Those of the sound channels that are well below the rest: in a fade, or on a bad cable."""
    return sound[_levels(power[sound], expected_gain[sound]) < _FADED].tolist()


def describe(faults: Faults) -> str:
    return ", ".join(f"channel {channel} {fault}" for channel, fault in sorted(faults.items()))


def _levels(power: FloatArray, expected_gain: FloatArray) -> FloatArray:
    """Over the typical channel's, with or without the calibration: whichever is kinder."""
    calibrated = power / expected_gain**2
    return np.maximum(power / _typical(power), calibrated / _typical(calibrated))


def _typical(values: FloatArray, lower: bool = False) -> float:
    """The median, taking the healthy side when there are two middles."""
    return float(np.sort(values)[(len(values) - lower) // 2])


def _named(**flags: BoolArray) -> Faults:
    """The first name that applies to each flagged channel."""
    return {int(m): name for name in reversed(flags) for m in np.flatnonzero(flags[name])}
