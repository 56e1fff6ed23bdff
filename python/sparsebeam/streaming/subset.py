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
from ..maths.stft import inner_bands
from ..maths.types import ComplexArray, FloatArray, IndexArray
from ..settings.beam import BeamSettings
from ..solver.select import select
from ..solver.selection import Selection
from ..steering.base import Estimate, Steering
from ..steering.filters import FilterSteering, on_all

_MOST_DECIDING = 16  # bands that the subset is chosen on
_MOST_FOR_FILTERS = 64  # the same, where echoes make neighbouring bands differ
_BOTH_ENDS_POWER = 100.0  # of the made-up interferer that ties the ends together, over the band's
_JAMMED = 2.0  # an edge band's output power, over that of the nearest inner bands
_ALONE = 0.95  # the share of a band's power that is the wanted signal's when nothing jams it
_LEAST_GAIN = 0.5  # below it, restoring a band's gain would only raise its noise


def choose_subset(
    wanted: Steering, matrices: ComplexArray, estimate: Estimate, **search: Any
) -> Selection:
    """The antennas, and weights of shape (bands, beams, M). search goes to `select`."""
    settings, nulls = wanted.settings, wanted.nulls
    if len(matrices) == 1:
        return select_for_bands(settings, matrices, estimate, nulls, **search)
    if isinstance(wanted, FilterSteering):
        return _for_filters(wanted, matrices, estimate, **search)
    if (matrices == matrices[0]).all() and (estimate.vectors == estimate.vectors[0]).all():
        return _alike_in_all(wanted, matrices, estimate, **search)
    inside = inner_bands(len(matrices))
    edges = np.setdiff1d(np.arange(len(matrices)), inside)
    groups = np.array_split(inside, min(len(inside), _MOST_DECIDING))

    # 1. The subset. Neighbouring bands want the same antennas, so the loudest of each group
    # stands for it.
    heard = _mean_power(matrices)
    deciding = [group[heard[group].argmax()] for group in groups]
    partial = replace(estimate, vectors=estimate.vectors[deciding])
    if (powers := search.get("signal_power")) is not None:
        search["signal_power"] = powers.reshape(len(matrices), -1)[deciding].ravel()
    choice = select_for_bands(settings, matrices[deciding], partial, nulls[deciding], **search)
    steering = estimate.vectors * _shared_error(choice, partial.vectors)

    # 2. Every band's weights on that subset.
    ends = _both_ends(wanted, steering, edges)
    weights = select_for_bands(
        settings,
        _with_ends_tied(matrices, ends, edges),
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
    edge_gains = _edge_gains(power, matrices, ends, edges)
    weights *= edge_gains[..., None]
    return replace(choice, weights=weights, steering=steering, power=power * edge_gains**2)


def _alike_in_all(
    wanted: Steering, matrices: ComplexArray, estimate: Estimate, **search: Any
) -> Selection:
    """For bands that the steering has found no different."""
    count = len(matrices)
    if (powers := search.get("signal_power")) is not None:
        search["signal_power"] = powers[: len(powers) // count]
    one, nulls = replace(estimate, vectors=estimate.vectors[:1]), wanted.nulls[[count // 2]]
    choice = select_for_bands(wanted.settings, matrices[:1], one, nulls, **search)
    weights, steering, power = (
        np.repeat(each, count, axis=0) for each in (choice.weights, choice.steering, choice.power)
    )
    return replace(choice, weights=weights, steering=steering, power=power)


def _for_filters(
    wanted: FilterSteering, matrices: ComplexArray, estimate: Estimate, **search: Any
) -> Selection:
    bands = wanted.deciding_bands
    bands = bands[:: -(-len(bands) // _MOST_FOR_FILTERS)]
    partial = replace(estimate, vectors=estimate.vectors[bands])
    search["signal_power"] = 0.0
    nulls = wanted.nulls[bands]
    choice = select_for_bands(wanted.settings, matrices[bands], partial, nulls, **search)
    weights, power = wanted.weights_on(choice.indices)
    return replace(
        choice,
        weights=on_all(weights, choice.indices, matrices.shape[-1])[:, None],
        steering=estimate.vectors,
        power=np.full((len(weights), 1), power),
    )


def _both_ends(wanted: Steering, steering: ComplexArray, edges: IndexArray) -> ComplexArray:
    """(edge bands, beams, M, 2): the steering at the band's own end, and at the other end."""
    own, offsets_hz = steering[edges], np.array(wanted.band_offsets_hz)
    other = own * wanted.turn_over(-2 * offsets_hz[0]) ** -np.sign(offsets_hz[edges, None, None])
    return np.stack([own, other], axis=-1)


def _with_ends_tied(matrices: ComplexArray, ends: ComplexArray, edges: IndexArray) -> ComplexArray:
    """(bands, beams, M, M). A beam that nulls the ends' difference has one gain at both."""
    level = np.sqrt(_mean_power(matrices[edges]))[:, None, None, None]
    difference = (ends[..., :1] - ends[..., 1:]) * level
    tied = np.repeat(matrices[:, None], ends.shape[1], axis=1)
    tied[edges] += _BOTH_ENDS_POWER * difference * difference.conj().swapaxes(-1, -2)
    return tied


def _edge_gains(
    power: FloatArray, matrices: ComplexArray, ends: ComplexArray, edges: IndexArray
) -> FloatArray:
    """(bands, beams): 1, but less for an edge band whose output is jammed."""
    beside = power[inner_bands(len(power))[[0, -1]]].max(axis=0)
    allowed = np.maximum(beside, _unjammed(matrices[edges], ends))
    gains = np.ones_like(power)
    jammed = power[edges] > _JAMMED * allowed
    gains[edges] = np.where(jammed, allowed, 1) / np.where(jammed, power[edges], 1)
    return gains


def select_for_bands(
    settings: BeamSettings,
    matrices: ComplexArray,
    estimate: Estimate,
    nulls: ComplexArray,
    **search: Any,
) -> Selection:
    """`select`, with the leading axes (bands, beams) on the results.

    matrices holds one for each band, or one for each band and beam.
    """
    n_bands, n_beams, n_antennas = shape = estimate.vectors.shape
    rms = np.ones(n_antennas) if estimate.rms is None else estimate.rms / estimate.rms.max()
    matrices = matrices.reshape(-1, n_antennas, n_antennas) / np.outer(rms, rms)
    if len(matrices) not in (1, n_bands * n_beams):
        matrices = np.repeat(matrices, n_beams, axis=0)
    selection = select(
        matrices,
        estimate.vectors.reshape(-1, n_antennas) / rms,
        mismatch=estimate.mismatch,
        loading=settings.loading,
        nulls=np.repeat(nulls, n_beams, axis=0) / rms,
        **search,
    )
    return replace(
        selection,
        weights=selection.weights.reshape(shape) / rms,
        steering=selection.steering.reshape(shape) * rms,
        power=np.reshape(selection.power, (n_bands, n_beams)),
    )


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
