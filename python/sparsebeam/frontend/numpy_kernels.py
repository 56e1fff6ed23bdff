"""A plain NumPy version of the Tuner's C++ kernel, with the same signature."""

import numpy as np
from numpy.typing import NDArray

from ..maths.types import Channels, Samples


def tune(
    kept: Samples,
    channels: Channels,
    start: int,
    stop: int,
    oscillator: Samples,
    taps: NDArray[np.float32],
    decimation: int,
) -> tuple[Samples, Samples]:
    """Mix the new samples, join them to those kept, and filter. Returns the outputs, and what to
    keep for the next call. The taps have one entry for each I and each Q."""
    mixed = np.hstack([kept, [channel[start:stop] * oscillator for channel in channels]])
    length = len(taps) // 2
    firsts = np.arange(0, mixed.shape[1] - length + 1, decimation)
    outputs = mixed[:, firsts[:, None] + np.arange(length)] @ taps[::2]
    return outputs, mixed[:, len(firsts) * decimation :]
