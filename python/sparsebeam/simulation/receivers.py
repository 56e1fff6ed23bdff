"""What cheap receivers do to their streams, beyond an error of gain and phase."""

import numpy as np
from scipy import fft, signal

from ..maths.noise import complex_normal
from ..maths.types import Samples

_NOISE_DB, _GAIN_DB = 2.5, 2.0  # rms, between channels
_DELAY = 0.15  # samples rms
_PASSBAND = 0.42  # of the sample rate, on each side
_PHASE_NOISE = 0.02  # radians rms
_IMAGE = 0.03  # from unequal I and Q: 30 dB down
_DC = 4.0  # 12 dB above the noise


def through_cheap_receivers(streams: Samples, rng: np.random.Generator) -> Samples:
    """Unequal noise, gain and delay, a filter, phase noise, an I/Q image and DC, on each channel.

    The streams (M, N) have a noise power of 1.
    """
    n_channels, length = streams.shape

    def each(rms: float) -> np.ndarray:
        return rng.normal(0, rms, (n_channels, 1))

    extra_noise = np.maximum(10 ** (each(_NOISE_DB) / 10) - 1, 0)
    x = streams + np.sqrt(extra_noise) * complex_normal(rng, n_channels, length)
    f = fft.fftfreq(length)
    x = fft.ifft(fft.fft(x) * np.exp(-2j * np.pi * f * each(_DELAY)) / (1 + (f / _PASSBAND) ** 16))
    wander = signal.lfilter([np.sqrt(1 - 0.99**2)], [1, -0.99], rng.standard_normal(x.shape))
    x *= np.exp(1j * _PHASE_NOISE * wander)
    x += _IMAGE * np.exp(1j * each(10)) * x.conj() + _DC * complex_normal(rng, n_channels, 1)
    return (x * 10 ** (each(_GAIN_DB) / 20)).astype(np.complex64)
