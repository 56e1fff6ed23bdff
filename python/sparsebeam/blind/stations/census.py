"""Finds the sources of windows whose noise is not known beforehand.

Eigenvalues count at most M - 1 sources, and miss those of equal power that fill every direction.
So what they leave as noise must also look like noise: Gaussian, steady and wide.
"""

from dataclasses import replace

import numpy as np

from ...maths.types import BoolArray, FloatArray, IndexArray, Samples
from ...subspace.count import split
from ...subspace.joint_diagonal import block_covariances, rotation
from ...subspace.whitening import Whitening
from ..separation.modulus import CONSTANT
from ..separation.pieces import Pieces, beams_of, covariance_of
from ..separation.sources import Sources
from ..separation.unmixing import separated
from .front_end import FrontEnd

_SURE = 5.0  # standard deviations
_LEAST_KURTOSIS = 0.2  # a receiver's flaws can give less
_LEAST_SHARED = 0.002  # of two directions' power: uneven noise can give less
_LAGS = (1, 2, 3)
_NARROWEST_NOISE = 0.85  # the correlation of neighbours in noise that fills a third of the band
_FEW_CHANNELS = 4  # on more, a source seldom hides in the last direction
_UNSEEN_NOISE = 0.05  # of the least eigenvalue: a guess, for when every direction holds a source
_RISEN = 4.0  # over the noise that was last seen: that is a source
_TRUSTED = 100  # windows for which it is, since the receiver's gain may have changed


def census(windows: Pieces, front_end: FrontEnd) -> tuple[Sources, BoolArray]:
    """The sources, and whether each one's SINR was measured."""
    size = len(windows.samples)
    rms = np.sqrt(front_end.noise_shape)
    principal = Whitening(windows.covariances / np.outer(rms, rms), floor=1e-12)
    white = beams_of((principal.whiten / rms).conj()[:, ::-1], windows.taken)
    taken = windows.n_distinct
    dependence = _dependence(white[:, -1])
    subspaces = [
        split(matrix, max(int(snapshots), 2 * size), rms)
        for matrix, snapshots in zip(windows.covariances, windows.lengths / dependence, strict=True)
    ]
    counts = np.array([subspace.count for subspace in subspaces], np.intp)
    counts = _with_hidden_sources(counts, white, taken / dependence)

    noise, is_known = np.array([subspace.noise for subspace in subspaces]), counts < size
    for row, subspace in enumerate(subspaces):
        least, earlier = principal.powers[row, 0], front_end.noise
        rise = 0 if earlier is None else least / np.mean(earlier / rms**2)
        front_end.noise_age += 1
        if rise > _RISEN and front_end.noise_age < _TRUSTED:
            counts[row] = size
        if counts[row] < size:
            noise[row] *= subspace.values[counts[row] :].mean()
            front_end.noise, front_end.noise_age = noise[row], 0
        elif earlier is None or rise < 2:
            noise[row] = rms**2 * least * _UNSEEN_NOISE
        else:
            noise[row], is_known[row] = earlier, True
    sources = separated(windows, np.eye(size, dtype=complex) / np.sqrt(noise)[..., None], counts)

    # Half of what disturbs a constant envelope shows as ripple, whatever the noise is.
    is_constant = sources.ripple < CONSTANT
    by_envelope = is_constant & (counts[:, None] > 1) & (sources.sinr > 0)
    sinr = np.where(by_envelope, 1 / (2 * sources.ripple + 1e-6), sources.sinr)
    # A Gaussian source and one direction of noise could as well be two such sources.
    front_end.was_quiet |= bool((counts < size - 1).any())
    is_plain = (abs(sources.kurtosis) < _LEAST_KURTOSIS) & (not front_end.was_quiet)
    is_measured = ((is_known[:, None] & ~is_plain) | is_constant) & ~sources.is_mixture
    return replace(sources, sinr=sinr).levelled(), is_measured


def _with_hidden_sources(counts: IndexArray, white: Samples, independent: FloatArray) -> IndexArray:
    """white is (P, M, n), the strongest direction first."""
    size = white.shape[1]
    shows = _is_modulated(white, independent) | _is_off_centre(white, independent)
    counts = np.maximum(counts, (shows * np.arange(1, size + 1)).max(axis=1))
    is_nearly_full = (counts == size - 1) | (size == 2)
    counts[is_nearly_full & _follows_the_others(white, independent)] = size
    # A mixture looks more like noise than its parts do.
    doubtful = np.flatnonzero(is_nearly_full & (counts < size))
    if 1 < size <= _FEW_CHANNELS and len(doubtful):
        mixed = white[doubtful]
        mixed = beams_of(Whitening(covariance_of(mixed)).whiten.conj(), mixed)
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


def _follows_the_others(white: Samples, independent: FloatArray) -> BoolArray:
    """Whether the last direction is correlated with another at some lag, as noise is not."""
    last, others = white[:, -1:], white[:, :-1].conj().swapaxes(1, 2)
    products = [last[..., lag:] @ others[:, :-lag] for lag in _LAGS]
    products += [last[..., :-lag] @ others[:, lag:] for lag in _LAGS]
    shared = np.mean(abs(np.array(products) / white.shape[-1]) ** 2, axis=0)
    return shared.max(axis=(1, 2), initial=0) > _LEAST_SHARED + _SURE**2 / 4 / independent


def _dependence(noise: Samples) -> FloatArray:
    """How many samples count as one, at most 4: what is narrower than that is not noise."""
    return np.minimum(1 + 2 * sum(abs(_correlation(noise, lag)) ** 2 for lag in _LAGS), 4)


def _correlation(samples: Samples, lag: int) -> Samples:
    products = np.mean(samples[..., lag:] * samples[..., :-lag].conj(), axis=-1)
    return products / (np.mean(abs(samples) ** 2, axis=-1) + 1e-30)
