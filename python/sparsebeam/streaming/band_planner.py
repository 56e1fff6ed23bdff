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

_WRAP_REACH = 2  # bands on each side of the wrap; the window leaks under -55 dB beyond them
_BOTH_ENDS_POWER = 100.0  # of the made-up interferer that ties the ends together, over the band's
_JAMMED = 2.0  # an edge band's output power, over that of the nearest inner bands
_ALONE = 0.95  # the share of a band's power that is the wanted signal's when nothing jams it
_LEAST_GAIN = 0.5


class BandPlanner(Planner):
    def __init__(self, warn: Warn, stft: Stft, samp_rate: float) -> None:
        super().__init__(warn, (stft.offsets * samp_rate).tolist())
        self._inner = np.arange(_WRAP_REACH + 1, stft.n_bands - _WRAP_REACH)
        self._edges = np.setdiff1d(np.arange(stft.n_bands), self._inner)
        self._samp_rate, self._edge_sides = samp_rate, np.sign(stft.offsets[self._edges])

    def choose(
        self,
        settings: BeamSettings,
        matrices: ComplexArray,
        looks: ComplexArray,
        nulls: ComplexArray,
        **search: Any,
    ) -> Selection:
        bands, edges = self._inner, self._edges
        selection = super().choose(settings, matrices[bands], looks[bands], nulls[bands], **search)
        looks = looks * _shared_error(selection, looks[bands])
        weights = np.zeros_like(looks)
        weights[bands] = selection.weights

        # A beam that nulls the difference of the two ends has the same gain at both.
        ends = np.stack([looks[edges], looks[edges] * self._wrap(settings)], axis=-1)
        difference = ends[..., :1] - ends[..., 1:]
        heard = _mean_power(matrices[edges])[:, None, None, None]
        tie = _BOTH_ENDS_POWER * heard * difference * difference.conj().swapaxes(-1, -2)
        weights[edges] = (
            super()
            .choose(
                settings,
                matrices[edges][:, None] + tie,
                looks[edges],
                nulls[edges],
                n_active=len(selection.indices),
                include=selection.indices,
                exclude=search["exclude"],
            )
            .weights
        )

        # Robust steering leaves each band a gain of its own, which would colour the signal.
        gains = inner(looks, weights)[..., None]
        weights /= np.where(abs(gains) > _LEAST_GAIN, gains, 1)
        power = output_power(weights, matrices[:, None])
        allowed = np.maximum(power[bands[[0, -1]]].max(axis=0), _unjammed(matrices[edges], ends))
        jammed = power[edges] > _JAMMED * allowed
        weights[edges] *= np.divide(allowed, power[edges], np.ones_like(allowed), where=jammed)[
            ..., None
        ]
        return replace(selection, weights=weights, power=output_power(weights, matrices[:, None]))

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
