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
from ..maths.stft import Stft
from ..maths.types import ComplexArray, FloatArray
from ..solver.selection import Selection
from .planner import Planner
from .settings import BeamSettings
from .warnings import Warn

_MOST_VOTERS = 16  # bands that the subset is chosen on
_WRAP_REACH = 2  # bands on each side of the wrap; the window leaks under -55 dB beyond them
_BOTH_ENDS_POWER = 100.0  # of the made-up interferer that ties the ends together, over the band's
_JAMMED = 2.0  # an edge band's output power, over that of the nearest inner bands
_ALONE = 0.95  # the share of a band's power that is the wanted signal's when nothing jams it
_LEAST_GAIN = 0.5  # below it, restoring a band's gain would only raise its noise


class BandPlanner(Planner):
    def __init__(self, warn: Warn, stft: Stft, samp_rate: float) -> None:
        super().__init__(warn, (stft.offsets * samp_rate).tolist())
        inside = np.arange(_WRAP_REACH + 1, stft.n_bands - _WRAP_REACH)
        self._edges = np.setdiff1d(np.arange(stft.n_bands), inside)
        self._groups = np.array_split(inside, min(len(inside), _MOST_VOTERS))
        self._samp_rate, self._edge_sides = samp_rate, np.sign(stft.offsets[self._edges])

    def choose(
        self,
        settings: BeamSettings,
        matrices: ComplexArray,
        looks: ComplexArray,
        nulls: ComplexArray,
        **search: Any,
    ) -> Selection:
        # Neighbouring bands want the same antennas, so the loudest of each group speaks for it.
        heard = _mean_power(matrices)
        voters = [group[heard[group].argmax()] for group in self._groups]
        vote = super().choose(settings, matrices[voters], looks[voters], nulls[voters], **search)
        looks = looks * _shared_error(vote, looks[voters])

        # A beam that nulls the difference of the two ends has the same gain at both.
        edges = self._edges
        ends = np.stack([looks[edges], looks[edges] * self._wrap(settings)], axis=-1)
        difference = (ends[..., :1] - ends[..., 1:]) * np.sqrt(heard[edges, None, None, None])
        tied = np.repeat(matrices[:, None], settings.n_beams, axis=1)
        tied[edges] += _BOTH_ENDS_POWER * difference * difference.conj().swapaxes(-1, -2)

        on_subset = {"n_active": len(vote.indices), "include": vote.indices}
        no_search = {"method": "greedy", "refine": False, "exclude": search["exclude"]}
        weights = super().choose(settings, tied, looks, nulls, **on_subset, **no_search).weights

        # Robust steering leaves each band a gain of its own, which would colour the signal.
        gains = inner(looks, weights)[..., None]
        weights /= np.where(abs(gains) > _LEAST_GAIN, gains, 1)

        power = output_power(weights, matrices[:, None])
        beside = power[[_WRAP_REACH + 1, -_WRAP_REACH - 1]].max(axis=0)
        allowed = np.maximum(beside, _unjammed(matrices[edges], ends))
        turned_down = np.ones_like(power)
        jammed = power[edges] > _JAMMED * allowed
        turned_down[edges] = np.where(jammed, allowed, 1) / np.where(jammed, power[edges], 1)
        weights *= turned_down[..., None]
        return replace(vote, weights=weights, steering=looks, power=power * turned_down**2)

    def _wrap(self, settings: BeamSettings) -> ComplexArray:
        """(edge bands, beams, M): the factor from a look to the look at the other end."""
        if settings.steering is not None:
            return np.ones((1, 1, 1), np.complex128)
        one_rate_up = settings.array.retuned(self._samp_rate).steering(
            *np.transpose(settings.directions)
        )
        return one_rate_up ** -self._edge_sides[:, None, None]


def _shared_error(selection: Selection, looks: ComplexArray) -> ComplexArray:
    """(beams, M): the channel errors that robust steering found, most trusted in loud bands."""
    errors = np.divide(selection.steering, looks, np.ones_like(looks), where=looks != 0)
    trust = np.maximum(selection.power, np.finfo(float).tiny)[..., None]
    return (errors * (trust / trust.sum(axis=0))).sum(axis=0)


def _unjammed(matrices: ComplexArray, ends: ComplexArray) -> FloatArray:
    """(bands, beams): the wanted signal's power where it is all that a band hears, else 0."""
    wanted = _mean_power(ends @ np.linalg.pinv(ends, 1e-6) @ matrices[:, None])
    gain = (abs(ends) ** 2).mean(axis=(-1, -2))
    return np.where(wanted > _ALONE * _mean_power(matrices)[:, None], wanted / gain, 0)


def _mean_power(matrices: ComplexArray) -> FloatArray:
    return matrices.diagonal(axis1=-2, axis2=-1).real.mean(axis=-1)
