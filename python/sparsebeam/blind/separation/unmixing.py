"""From the samples of each piece to a beam of greatest SINR on each of its sources.

The model is x = As + n. Dividing out the noise leaves the sources in the strongest eigenvectors,
and ICA finds A there. Components that are one transmitter, or that ICA cannot tell apart, share
one beam.
"""

import numpy as np

from ...maths.types import BoolArray, ComplexArray, FloatArray, IndexArray, Samples
from ...subspace.ica import MOST_DIMENSIONS
from ...subspace.joint_diagonal import block_covariances, refined_by_timing, rotation
from ...subspace.whitening import Whitening, hermitian
from .echoes import are_echoes
from .extent import extents
from .modulus import STEADY_ENVELOPE, sharpened
from .pieces import Pieces, beams_of
from .sources import Sources

_DISTINCT = 5.0  # a contrast that two like Gaussian sources seldom reach
_CLEANER = 0.15  # the fall in kurtosis for which one path is preferred to the sum of all
_LEAST_SINR = 1e-3


def separated(pieces: Pieces, whiten: ComplexArray, counts: IndexArray) -> Sources:
    """whiten (P, M, M) makes the noise the identity, and counts (P,) directions stand above it."""
    count, size = len(pieces), len(pieces.samples)
    places = min(size, MOST_DIMENSIONS)
    values, vectors = np.linalg.eigh(whiten @ pieces.covariances @ hermitian(whiten))
    axes = (hermitian(whiten) @ vectors[..., ::-1]).swapaxes(1, 2)  # weights, the strongest first

    weights, sinr = np.zeros((count, places, size), complex), np.zeros((count, places))
    is_mixture = np.zeros((count, places), bool)
    weights[:, 0], sinr[:, 0] = (
        axes[:, 0],
        np.maximum(values[:, -1] - 1, _LEAST_SINR) * (counts > 0),
    )
    counts = np.minimum(counts, places)
    for rank in np.unique(counts[counts > 1]):
        rows = np.flatnonzero(counts == rank)
        found = _unmixed(pieces, rows, axes[rows, :rank])
        weights[rows, :rank], sinr[rows, :rank], is_mixture[rows, :rank] = found
    weights[sinr == 0] = 0

    kurtosis, duty = np.zeros_like(sinr), np.ones_like(sinr)
    starts, stops = np.zeros((2, count, places), np.intp)
    heard = rows, _ = np.nonzero(sinr)
    powers = abs(beams_of(weights[:, : max(counts.max(), 1)], pieces.taken)[heard]) ** 2
    kurtosis[heard] = _kurtosis(powers)
    starts[heard], stops[heard] = extents(pieces, rows, powers, sinr[heard])
    duty[heard] = (stops - starts)[heard] / pieces.lengths[rows]
    return Sources(pieces.covariances, weights, sinr, kurtosis, is_mixture, starts, stops, duty)


