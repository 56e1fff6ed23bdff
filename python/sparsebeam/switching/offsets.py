"""The receivers' own DC, which no switch pattern changes. It is subtracted, and costs no null."""

from collections.abc import Mapping

import numpy as np

from ..maths.mvdr import inner
from ..maths.types import ComplexArray, Samples
from ..subspace.covariance import Covariance
from .settings import SwitchSettings
from .sounding import Pattern

_HARMLESS = 0.02  # the most that DC may be of any beam's output and still be ignored
_COMMON = 0.7  # the share of the dwells' means that they must have in common
_LIKE_WANTED = 0.9  # a squared cosine
_LOADING = 1e-6


def receiver_offsets(
    dwells: Mapping[Pattern, Covariance], wanted: ComplexArray, response: ComplexArray
) -> ComplexArray | None:
    """(L,), or None if there is no DC to speak of or it may be on the air.

    A transmitter at 0 Hz changes with the antennas, unless it reaches them all in one phase. Then
    it must not be one of wanted, (beams, M). response is the receivers' gains.
    """
    sound = {p: dwell for p, dwell in dwells.items() if np.isfinite(dwell.matrices).all()}
    if len(sound) < 2:
        return None
    means = np.array([dwell.mean for dwell in sound.values()])
    matrices = np.array([dwell.matrices[0] for dwell in sound.values()])
    size, snapshots = means.shape[1], min(dwell.snapshots or 1 for dwell in sound.values())
    common = means.mean(axis=0)
    if not np.vdot(common, common).real > _COMMON * inner(means, means).real.mean():
        return None
    loaded = matrices + _LOADING * abs(matrices).max() * np.eye(size)
    shares = inner(means, np.linalg.solve(loaded, means[..., None])[..., 0]).real
    if np.median(shares) < _HARMLESS + 2 * size / snapshots:
        return None
    seen = wanted[:, list(sound)] * response  # (beams, dwells, L)
    overlap, most = (
        abs(seen @ common.conj()) ** 2,
        inner(seen, seen).real * inner(common, common).real,
    )
    return None if (overlap.sum(axis=1) > _LIKE_WANTED * most.sum(axis=1)).any() else common


def at_antennas(
    window: Covariance, switching: SwitchSettings, dc: ComplexArray | None
) -> ComplexArray:
    """The window's (L, L) matrix without the receivers' gains, nor its mean if they have DC."""
    matrix = window.matrices[0]
    if dc is not None and window.mean is not None:
        matrix = matrix - np.outer(window.mean, window.mean.conj())
    return switching.without_gains(matrix)


def samples_at_antennas(
    window: Covariance, switching: SwitchSettings, dc: ComplexArray | None
) -> Samples | None:
    """The same for its samples."""
    samples = window.samples
    if samples is None:
        return None
    if dc is not None and window.mean is not None:
        samples = samples - window.mean.astype(np.complex64)[:, None]
    return samples * (1 / switching.response).astype(np.complex64)[:, None]
