"""How good a beam is."""

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .geometry import Array
from .mvdr import inner, output_power
from .types import FloatArray, Samples

_FLOOR = 1e-30


def decibels(power_ratio: ArrayLike) -> FloatArray:
    return 10 * np.log10(np.maximum(power_ratio, _FLOOR))


def beampattern(
    weights: ArrayLike, array: Array, az_deg: ArrayLike, el_deg: ArrayLike = 0.0
) -> FloatArray:
    """The gain |wᴴa|² in dB toward each direction. K rows of weights add a last axis of K."""
    w = checks.finite_array("weights", weights, np.complex128)
    if w.ndim not in (1, 2) or w.shape[-1] != array.n_antennas:
        raise ValueError(f"weights must have {array.n_antennas} entries a beam, not {w.shape}")
    return decibels(abs(array.steering(az_deg, el_deg) @ w.conj().T) ** 2)


def output_sinr_db(
    weights: ArrayLike, steering: ArrayLike, disturbance: ArrayLike, signal_power: float = 1.0
) -> FloatArray:
    """signal_power |wᴴa|² / wᴴQw in dB, where Q is the covariance of interference plus noise."""
    w = checks.finite_array("weights", weights, np.complex128)
    a = checks.finite_array("steering", steering, np.complex128)
    q = checks.finite_array("disturbance", disturbance, np.complex128)
    if w.ndim == 0 or a.shape[-1:] != w.shape[-1:] or q.shape[-2:] != 2 * w.shape[-1:]:
        raise ValueError(
            "weights, steering and disturbance must have shapes (M,), (M,) and (M, M), "
            f"not {w.shape}, {a.shape} and {q.shape}"
        )
    wanted = checks.positive("signal_power", signal_power) * abs(inner(w, a)) ** 2
    return decibels(wanted / output_power(w, q))


def measured_sinr_db(beam: Samples, wanted: Samples) -> float:
    """The power of the part of a stream that is a scaled copy of wanted, over the rest, in dB."""
    y, s = np.asarray(beam, np.complex128), np.asarray(wanted, np.complex128)
    copy = s * (np.vdot(s, y) / np.vdot(s, s))
    return float(decibels(np.vdot(copy, copy).real) - decibels(np.vdot(y - copy, y - copy).real))
