"""A plain NumPy version of each C++ kernel of the wideband path, with the same signature."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..maths.types import Channels, ComplexArray, Samples


def cut_frames(
    kept: Samples,
    channels: Channels,
    start: int,
    stop: int,
    wanted: Sequence[int],
    taper: NDArray[np.float32],
) -> tuple[Samples, Samples]:
    """Half-overlapped frames of kept and the new samples, (wanted, frames, bands), and what every
    channel must keep for the next. The taper has one entry for each I and each Q."""
    joined, hop = np.hstack([kept, [channel[start:stop] for channel in channels]]), len(taper) // 4
    count = max(joined.shape[1] // hop - 1, 0)
    halves = joined[wanted, : (count + bool(count)) * hop].reshape(len(wanted), -1, hop)
    frames = np.concatenate([halves[:, :-1], halves[:, 1:]], axis=2)
    return frames * taper[::2], joined[:, count * hop :]


def add_band_products(spectra: Samples, products: ComplexArray) -> None:
    """Adds xxᴴ of each frame to the lower triangles of products, (bands, M, M)."""
    bands = np.ascontiguousarray(spectra.transpose(2, 0, 1), np.complex128)
    products += np.tril(bands @ bands.conj().swapaxes(1, 2))


def weigh_bands(spectra: Samples, gains: Samples) -> tuple[Samples, int]:
    """The beams, (beams, frames, bands), and how many frames were zeroed as too large or NaN."""
    with np.errstate(all="ignore"):
        beams = np.einsum("kmb,mfb->kfb", gains, spectra, order="C")
        bad = ~np.isfinite(beams.view(np.float32) ** 2).all(axis=2)
    beams[bad] = 0
    return beams, int(bad.sum())
