"""The receivers' noise under a band that may be full of signals.

A band's smaller eigenvalues are noise even where a signal sits, so no quiet band is needed.
"""

import numpy as np
from scipy.ndimage import grey_opening, median_filter

from ..maths.types import ComplexArray, FloatArray
from ..subspace.count import count_sources, noise_floor
from ..subspace.whitening import rounded_up

_STEPS = 3
_DYNAMIC_RANGE = 1e-9  # stands in for the noise of a simulation that has none


def receiver_noise(matrices: ComplexArray, snapshots: float) -> FloatArray:
    """(bands, M): each channel's level times one shape, flat but for wide humps of noise."""
    size = matrices.shape[-1]
    least = _DYNAMIC_RANGE * np.einsum("bii->bi", matrices).real.max(axis=0)
    matrices = rounded_up(matrices) + np.diag(least + 1e-300)
    levels = np.median(1 / np.einsum("bii->bi", np.linalg.inv(matrices)).real, axis=0)
    for step in range(_STEPS + 1):
        values, vectors = np.linalg.eigh(matrices / np.sqrt(np.outer(levels, levels)))
        values, vectors = values[:, ::-1], vectors[..., ::-1]
        # Unequal noise must not pass for a source while it is being measured.
        counts = count_sources(values, min(snapshots, 16 * size))
        floor = noise_floor(values, counts)
        if step < _STEPS:
            shares = abs(vectors) ** 2 * (np.arange(size) >= counts[:, None])[:, None]
            own = (shares * values[:, None]).sum(axis=2) / (shares.sum(axis=2) + 1e-30)
            levels = levels * np.median(own / floor[:, None], axis=0).clip(0.25, 4)
    # Signals that fade or overlap raise every eigenvalue, but only here and there.
    shape = grey_opening(median_filter(floor, 9), len(floor) // 4 | 1)
    return np.maximum(shape, np.median(shape))[:, None] * levels
