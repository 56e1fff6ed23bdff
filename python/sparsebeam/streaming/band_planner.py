"""One antenna subset for all sub-bands, and weights for each.

The two ends of a sampled spectrum touch, so the bands there hear each source twice: at +fs/2 and
at -fs/2, with different steering vectors. L antennas seldom null twice the interferers, and what
they let through would outweigh every other band. So those bands have no say in the subset, pass
the wanted signal from both ends, and are turned down while they are jammed.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..maths.mvdr import inner, output_power
from ..maths.types import ComplexArray, FloatArray
from ..solver.selection import Selection
from ..steering.base import Estimate, Steering, SteeringFactory
from .planner import Planner, select_for_bands
from ..maths.stft import Stft
from .warnings import Warn

_MOST_DECIDING = 16  # bands that the subset is chosen on
_WRAP_REACH = 2  # bands on each side of the wrap; the window leaks under -55 dB beyond them
_BOTH_ENDS_POWER = 100.0  # of the made-up interferer that ties the ends together, over the band's
_JAMMED = 2.0  # an edge band's output power, over that of the nearest inner bands
_ALONE = 0.95  # the share of a band's power that is the wanted signal's when nothing jams it
_LEAST_GAIN = 0.5  # below it, restoring a band's gain would only raise its noise


class BandPlanner(Planner):
    def __init__(
        self, warn: Warn, stft: Stft, samp_rate: float, make_steering: SteeringFactory
    ) -> None:
        super().__init__(warn, (stft.offsets * samp_rate).tolist(), make_steering)
        inside = np.arange(_WRAP_REACH + 1, stft.n_bands - _WRAP_REACH)
        self._edges = np.setdiff1d(np.arange(stft.n_bands), inside)
        self._groups = np.array_split(inside, min(len(inside), _MOST_DECIDING))
        self._samp_rate, self._edge_sides = samp_rate, np.sign(stft.offsets[self._edges])

    def choose(
        self, wanted: Steering, matrices: ComplexArray, estimate: Estimate, **search: Any
    ) -> Selection:
        settings, nulls = wanted.settings, wanted.nulls

        # 1. The subset. Neighbouring bands want the same antennas, so the loudest of each group
        # stands for it.
        heard = _mean_power(matrices)
        deciding = [group[heard[group].argmax()] for group in self._groups]
        partial = replace(estimate, vectors=estimate.vectors[deciding])
        if (powers := search.get("signal_power")) is not None:
            search["signal_power"] = powers.reshape(len(matrices), -1)[deciding].ravel()
        choice = select_for_bands(settings, matrices[deciding], partial, nulls[deciding], **search)
        steering = estimate.vectors * _shared_error(choice, partial.vectors)

        # 2. Every band's weights on that subset.
        ends = self._both_ends(wanted, steering)
        weights = select_for_bands(
            settings,
            self._with_ends_tied(matrices, ends),
            replace(estimate, vectors=steering),
            nulls,
            n_active=len(choice.indices),
            include=choice.indices,
            exclude=search["exclude"],
            method="greedy",
            refine=False,
        ).weights

        # 3. Their gains. Robust steering leaves each band its own, which would colour the signal.
        gains = inner(steering, weights)[..., None]
        weights /= np.where(abs(gains) > _LEAST_GAIN, gains, 1)
        power = output_power(weights, matrices[:, None])
        edge_gains = self._edge_gains(power, matrices, ends)
        weights *= edge_gains[..., None]
        return replace(choice, weights=weights, steering=steering, power=power * edge_gains**2)

    def _both_ends(self, wanted: Steering, steering: ComplexArray) -> ComplexArray:
        """(edge bands, beams, M, 2): the steering at the band's own end, and at the other end."""
        own = steering[self._edges]
        other = own * wanted.turn_over(self._samp_rate) ** -self._edge_sides[:, None, None]
        return np.stack([own, other], axis=-1)

    def _with_ends_tied(self, matrices: ComplexArray, ends: ComplexArray) -> ComplexArray:
        """(bands, beams, M, M). A beam that nulls the ends' difference has one gain at both."""
        level = np.sqrt(_mean_power(matrices[self._edges]))[:, None, None, None]
        difference = (ends[..., :1] - ends[..., 1:]) * level
        tied = np.repeat(matrices[:, None], ends.shape[1], axis=1)
        tied[self._edges] += _BOTH_ENDS_POWER * difference * difference.conj().swapaxes(-1, -2)
        return tied

    def _edge_gains(
        self, power: FloatArray, matrices: ComplexArray, ends: ComplexArray
    ) -> FloatArray:
        """(bands, beams): 1, but less for an edge band whose output is jammed."""
        edges = self._edges
        beside = power[[_WRAP_REACH + 1, -_WRAP_REACH - 1]].max(axis=0)
        allowed = np.maximum(beside, _unjammed(matrices[edges], ends))
        gains = np.ones_like(power)
        jammed = power[edges] > _JAMMED * allowed
        gains[edges] = np.where(jammed, allowed, 1) / np.where(jammed, power[edges], 1)
        return gains


def _shared_error(selection: Selection, given: ComplexArray) -> ComplexArray:
    """(beams, M): the channel errors that robust steering found, most trusted in loud bands."""
    errors = np.divide(selection.steering, given, np.ones_like(given), where=given != 0)
    trust = np.maximum(selection.power, np.finfo(float).tiny)[..., None]
    return (errors * (trust / trust.sum(axis=0))).sum(axis=0)


def _unjammed(matrices: ComplexArray, ends: ComplexArray) -> FloatArray:
    """(bands, beams): the wanted signal's power where it is all that a band hears, else 0."""
    wanted = _mean_power(ends @ np.linalg.pinv(ends, 1e-6) @ matrices[:, None])
    gain = (abs(ends) ** 2).mean(axis=(-1, -2))
    return np.where(wanted > _ALONE * _mean_power(matrices)[:, None], wanted / gain, 0)


def _mean_power(matrices: ComplexArray) -> FloatArray:
    return matrices.diagonal(axis1=-2, axis2=-1).real.mean(axis=-1)
