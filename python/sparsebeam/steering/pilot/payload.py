"""What a packet's payload shows of a beam that its pilot could not."""

import numpy as np

from ...maths.types import ComplexArray, Samples
from ...subspace.whitening import Whitening
from .channel import PilotChannel

_STRETCH = 64  # samples over which the packet counts as on or off
_SIGMAS = 5.0  # generous, since an oversampled signal has fewer independent samples
_STILL_NOISE = 2.0  # the quietest direction's power, over what it was during the pilot


def excess_power(beam: Samples | ComplexArray, signal: float, sinr: float, n_pilot: int) -> float:
    """What the beam passes beyond the signal and the noise that it had on a pilot of n_pilot.

    It is 0 if chance would explain it. Silence after the packet is left out.
    """
    stretches = beam[: len(beam) // _STRETCH * _STRETCH].reshape(-1, _STRETCH)
    powers, expected = stretches.var(axis=1), signal * (1 + 1 / max(sinr, 1e-9))
    if not len(powers := powers[np.isfinite(powers) & (powers > signal / 2)]):
        return 0.0
    excess = float(powers.mean()) - expected
    # It may be spread over the packet, or lie in one pulse.
    rises = np.array([powers.mean(), powers.max()]) / expected - 1
    variances = np.array([1 / len(powers), 2]) / _STRETCH + 2 / (n_pilot * (1 + sinr))
    return max(excess, 0) * bool((rises > _SIGMAS * np.sqrt(variances)).any())


def has_spare_direction(signature: PilotChannel, covariance: ComplexArray) -> bool:
    """Whether the window still holds only noise in some direction.

    If not, an interferer that came after the pilot may be in the beam, and pass for the signal.
    """
    units = np.sqrt(np.outer(signature.noise, signature.noise))
    now, before = Whitening(np.array([covariance, signature.residual]) / units, 1e-15).powers[:, 0]
    return bool(now < _STILL_NOISE * before)
