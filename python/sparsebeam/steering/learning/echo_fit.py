"""A source's signature in every band, where late echoes turn it far from the stated vector.

In each band a source has its own eigenvector: its signature, less its part along the stronger
sources. The wanted one is that which holds most of what the stronger ones leave of the stated
vector. One band's agreement could be chance, so all of them decide its level together.
"""

from dataclasses import dataclass

import numpy as np

from ...maths.types import BoolArray, ComplexArray, FloatArray

_ABOVE_NOISE = 3.0  # an eigenvalue over the noise floor. A weaker source is not cancelled
_TELLING = 0.25  # the share of the bands that decide
_UNLIKELY = 0.25  # the chance of so good a match, above which a source is not the wanted one
_SURE = 0.1  # the misfit up to which the stated vector tells the beam enough
_ODDS = 10.0  # by which one source must match better than another, for the choice to be sure
_ANOTHER = 8.0  # the ratio of levels that shows two sources
_FADED = 0.1  # of its usual match; a band below it is turned down, or its noise would dominate


@dataclass(frozen=True, eq=False)
class EchoFit:
    vectors: ComplexArray  # (bands, M)
    powers: FloatArray  # (bands,)
    is_heard: BoolArray  # (bands,)
    leak: float  # the interference that the vectors' errors let through, over the signal
    snr: float  # in the whole array's beam, without that leak
    is_sure: bool


def fit_echoes(
    matrices: ComplexArray, guides: ComplexArray, noise: float, snapshots: float
) -> EchoFit | None:
    """None if no source matches guides (bands, M). Every channel's noise must be `noise`."""
    values, axes = np.linalg.eigh(matrices)
    values, axes = np.maximum(values[:, ::-1], 1e-13 * values.max()), axes[:, :, ::-1]
    coordinates = (guides[:, None] @ axes.conj())[:, 0]
    shares = abs(coordinates) ** 2 / (abs(guides) ** 2).sum(axis=1, keepdims=True)
    left = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
    matches = shares / (left + 1e-30)
    is_source = values > _ABOVE_NOISE * noise
    if not (found := _wanted_level(values, matches, is_source)):
        return None
    level, match, is_sure = found

    may_be = is_source & (values < _ANOTHER * level) & (matches > match / 3)
    may_be[:, -1] &= values[:, -1] > level / _ANOTHER  # the last matches whatever is left
    is_heard, own = may_be.any(axis=1), may_be.argmax(axis=1)[:, None]
    if not is_heard.any():
        return None
    own_level, own_share = (np.take_along_axis(each, own, axis=1) for each in (values, shares))
    ratios = values / own_level
    # What the guide has along weaker directions is mostly its error, and would cancel the source.
    kept = np.minimum(ratios, 1) ** 2 * is_source
    usual = np.median(own_share[is_heard])
    # The direct path keeps a gain of 1, so phase and gain go on from band to band.
    scales = np.maximum(_FADED * usual / (own_share + 1e-30), 1) / (
        (shares * kept).sum(axis=1, keepdims=True) + 1e-9
    )
    coordinates = coordinates * np.where(is_heard[:, None], kept * scales, 1)
    forms = (abs(coordinates) ** 2 / values).sum(axis=1)
    noise_shares = (abs(coordinates) ** 2 * noise / values**2).sum(axis=1) / forms
    powers = np.maximum(1 - noise_shares, 0) / forms * is_heard

    # The guide's error along another source cannot be seen, but is like that along the noise.
    others = is_source & (np.arange(values.shape[1]) != own)
    n_below = np.maximum(values.shape[1] - 1 - own, 1)
    error = np.median(((np.take_along_axis(left, own, axis=1) - own_share) / n_below)[is_heard])
    mixing = np.minimum(ratios, 1 / ratios) * error / np.maximum(own_share, _FADED * usual)
    leak = float(((mixing + 1 / snapshots) * others).sum(axis=1) @ powers / (powers.sum() + 1e-300))
    snr = float(np.median((1 / noise_shares - 1)[is_heard]))
    return EchoFit((axes @ coordinates[..., None])[..., 0], powers, is_heard, leak, snr, is_sure)


def _wanted_level(
    values: FloatArray, matches: FloatArray, is_source: BoolArray
) -> tuple[float, float, bool] | None:
    """The wanted source's usual eigenvalue and match, and whether those leave no doubt."""
    n_bands, size = values.shape
    found = []
    for rank in range(size - 1):
        bands = np.flatnonzero(is_source[:, rank])
        if len(bands) < 3:
            break
        best = bands[np.argsort(-matches[bands, rank])[: max(round(_TELLING * n_bands), 3)]]
        level = float(np.median(values[best, rank]))
        alike = bands[abs(np.log(values[bands, rank] / level)) < np.log(_ANOTHER) / 2]
        match = float(np.median(matches[np.union1d(alike, best[:1]), rank]))
        found.append((max(1 - match, 1e-3) ** (size - 1 - rank), level, match))
    # On two antennas the weaker direction may be the signal, and cannot be tested.
    unlikely = _UNLIKELY if size > 2 else _UNLIKELY / _ODDS
    if not (found := sorted(each for each in found if each[0] < unlikely)):
        return None
    rivals = [each for each in found if each[0] < _ODDS * found[0][0]]
    # Of sources that match about as well, the weaker is taken: a jammer is seldom the weaker.
    _, level, match = min(rivals, key=lambda each: each[1])
    is_alone = all(other < _ANOTHER * level for _, other, _ in found)
    return level, match, is_alone and match > 1 - _SURE
