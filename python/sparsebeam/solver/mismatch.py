"""Steering vectors re-estimated from the data, so that the beam does not cancel its own signal."""

from types import ModuleType

import numpy as np

from .. import _native
from ..maths.mvdr import inner
from ..maths.types import ComplexArray

# Where the knee goes between the noise (0) and the widest that the ball allows (1), in decibels.
_KNEE = 0.6
# Eigenvalues within this ratio of the smallest may all be noise, so the knee is soft among them.
_NOISE_SPREAD = 10.0


def tolerated_mismatch(phase_deg: float, gain_db: float) -> float:
    """‖a - a₀‖² / ‖a₀‖² when every channel is off by this phase and this gain."""
    return float(np.radians(phase_deg) ** 2 + (gain_db * np.log(10) / 20) ** 2)


def robust_steering(
    covariances: ComplexArray,
    steering: ComplexArray,
    mismatch: float,
    kernels: ModuleType = _native,
) -> ComplexArray:
    """Each row a₀ of steering, rid of the part that lies in the noise subspace of its R.

    A signal that is present has no such part, so that part is error. As in the robust Capon
    beamformer of Li, Stoica and Wang, eigenvectors of R below a knee are faded out, by no more
    than ‖a - a₀‖² ≤ mismatch·‖a₀‖². Their estimate always goes to the edge of that ball, which
    drags a strong signal toward its interferers. Here the knee stays well below such a signal,
    and is sharper.

    a₀ᴴa is real and a gets the length of a₀, so the output keeps its gain and phase.
    """
    eigenvalues, basis = np.linalg.eigh(covariances)
    coordinates = (steering.conj()[:, None, :] @ basis)[:, 0].conj()
    length_squared = inner(steering, steering).real[:, None]

    # The share kept of each eigenvector is γh / (1 + γh): a knee at h = 1/γ.
    levels = eigenvalues / eigenvalues[:, :1]
    heights = levels * (_NOISE_SPREAD**2 + levels**2) / (_NOISE_SPREAD**2 + 1)
    shares = abs(coordinates) ** 2 / length_squared
    if len(heights) != len(shares):  # several beams on one R
        heights = np.broadcast_to(heights, shares.shape)
    gamma = kernels.gamma_at_edge(heights, shares, mismatch)
    gamma = np.maximum(gamma, gamma**_KNEE)
    estimate = (basis @ (coordinates / (1 + 1 / (gamma * heights)))[:, :, None])[:, :, 0]
    return estimate * np.sqrt(length_squared / inner(estimate, estimate).real[:, None])
