"""Steering vectors re-estimated from the data, so that the beam does not cancel its own signal."""

import numpy as np

from .mvdr import inner
from .types import ComplexArray


def tolerated_mismatch(phase_deg: float, gain_db: float) -> float:
    """‖a - a₀‖² / ‖a₀‖² when every channel is off by this phase and this gain."""
    return float(np.radians(phase_deg) ** 2 + (gain_db * np.log(10) / 20) ** 2)


def robust_steering(
    covariances: ComplexArray, steering: ComplexArray, mismatch: float
) -> ComplexArray:
    """The vector with the most Capon power within ‖a - a₀‖² ≤ mismatch·‖a₀‖², for each row a₀.

    This is the robust Capon beamformer of Li, Stoica and Wang: a = a₀ - (I + γR)⁻¹a₀, with γ set
    to reach the edge of the ball. a₀ᴴa is real and a is scaled to the length of a₀, so the
    output keeps its gain and phase from one estimate to the next.
    """
    eigenvalues, basis = np.linalg.eigh(covariances)
    coordinates = (steering.conj()[:, None, :] @ basis)[:, 0].conj()
    length_squared = inner(steering, steering).real[:, None]
    shares = abs(coordinates) ** 2 / length_squared

    # Newton's method on 1 / distance, which is concave and nearly straight in γ.
    gamma = np.zeros((len(steering), 1))
    for _ in range(50):
        damping = 1 / (1 + gamma * eigenvalues)
        terms = shares * damping**2
        distance_squared = terms.sum(axis=1, keepdims=True)
        excess = np.sqrt(distance_squared / mismatch) - 1
        if excess.max() < 1e-9:
            break
        gamma += excess * distance_squared / (terms * damping * eigenvalues).sum(1, keepdims=True)

    estimate = (basis @ (coordinates * gamma * eigenvalues * damping)[:, :, None])[:, :, 0]
    return estimate * np.sqrt(length_squared / inner(estimate, estimate).real[:, None])
