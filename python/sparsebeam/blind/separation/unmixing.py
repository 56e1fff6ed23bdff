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
from .echoes import filtered_coherence
from .extent import extents
from .modulus import CONSTANT, sharpened
from .pieces import Pieces, beams_of, covariance_of
from .silences import by_silences
from .sources import Sources, coherence

STEADY_ENVELOPE = -0.3  # a kurtosis that FM, PSK and QAM lie below

_DISTINCT = 5.0  # a contrast that two like Gaussian sources seldom reach
# The coherence of one transmitter's paths. Short bursts, and stations that send the same preamble,
# come near the first by chance. The second allows for noise that was not seen.
_ECHO, _NOISY_ECHO = 0.55, 0.25
_SAME_DIRECTION = 0.93  # the coherence of two signatures
_DEGREES_OF_FREEDOM = 30  # of the contrast
_CLEANER = 0.15  # the fall in kurtosis for which one path is preferred to the sum of all
_FOR_SILENCES = 1024  # samples
_LEAST_SINR = 1e-3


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
    if pieces.is_steady and len(rows := np.flatnonzero(counts == 1)):
        weights[rows, :1], ripple[rows, :1] = _sharpened(pieces, rows, weights[rows, :1])
    for rank in np.unique(counts[counts > 1]):
        rows = np.flatnonzero(counts == rank)
        found = _unmixed(pieces, rows, axes[rows, :rank])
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


def _unmixed(
    pieces: Pieces, rows: IndexArray, axes: ComplexArray
) -> tuple[ComplexArray, FloatArray, FloatArray, BoolArray]:
    """Weights, SINR, ripple and is_mixture. On the axes (P, K, M) the noise is the identity."""
    reduced = beams_of(axes, pieces.taken[rows])
    whitening = Whitening(covariance_of(reduced))
    white = whitening.whiten.astype(np.complex64) @ reduced
    to_antennas = whitening.whiten.conj() @ axes
    noise_share = np.minimum(1 / whitening.powers, 0.95)
    noise = noise_share[..., None] * np.eye(axes.shape[1])

    blocks = block_covariances(white)
    directions, contrast = rotation(white, blocks)
    mixing = np.sqrt(1 - noise_share)[..., None] * directions  # so that AAᴴ + noise = I
    mixing, powers, differ_in_timing = refined_by_timing(mixing, blocks, noise)
    # A source is nulled as deeply as it needs while it is on.
    mean, on_air = powers.mean(axis=1), (powers**2).sum(axis=1) / powers.sum(axis=1)
    heard = (mixing * on_air[:, None]) @ hermitian(mixing) + noise
    weights = np.linalg.solve(heard, mixing).swapaxes(1, 2)
    sharp, ripple = weights @ to_antennas, np.ones(mean.shape)
    if pieces.is_steady:
        sharp, ripple = _sharpened(pieces, rows, sharp)
    is_constant = ripple < CONSTANT

    unmixing = np.linalg.inv(mixing)
    passed = unmixing @ noise @ hermitian(unmixing)
    apart = unmixing.conj() @ to_antennas
    # Stations on one carrier are not independent, and then only their envelopes part them well.
    by_envelope = is_constant.all(axis=1)
    apart[by_envelope], passed[by_envelope] = sharp[by_envelope], 0
    least = np.where(by_envelope | (not pieces.is_steady), _ECHO, _NOISY_ECHO)
    echoes = filtered_coherence(pieces, rows, apart, passed) > least[:, None, None]
    differ = (
        (contrast > _DISTINCT) | differ_in_timing | is_constant[:, None] | is_constant[..., None]
    )
    signatures = (whitening.colour @ mixing).swapaxes(1, 2)
    if pieces.is_steady:  # a slight delay between channels, whose trace is lost in the noise
        is_near = coherence(signatures[:, None], signatures[:, :, None]) > _SAME_DIRECTION
        echoes |= is_near & ~by_envelope[:, None, None] & ~differ_in_timing
    transmitters, groups = _joined(echoes), _joined(echoes | ~differ)
    strengths = on_air * (abs(signatures) ** 2).sum(axis=-1)
    leads = _share_beams(
        weights, groups, strengths, mixing * np.sqrt(on_air[:, None]), noise, white
    )
    if pieces.is_steady and (some := ~leads.all(axis=1)).any():
        shared = (weights * leads[..., None] @ to_antennas)[some]
        sharp[some], ripple[some] = _sharpened(pieces, rows[some], shared)
    elif not pieces.is_steady:
        sharp = weights @ to_antennas

    through = abs(weights.conj() @ mixing) ** 2 * mean[:, None]
    signal = (through * groups).sum(axis=-1)
    rest = (through * ~groups).sum(axis=-1) + (abs(weights) ** 2 * noise_share[:, None]).sum(-1)
    # A signature is off by about one part in the samples, or more where the contrast is poor.
    errors = np.where(differ_in_timing, 0, 1 / (_DEGREES_OF_FREEDOM * np.maximum(contrast, 1)))
    leak = (np.maximum(errors, 0.5 / pieces.n_distinct[rows, None, None]) * ~groups).sum(axis=-1)
    sinr = np.maximum(signal / (rest + leak * signal), _LEAST_SINR) * leads
    is_mixture = (groups != transmitters).any(axis=-1) & leads

    is_tangled = (groups.sum(axis=-1) > 2).any(axis=1) & (pieces.n_distinct[rows] >= _FOR_SILENCES)
    for row in np.flatnonzero(is_tangled & ~is_constant.any(axis=1)):
        beams, ratios = by_silences(white[row])
        if count := len(beams):
            sinr[row], ripple[row], is_mixture[row] = 0, 1, False
            sharp[row, :count], sinr[row, :count] = beams @ to_antennas[row], ratios
    return sharp, sinr, ripple, is_mixture


def _share_beams(
    weights: ComplexArray,
    groups: BoolArray,
    strengths: FloatArray,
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
    # The strongest path alone has no echo to distort it, which shows in a steady envelope.
    alone = weights[rows, (strengths[rows] * members).argmax(axis=1), None]
    options = np.concatenate([together, alone], axis=1)
    kurtosis = _kurtosis(abs(beams_of(options, white[rows])) ** 2)
    is_cleaner = kurtosis[:, 1] < np.minimum(kurtosis[:, 0] - _CLEANER, STEADY_ENVELOPE)
    weights[rows, places] = options[np.arange(len(rows)), is_cleaner.astype(int)]
    return leads


def _sharpened(
    pieces: Pieces, rows: IndexArray, weights: ComplexArray
) -> tuple[ComplexArray, FloatArray]:
    return sharpened(pieces.with_mean[rows], weights, pieces.n_distinct[rows].astype(float))


def _joined(pairs: BoolArray) -> BoolArray:
    """(P, K, K): which are linked, directly or through others."""
    linked = pairs | pairs.swapaxes(1, 2) | np.eye(pairs.shape[-1], dtype=bool)
    for _ in range((pairs.shape[-1] - 2).bit_length()):
        linked = linked @ linked
    return linked


def _kurtosis(powers: FloatArray) -> FloatArray:
    return np.mean((powers / (powers.mean(axis=-1, keepdims=True) + 1e-30)) ** 2, axis=-1) - 2
