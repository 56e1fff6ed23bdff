"""What a packet's payload shows of a beam that its pilot could not."""

import math

import numpy as np

from ... import _native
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
    count, mean, most = _native.powers_when_on(beam, _STRETCH, signal / 2)
    expected = signal * (1 + 1 / max(sinr, 1e-9))
    if not count or mean <= expected:
        return 0.0
    # It may be spread over the packet, or lie in one pulse.
    of_pilot = 2 / (len(pilot) * (1 + sinr))
    if not any(
        power > expected * (1 + _SIGMAS * math.sqrt(variance / _STRETCH + of_pilot))
        for power, variance in ((mean, 1 / count), (most, 2))
    ):
        return 0.0
    excess, window = float(mean - expected), np.hanning(_STRETCH)
    spectra = np.fft.fftshift(
        np.fft.fft(_stretches_on(beam, _STRETCH, signal / 2) * window), axes=1
    )
    unused = spectra[:, spectrum_of(pilot, 2 * _STRETCH)[::2] < _EMPTY]
    if unused.size and np.mean(abs(unused) ** 2) < 2 * _EMPTY * excess * (window @ window):
        return 0.0
    return excess


def powers_when_on(beam: Signal, length: int, least: float) -> tuple[int, float, float]:
    """The C++ kernel in NumPy: how many stretches are on, and their mean and highest power."""
    powers = _stretches_on(beam, length, least).var(axis=1)
    return len(powers), powers.sum() / max(len(powers), 1), powers.max(initial=0)


def _stretches_on(beam: Signal, length: int, least: float) -> Signal:
    stretches = beam[: len(beam) // length * length].reshape(-1, length)
    powers = stretches.var(axis=1)
    return stretches[np.isfinite(powers) & (powers > least)]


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
