"""Finds the code that stands for zero in unsigned 8-bit samples.

SigMF's library and WAV put it at 128, and an RTL-SDR near 127.5. The wrong one adds the same DC to
every channel, which is just what a carrier from broadside looks like.
"""

from dataclasses import replace

import numpy as np

from ...maths.types import Samples
from .readers import Shifted
from .recording import Recording

_STEP = 1 / 128
_MEASURED_SAMPLES = 1 << 14  # they show a ghost 33 dB below the noise
_STANDARD_ERRORS = 4
_ROUNDING_NOISE = 1 / 6  # of I and Q together, in steps squared


def centred(recording: Recording) -> Recording:
    """The recording about its own zero, if it has unsigned 8-bit samples."""
    if not recording.is_unsigned_8_bit:
        return recording
    count = min(recording.n_samples, _MEASURED_SAMPLES)
    zero = zero_of(next(recording.reader.excerpt(0, count).chunks(count)))
    return replace(recording, reader=Shifted(recording.reader, -zero)) if zero else recording


def zero_of(samples: Samples) -> complex:
    """What to subtract from samples (M, n) that were decoded about 128. 0 unless they show it.

    The DC that all channels share is measured by an MVDR beam, so a strong jammer cannot hide it.
    """
    n_channels, count = samples.shape
    if count < 16 * n_channels:  # too few for a covariance
        return 0
    codes = samples.astype(complex) / _STEP
    covariance = np.atleast_2d(np.cov(codes)) + _ROUNDING_NOISE * np.eye(n_channels)
    ghost = np.full(n_channels, 1 + 1j)
    weights = np.linalg.solve(covariance, ghost)
    gain = np.vdot(weights, ghost).real
    steps = np.vdot(weights, codes.mean(axis=1)).real / gain
    margin = _STANDARD_ERRORS / np.sqrt(2 * count * gain)
    if steps > -margin:
        return 0
    if abs(steps + 0.5) < margin:
        steps = -0.5
    # Anything else is a signal at 0 Hz, or the receivers' own DC.
    return complex(steps, steps) * _STEP if -1 < steps < -0.25 else 0
