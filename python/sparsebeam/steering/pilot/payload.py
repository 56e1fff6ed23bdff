"""What a packet's payload shows of a beam that its pilot could not."""

import numpy as np

from ...maths.fir import Signal, response
from ...maths.types import ComplexArray, FloatArray
from ...subspace.whitening import Whitening
from .channel import PilotChannel

_STRETCH = 64  # samples over which the packet counts as on or off
_SIGMAS = 5.0  # generous, since an oversampled signal has fewer independent samples
_EMPTY = 0.15  # of the pilot's mean spectrum
_STILL_NOISE = 2.0  # the quietest direction's power, over what it was during the pilot


def excess_power(beam: Signal, signal: float, sinr: float, pilot: ComplexArray) -> float:
    """What the beam passes beyond the signal and the noise that it had on the pilot.

    It is 0 if chance would explain it, or if it leaves empty the frequencies that the pilot does:
    gr-digital's `ofdm_tx`, for one, can send its payload louder than its sync words.
    Silence after the packet is left out.
    """
    stretches = beam[: len(beam) // _STRETCH * _STRETCH].reshape(-1, _STRETCH)
    powers, expected = stretches.var(axis=1), signal * (1 + 1 / max(sinr, 1e-9))
    is_on = np.isfinite(powers) & (powers > signal / 2)
    if not len(powers := powers[is_on]):
        return 0.0
    # It may be spread over the packet, or lie in one pulse.
    rises = np.array([powers.mean(), powers.max()]) / expected - 1
    variances = np.array([1 / len(powers), 2]) / _STRETCH + 2 / (len(pilot) * (1 + sinr))
    if rises[0] <= 0 or not (rises > _SIGMAS * np.sqrt(variances)).any():
        return 0.0
    excess, window = float(rises[0] * expected), np.hanning(_STRETCH)
    spectra = np.fft.fftshift(np.fft.fft(stretches[is_on] * window), axes=1)
    unused = spectra[:, spectrum_of(pilot, 2 * _STRETCH)[::2] < _EMPTY]
    if unused.size and np.mean(abs(unused) ** 2) < 2 * _EMPTY * excess * (window @ window):
        return 0.0
    return excess


def spectrum_of(pilot: ComplexArray, n_bands: int) -> FloatArray:
    """Smoothed, since a repeated pilot has lines where its payload has none. Its mean is 1."""
    reach = min(len(pilot) // 6, n_bands // 8)
    lags = np.arange(-reach, reach + 1)
    correlation = np.fft.ifft(abs(np.fft.fft(pilot, 2 * len(pilot))) ** 2)[lags] / len(pilot)
    return response(correlation * np.hanning(2 * reach + 3)[1:-1], n_bands, -reach).real.clip(0)


def has_spare_direction(signature: PilotChannel, covariance: ComplexArray) -> bool:
    """Whether the window still holds only noise in some direction.

    If not, an interferer that came after the pilot may be in the beam, and pass for the signal.
    """
    units = np.sqrt(np.outer(signature.noise, signature.noise))
    now, before = Whitening(np.array([covariance, signature.residual]) / units, 1e-15).powers[:, 0]
    return bool(now < _STILL_NOISE * before)
