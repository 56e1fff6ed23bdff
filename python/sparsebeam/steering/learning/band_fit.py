"""Every sub-band's signature at once, from vectors that are already nearly right."""

from dataclasses import dataclass

import numpy as np

from ...maths.types import BoolArray, ComplexArray, FloatArray
from ...subspace.count import count_sources, noise_floor

_OWN_SHARE = 0.4  # of what the stronger eigenvectors leave of a vector, that its own one holds


@dataclass(frozen=True, eq=False)
class BandFit:
    vectors: ComplexArray  # (bands, beams, M)
    powers: FloatArray  # (bands, beams)
    is_heard: BoolArray  # (bands, beams)
    noise: float  # in a typical band
    n_sources: float  # in a typical band that hears a wanted one


def fit_bands(
    matrices: ComplexArray, guides: ComplexArray, widest: FloatArray, snapshots: float
) -> BandFit:
    """Each guide (bands, beams, M), rid of its part where that band hears no source as strong.

    The channels' noise must be equal. A guide with more than widest (beams,) of its power outside
    the sources is not heard in that band, and stays as it is.
    """
    values, axes = np.linalg.eigh(matrices)
    values = np.maximum(values[:, None, ::-1], 1e-13 * values.max())
    axes, size = axes[:, :, ::-1], guides.shape[-1]
    count = count_sources(values, snapshots)
    is_source, n_noise = np.arange(size) < count[..., None], size - count[..., None]
    noise = noise_floor(values, count)[..., None]

    coordinates = guides @ axes.conj()
    lengths = (abs(guides) ** 2).sum(axis=2, keepdims=True)
    shares = abs(coordinates) ** 2 / lengths
    outside = (shares * ~is_source).sum(axis=2, keepdims=True)
    left = np.cumsum(shares[..., ::-1], axis=2)[..., ::-1]
    is_own = is_source & (shares > _OWN_SHARE * left)
    # Among sources of like power, no one eigenvector is its own: take the weakest's level.
    last = np.maximum(size - n_noise - 1, 0)
    own = np.where(is_own.any(axis=2, keepdims=True), is_own.argmax(axis=2)[..., None], last)
    level = np.take_along_axis(np.broadcast_to(values, shares.shape), own, axis=2)
    # A source at p times its power turns its eigenvector by about p times their overlap.
    turns = 2 / size * (values / np.maximum(level - values, 1e-9 * level)) ** 2
    kept = is_source * turns / (turns + outside / n_noise + 1e-12)

    is_heard = outside < widest[:, None]
    # The direct path keeps a gain of 1 in every band, so the signal is not coloured.
    along = (shares * kept).sum(axis=2, keepdims=True)
    coordinates = coordinates * np.where(is_heard, kept / np.maximum(along, 1e-9), 1)
    forms = (abs(coordinates) ** 2 / values).sum(axis=2)
    noise_shares = (abs(coordinates) ** 2 * noise / values**2).sum(axis=2) / forms
    n_sources = (size - n_noise[:, 0, 0])[is_heard.any(axis=(1, 2))]
    return BandFit(
        coordinates @ axes.swapaxes(1, 2),
        np.maximum(1 - noise_shares, 0) / forms * is_heard[..., 0],
        is_heard[..., 0],
        float(np.median(noise)),
        float(np.median(n_sources)) if len(n_sources) else 1.0,
    )
