"""Parts transmitters that each fill several directions, if each is silent for a moment.

The beam that is loudest over the piece, against such a moment, hears that transmitter alone. See
Petrochilos, Galati and Piracci, "Separation of SSR signals by array processing in multilateration
systems".
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...maths.types import ComplexArray, FloatArray, Samples
from .echoes import fading_coherence
from .pieces import beams_of, covariance_of

_STEP, _STEPS_A_MOMENT = 32, 4
_SILENT, _LOUD = 0.05, 0.3  # of a beam's mean power
_LAG, _NARROW = 8, 0.5  # a signal this alike so much later can fade for a moment by chance


def by_silences(white: Samples) -> tuple[ComplexArray, FloatArray]:
    """Weights (S, K) and SINRs on whitened samples (K, n): of two or more transmitters, or none."""
    steps = covariance_of(white.reshape(len(white), -1, _STEP).swapaxes(0, 1))
    moments = sliding_window_view(steps, _STEPS_A_MOMENT, axis=0).mean(axis=-1)
    values, vectors = np.linalg.eigh(moments)
    later = white[:, _LAG:] @ white[:, :-_LAG].conj().T / white.shape[1]
    is_wide = (
        abs(np.einsum("bi,ij,bj->b", vectors[..., 0].conj(), later, vectors[..., 0])) < _NARROW
    )
    silent = np.flatnonzero((values[:, 0] < _SILENT) & is_wide)
    silent = silent[np.argsort(values[silent, 0])]
    weights = vectors[silent, :, 0]

    # Two beams are on different transmitters if each is loud while the other is silent.
    heard = np.einsum("ai,bij,aj->ab", weights.conj(), moments[silent], weights, optimize=True).real
    differ = (heard > _LOUD) & (heard.T > _LOUD)
    chosen: list[int] = []
    for beam in np.flatnonzero(differ.any(axis=1)):
        if differ[beam, chosen].all() and len(chosen) < len(white):
            chosen.append(beam)
    # One transmitter that fades has such beams too, but they are coherent at every moment.
    if (
        chosen
        and np.triu(fading_coherence(beams_of(weights[chosen], white)[None])[0], 1).max() > _LOUD
    ):
        chosen = []
    return weights[chosen], 1 / np.maximum(values[silent[chosen], 0], 1e-6) - 1
