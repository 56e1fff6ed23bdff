"""A plain NumPy twin of each C++ kernel that runs on samples, with the same signature."""

import numpy as np
from numpy.typing import NDArray

from ..maths.types import Channels, ComplexArray, Samples


def accumulate(
    channels: Channels,
    start: int,
    stop: int,
    clip_level: float,
    products: ComplexArray,
    sums: ComplexArray,
    peak: NDArray[np.float32],
    at_peak: NDArray[np.int64],
) -> None:
    """Add samples start..stop to the running totals, in place."""
    x = np.array([channel[start:stop] for channel in channels], dtype=np.complex128)
    products += x @ x.conj().T
    sums += x.sum(axis=1)
    sizes = abs(x.view(np.float64))
    highest = np.minimum(sizes.max(axis=1, initial=0), np.float32(clip_level))
    at_peak[highest > peak] = 0
    peak[:] = np.maximum(peak, highest)
    at_peak += (sizes >= peak[:, None]).sum(axis=1)


def weighted_sum(
    channels: Channels, start: int, stop: int, weights: ComplexArray, out: Samples
) -> int:
    """out = wᴴx over start..stop, with zero for NaN or Inf. Returns how many were zeroed."""
    out[:] = 0
    with np.errstate(invalid="ignore", over="ignore"):
        for m in np.flatnonzero(weights):
            out += np.complex64(weights[m].conjugate()) * channels[m][start:stop]
    bad = ~np.isfinite(out)
    out[bad] = 0
    return int(bad.sum())
