"""Finds the sources of windows whose noise is not known beforehand.

Eigenvalues count at most M - 1 sources, and miss those of equal power that fill every direction.
So what they leave as noise must also look like noise: Gaussian, steady and wide.
"""

from dataclasses import replace

import numpy as np

from ...maths.types import BoolArray, FloatArray, IndexArray, Samples
from ...subspace.count import split
from ...subspace.joint_diagonal import block_covariances, rotation
from ...subspace.whitening import Whitening, hermitian
from ..separation.pieces import Pieces, beams_of
from ..separation.sources import Sources
from ..separation.unmixing import separated, with_steady_envelopes
from .front_end import FrontEnd

_SURE = 5.0  # standard deviations
_LEAST_KURTOSIS = 0.2  # a receiver's flaws can give less
_NARROWEST_NOISE = 0.85  # the correlation of neighbours in noise that fills a third of the band
_FEW_CHANNELS = 4  # on more, a source seldom hides in the last direction
_UNSEEN_NOISE = 0.05  # of the least eigenvalue: a guess, for when every direction holds a source
_CONSTANT_ENVELOPE = 0.05  # the ripple of FM or PSK at an SINR of 10 dB


def census(windows: Pieces, front_end: FrontEnd) -> tuple[Sources, BoolArray]:
    """The sources, and whether each one's SINR was measured."""
    size = len(windows.samples)
    rms = np.sqrt(front_end.noise_shape)
    principal = Whitening(windows.covariances / np.outer(rms, rms), floor=1e-12)
    white = beams_of((principal.whiten / rms).conj()[:, ::-1], windows.taken)
    taken = np.minimum(windows.lengths, white.shape[-1])
    dependence = _dependence(white[:, -1])
    subspaces = [
        split(matrix, max(int(snapshots), 2 * size), rms)
        for matrix, snapshots in zip(windows.covariances, windows.lengths / dependence, strict=True)
    ]
    counts = np.array([subspace.count for subspace in subspaces], np.intp)
    counts = _with_hidden_sources(counts, white, taken / dependence)

    noise, is_known = np.array([subspace.noise for subspace in subspaces]), counts < size
    for row, subspace in enumerate(subspaces):
        if counts[row] < size:
            noise[row] *= subspace.values[counts[row] :].mean()
            front_end.noise = noise[row]
        elif front_end.noise is None:
            noise[row] = rms**2 * principal.powers[row, 0] * _UNSEEN_NOISE
        else:
            most = principal.powers[row, 0] / np.mean(front_end.noise / rms**2) / 2
            noise[row], is_known[row] = front_end.noise * min(most, 1), most > 1
    sources = separated(windows, np.eye(size, dtype=complex) / np.sqrt(noise)[..., None], counts)

    # Half of what disturbs a constant envelope shows as ripple, whatever the noise is.
    ripple = with_steady_envelopes(windows, sources)
    is_constant = ripple < _CONSTANT_ENVELOPE
    by_envelope = is_constant & (counts[:, None] > 1)
    sinr = np.where(by_envelope, 1 / (2 * ripple + 1e-6), sources.sinr)
    is_measured = (is_known[:, None] | is_constant) & ~sources.is_mixture
    return replace(sources, sinr=sinr).levelled(), is_measured


def _with_hidden_sources(counts: IndexArray, white: Samples, independent: FloatArray) -> IndexArray:
    """white is (P, M, n), the strongest direction first."""
    size = white.shape[1]
    shows = _is_modulated(white, independent) | _is_off_centre(white, independent)
    counts = np.maximum(counts, (shows * np.arange(1, size + 1)).max(axis=1))
    # A mixture looks more like noise than its parts do.
    doubtful = np.flatnonzero((counts == size - 1) | ((counts < size) & (size == 2)))
    if 1 < size <= _FEW_CHANNELS and len(doubtful):
        mixed = white[doubtful]
        mixed = Whitening(mixed @ hermitian(mixed) / mixed.shape[-1]).whiten @ mixed
        parts = beams_of(rotation(mixed, block_covariances(mixed))[0].swapaxes(1, 2), mixed)
        counts[doubtful[_is_modulated(parts, independent[doubtful]).all(axis=1)]] = size
    return counts


def _is_modulated(white: Samples, independent: FloatArray) -> BoolArray:
    """Whether each has an envelope that Gaussian noise would not have."""
    powers = abs(white) ** 2
    kurtosis = np.mean(powers**2, axis=-1) / (np.mean(powers, axis=-1) ** 2 + 1e-30) - 2
    by_chance = _SURE * 2 / np.sqrt(independent)[:, None]
    # Chance gives a high kurtosis more readily than a low one.
    return np.maximum(-kurtosis, kurtosis / 2) > np.maximum(by_chance, _LEAST_KURTOSIS)


def _is_off_centre(white: Samples, independent: FloatArray) -> BoolArray:
    """Whether each has a spectrum that no receiver's filter would give its noise."""
    neighbours = _correlation(white, 1)
    # Nothing that passed the same filter can be wider than the noise.
    widest = np.minimum(abs(neighbours).min(axis=1, keepdims=True) + 0.2, _NARROWEST_NOISE)
    beyond = abs(neighbours - np.clip(neighbours.real, 0, widest))
    return beyond > 0.05 + _SURE * np.sqrt(
        (1 - abs(neighbours) ** 2).clip(0) / independent[:, None] / 2
    )


def _dependence(noise: Samples) -> FloatArray:
    """How many samples count as one, at most 4: what is narrower than that is not noise."""
    return np.minimum(1 + 2 * sum(abs(_correlation(noise, lag)) ** 2 for lag in (1, 2, 3)), 4)


def _correlation(samples: Samples, lag: int) -> Samples:
    products = np.mean(samples[..., lag:] * samples[..., :-lag].conj(), axis=-1)
    return products / (np.mean(abs(samples) ** 2, axis=-1) + 1e-30)