def _unmixed(
    pieces: Pieces, rows: IndexArray, axes: ComplexArray
) -> tuple[ComplexArray, FloatArray, BoolArray]:
    """Weights, SINR and is_mixture, within axes (P, K, M) on which the noise is the identity."""
    reduced = beams_of(axes, pieces.taken[rows])
    whitening = Whitening((reduced @ hermitian(reduced)).astype(complex) / reduced.shape[-1])
    white = whitening.whiten.astype(np.complex64) @ reduced
    to_antennas = whitening.whiten.conj() @ axes
    noise_share = np.minimum(1 / whitening.powers, 0.95)
    noise = noise_share[..., None] * np.eye(axes.shape[1])

    blocks = block_covariances(white)
    directions, contrast = rotation(white, blocks)
    mixing = np.sqrt(1 - noise_share)[..., None] * directions  # so that AAᴴ + noise = I
    mixing, powers, differ_in_timing = refined_by_timing(mixing, blocks, noise)
    unmixing = np.linalg.inv(mixing)
    passed = unmixing @ noise @ hermitian(unmixing)
    echoes = are_echoes(pieces, rows, unmixing.conj() @ to_antennas, passed)
    transmitters = _joined(echoes)
    groups = _joined(echoes | ((contrast < _DISTINCT) & ~differ_in_timing))

    # A source is nulled as deeply as it needs while it is on.
    mean, on_air = powers.mean(axis=1), (powers**2).sum(axis=1) / powers.sum(axis=1)
    heard = (mixing * on_air[:, None]) @ hermitian(mixing) + noise
    weights = np.linalg.solve(heard, mixing).swapaxes(1, 2)
    leads = _share_beams(weights, groups, mixing * np.sqrt(on_air[:, None]), noise, white)

    through = abs(weights.conj() @ mixing) ** 2 * mean[:, None]
    signal = (through * groups).sum(axis=-1)
    rest = (through * ~groups).sum(axis=-1) + (abs(weights) ** 2 * noise_share[:, None]).sum(-1)
    # Each signature is off by about one part in the samples.
    leak = (~groups).sum(axis=-1) / (2 * np.minimum(pieces.lengths[rows, None], white.shape[-1]))
    sinr = np.maximum(signal / (rest + leak * signal), _LEAST_SINR) * leads
    return weights @ to_antennas, sinr, (groups != transmitters).any(axis=-1) & leads


def _share_beams(
    weights: ComplexArray,
    groups: BoolArray,
    mixing: ComplexArray,
    noise: ComplexArray,
    white: Samples,
) -> BoolArray:
    """Gives the first of each group the beam for all of it, in place. Returns which are first."""
    leads = groups.argmax(axis=-1) == np.arange(groups.shape[-1])
    rows, places = np.nonzero(leads & (groups.sum(axis=-1) > 1))
    if not len(rows):
        return leads
    members, paths = groups[rows, places], mixing[rows]
    rest = Whitening((paths * ~members[:, None]) @ hermitian(paths) + noise[rows], floor=1e-12)
    strongest = rest.compare((paths * members[:, None]) @ hermitian(paths))[1][..., -1:]
    together = (hermitian(rest.whiten) @ strongest).swapaxes(1, 2)
    # One path alone has no echo to distort it, which shows in a signal with a steady envelope.
    options = np.concatenate([together, weights[rows]], axis=1)
    kurtosis = _kurtosis(abs(beams_of(options, white[rows])) ** 2)
    is_option = members & (kurtosis[:, 1:] < STEADY_ENVELOPE)
    kurtosis[:, 1:] = np.where(is_option, kurtosis[:, 1:] + _CLEANER, np.inf)
    weights[rows, places] = options[np.arange(len(rows)), kurtosis.argmin(axis=1)]
    return leads


def with_steady_envelopes(pieces: Pieces, sources: Sources) -> FloatArray:
    """Sharpens such sources' weights in place. Returns each envelope's ripple, or Inf."""
    ripple = np.full(sources.sinr.shape, np.inf)
    steady = rows, _ = np.nonzero(sources.kurtosis < STEADY_ENVELOPE)
    if len(rows):
        samples = pieces.samples.take(pieces.positions[rows], axis=1).swapaxes(0, 1)
        independent = np.minimum(pieces.lengths[rows], samples.shape[-1]).astype(float)
        sources.weights[steady], ripple[steady] = sharpened(
            samples, sources.weights[steady], independent
        )
    return ripple


def _joined(pairs: BoolArray) -> BoolArray:
    """(P, K, K): which are linked, directly or through others."""
    linked = pairs | pairs.swapaxes(1, 2) | np.eye(pairs.shape[-1], dtype=bool)
    for _ in range((pairs.shape[-1] - 2).bit_length()):
        linked = linked @ linked
    return linked


def _kurtosis(powers: FloatArray) -> FloatArray:
    return np.mean((powers / (powers.mean(axis=-1, keepdims=True) + 1e-30)) ** 2, axis=-1) - 2
