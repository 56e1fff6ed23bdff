"""A stream of any length as short-time spectra, a block at a time."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..maths.stft import Stft
from ..maths.types import ComplexArray, FloatArray, Samples

FRAMES_IN_A_TILE = 16  # a tile is the unit of time in which a signal is on or off

_BAND_HZ = 1500.0  # resolves a voice channel, in tiles of about 5 ms
_FEWEST_BANDS, _USUAL_BANDS, _MOST_BANDS = 16, 1024, 4096
_MOST_CHANNELS = 64  # each band takes an eigendecomposition


def band_count(n_channels: int, n_samples: int, samp_rate: float | None) -> int | None:
    """None if the samples are too few, or the channels too many, for a covariance in each band."""
    wanted = np.clip(1.4 * samp_rate / _BAND_HZ, 256, _MOST_BANDS) if samp_rate else _USUAL_BANDS
    most = min(wanted, 2 * n_samples / max(64, 8 * n_channels), 2**20 / n_channels**2)
    return (
        2 ** int(np.log2(most)) if most >= _FEWEST_BANDS and n_channels <= _MOST_CHANNELS else None
    )


def tiles_of(chunks: Iterable[Samples], n_bands: int) -> Iterator[Samples]:
    """Blocks of shape (bands, M, tiles, frames in a tile). Frames with NaN or Inf are silent.

    A last part of a tile is left out.
    """
    stft, kept = Stft(n_bands), None
    for chunk in chunks:
        size = len(chunk)
        if kept is None:
            kept, waiting = np.empty((size, 0), np.complex64), np.empty((size, 0, n_bands), "F")
        chunk = np.ascontiguousarray(chunk, np.complex64)
        spectra, kept = stft.analyse(kept, chunk, 0, chunk.shape[1], range(size))
        spectra[:, ~np.isfinite(spectra[..., 0]).all(axis=0)] = 0
        spectra = np.concatenate([waiting, spectra], axis=1)
        whole = spectra.shape[1] - spectra.shape[1] % FRAMES_IN_A_TILE
        waiting = spectra[:, whole:]
        if whole:
            bands = np.ascontiguousarray(spectra[:, :whole].transpose(2, 0, 1))
            yield bands.reshape(n_bands, size, -1, FRAMES_IN_A_TILE)


def mean_covariances(blocks: Iterable[Samples]) -> tuple[ComplexArray, int]:
    """(bands, M, M), and how many frames each averages."""
    total, n_frames = np.zeros((), complex), 0
    for block in blocks:
        frames = block.reshape(*block.shape[:2], -1).astype(complex)
        total = total + frames @ frames.conj().swapaxes(1, 2)
        n_frames += int(frames[0].any(axis=0).sum())
    return total / max(n_frames, 1), n_frames


def frame_powers(tiles: Samples) -> FloatArray:
    """The mean over the last axis of |x|², without a copy."""
    parts = tiles.view(np.float32)
    return np.einsum("...n,...n->...", parts, parts) / tiles.shape[-1]
