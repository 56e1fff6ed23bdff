"""Sharpens the bearings of several sources, by fitting the channel errors that they all share.

See Viberg and Swindlehurst, "A Bayesian Approach to Auto-Calibration for Parametric Array Signal
Processing". What looks like a turn of the whole array cannot be found this way, and remains.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from .paths import Paths

_PHASE_ERROR, _GAIN_ERROR = 0.1, 0.1  # rms, as expected before any data
_MOST_CHANNELS = 64  # more average their errors out
_LEAST_SHRINKAGE = 5  # of the misfit. Echoes differ from source to source, and give less
_STEPS = 3


def with_shared_errors(paths: Paths) -> Paths:
    """The same paths, unless one complex gain a channel explains most of their misfit."""
    subspace, manifold = paths.subspace, paths.manifold
    size, count = paths.waves.shape
    floor = subspace.sampling_errors
    if not 1 < count == subspace.count < size - 1 or size > _MOST_CHANNELS:
        return paths
    if (paths.misfits < _LEAST_SHRINKAGE * floor).all() or paths.misfits.max() > 0.1:
        return paths
    spare = subspace.vectors[:, count:].conj().T
    variances = floor / (size - count) @ abs(subspace.signal.conj().T @ paths.waves) ** 2
    prior = np.sqrt(0.5) / np.repeat([_GAIN_ERROR, _PHASE_ERROR], size)

    fitted, logs, misfits = paths, np.zeros(size, complex), []
    for _ in range(_STEPS):
        # (sources, spare, M): how each channel makes each wave stray outside the subspace.
        strays = spare * (fitted.waves.T * np.exp(logs) / np.sqrt(variances)[:, None])[:, None]
        tangents = manifold.tangents(fitted.directions)
        by_angle = block_diag(
            *(strays @ (2j * np.pi * manifold.positions @ tangents.swapaxes(1, 2)))
        )
        by_gain = np.vstack(list(strays))
        slopes, residual = np.hstack([by_gain, 1j * by_gain, by_angle]), by_gain.sum(axis=1)
        misfits.append(np.linalg.norm(residual) ** 2)
        rows = np.vstack(
            [slopes.real, slopes.imag, prior[:, None] * np.eye(2 * size, len(slopes.T))]
        )
        misses = np.concatenate([residual.real, residual.imag, prior * np.r_[logs.real, logs.imag]])
        gain, phase, turns = np.split(np.linalg.lstsq(rows, -misses, 1e-10)[0], [size, 2 * size])
        logs = logs + gain + 1j * phase
        moves = (turns.reshape(count, -1, 1) * tangents).sum(axis=1)
        fitted = replace(fitted, directions=manifold.nearest(fitted.directions + moves))
    is_better = misfits[-1] * _LEAST_SHRINKAGE < misfits[0] and abs(logs).max() < 1
    return fitted if is_better and fitted.distinctness > paths.distinctness / 4 else paths
