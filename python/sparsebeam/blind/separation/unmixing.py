"""From the samples of each piece to a beam of greatest SINR on each of its sources.

The model is x = As + n. Dividing out the noise leaves the sources in the strongest eigenvectors,
and ICA finds A there. Components that are one transmitter, or that ICA cannot tell apart, share
one beam.
"""

import numpy as np

from ...maths.types import BoolArray, ComplexArray, FloatArray, IndexArray
from ...subspace.ica import MOST_DIMENSIONS
from ...subspace.whitening import Whitening, hermitian
from .components import Components
from .extent import extents
from .modulus import CONSTANT, sharpened
from .pieces import Pieces, beams_of
from .silences import by_silences
from .sources import Sources

STEADY_ENVELOPE = -0.3  # a kurtosis that FM, PSK and QAM lie below

_CLEANER = 0.15  # the fall in kurtosis for which one path is preferred to the sum of all
_FOR_SILENCES = 1024  # samples
_LEAST_SINR = 1e-3

# Weights, SINR, ripple and is_mixture, as in Sources.
Unmixed = tuple[ComplexArray, FloatArray, FloatArray, BoolArray]


def separated(pieces: Pieces, whiten: ComplexArray, counts: IndexArray) -> Sources:
    """whiten (P, M, M) makes the noise the identity, and counts (P,) directions stand above it."""
    count, size = len(pieces), len(pieces.samples)
    places = min(size, MOST_DIMENSIONS)
    values, vectors = np.linalg.eigh(whiten @ pieces.covariances @ hermitian(whiten))
    axes = (hermitian(whiten) @ vectors[..., ::-1]).swapaxes(1, 2)  # weights, the strongest first

    weights, sinr = np.zeros((count, places, size), complex), np.zeros((count, places))
    is_mixture, ripple = np.zeros((count, places), bool), np.ones((count, places))
    weights[:, 0], sinr[:, 0] = (
        axes[:, 0],
        np.maximum(values[:, -1] - 1, _LEAST_SINR) * (counts > 0),
    )
    counts = np.minimum(counts, places)
    if len(rows := np.flatnonzero(counts == 1)):
        weights[rows, :1], ripple[rows, :1] = sharpened(pieces, rows, weights[rows, :1])
    for rank in np.unique(counts[counts > 1]):
        rows = np.flatnonzero(counts == rank)
        found = _unmixed(pieces, rows, axes[rows, :rank])
        if pieces.is_steady:
            _try_fewer(pieces, rows, axes[rows, :rank], found)
        for result, part in zip((weights, sinr, ripple, is_mixture), found, strict=True):
            result[rows, :rank] = part
    weights[sinr == 0] = 0

    kurtosis, duty = np.zeros_like(sinr), np.ones_like(sinr)
    starts, stops = np.zeros((2, count, places), np.intp)
    heard = rows, _ = np.nonzero(sinr)
    powers = abs(beams_of(weights[:, : max(counts.max(), 1)], pieces.taken)[heard]) ** 2
    kurtosis[heard] = _kurtosis(powers)
    starts[heard], stops[heard] = extents(pieces, rows, powers, sinr[heard])
    duty[heard] = (stops - starts)[heard] / pieces.lengths[rows]
    return Sources(
        pieces.covariances, weights, sinr, kurtosis, ripple, is_mixture, starts, stops, duty
    )


def _unmixed(pieces: Pieces, rows: IndexArray, axes: ComplexArray) -> Unmixed:
    """On the axes (P, K, M) the noise is the identity."""
    parts = Components(pieces, rows, axes)
    transmitters, groups = parts.groups()
    leads = groups.argmax(axis=-1) == np.arange(groups.shape[-1])
    weights, sharp, ripple = parts.weights.copy(), parts.sharp, parts.ripple
    if (some := ~leads.all(axis=1)).any():
        shared = np.nonzero(leads & (groups.sum(axis=-1) > 1))
        weights[shared] = _beams_for_groups(parts, shared[0], groups[shared])
        on_antennas = (weights * leads[..., None]) @ parts.to_antennas
        is_whole = groups & (ripple < CONSTANT)[:, None]  # such a member needs no others
        best = (is_whole * parts.strengths[:, None]).argmax(axis=-1)[..., None]
        whole = np.take_along_axis(sharp, best, axis=1) * leads[..., None]
        on_antennas = np.where(is_whole.any(axis=-1, keepdims=True), whole, on_antennas)
        sharp[some], ripple[some] = sharpened(pieces, rows[some], on_antennas[some])
    sinr = np.maximum(parts.sinr(weights, groups), _LEAST_SINR) * leads
    is_mixture = (groups != transmitters).any(axis=-1) & leads

    is_tangled = (groups.sum(axis=-1) > 2).any(axis=1) & (pieces.n_distinct[rows] >= _FOR_SILENCES)
    for row in np.flatnonzero(is_tangled & ((ripple > CONSTANT) | ~leads).all(axis=1)):
        beams, ratios = by_silences(parts.white[row])
        if count := len(beams):
            sinr[row], ripple[row], is_mixture[row] = 0, 1, False
            sharp[row, :count], sinr[row, :count] = beams @ parts.to_antennas[row], ratios
    return sharp, sinr, ripple, is_mixture


def _try_fewer(pieces: Pieces, rows: IndexArray, axes: ComplexArray, found: Unmixed) -> None:
    """A fade gives each source a faint second direction, which is no source and misleads ICA.

    So the strongest directions alone replace `found`, in place, if they give more whole sources.
    """
    for rank in range(2, (axes.shape[1] + 3) // 2):
        n_whole = ((found[2] < CONSTANT) & (found[1] > 0)).sum(axis=1)
        if len(poor := np.flatnonzero(n_whole < rank)):
            fewer = _unmixed(pieces, rows[poor], axes[poor, :rank])
            are_whole = ((fewer[2] < CONSTANT) & (fewer[1] > 0)).all(axis=1)
            for result, part in zip(found, fewer, strict=True):
                result[poor[are_whole]] = 0
                result[poor[are_whole], :rank] = part[are_whole]


def _beams_for_groups(parts: Components, rows: IndexArray, members: BoolArray) -> ComplexArray:
    """The weights of greatest SINR for all of a group's members together."""
    paths = parts.mixing[rows] * np.sqrt(parts.on_air[rows, None])
    others = (paths * ~members[:, None]) @ hermitian(paths)
    rest = Whitening(others + parts.noise[rows], floor=1e-12)
    strongest = rest.compare((paths * members[:, None]) @ hermitian(paths))[1][..., -1:]
    together = (hermitian(rest.whiten) @ strongest).swapaxes(1, 2)
    # The strongest path alone has no echo to distort it, which shows in a steady envelope.

    alone = parts.weights[rows, (parts.strengths[rows] * members).argmax(axis=1), None]
    options = np.concatenate([together, alone], axis=1)
    kurtosis = _kurtosis(abs(beams_of(options, parts.white[rows])) ** 2)
    is_cleaner = kurtosis[:, 1] < np.minimum(kurtosis[:, 0] - _CLEANER, STEADY_ENVELOPE)
    return options[np.arange(len(rows)), is_cleaner.astype(int)]


def _kurtosis(powers: FloatArray) -> FloatArray:
    return np.mean((powers / (powers.mean(axis=-1, keepdims=True) + 1e-30)) ** 2, axis=-1) - 2
