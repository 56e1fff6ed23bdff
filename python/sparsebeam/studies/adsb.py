"""ADS-B messages at 2.4 MS/s, and `dump1090-mutability` to decode them."""

import re
import subprocess
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from ..maths.types import Samples

PROGRAM = "dump1090-mutability"
SAMP_RATE = 2.4e6

_PREAMBLE = [1, 0, 1, 0, 0, 0, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0]  # in half microseconds
_POLYNOMIAL = 0x1FFF409
_FINE = 5  # steps of a 12 MHz clock in a sample. Half a microsecond is 6
_CLOCK_LEAD = 326  # samples that the decoder puts before the stream
_TIME_LIMIT_S = 120


def message(address: int, rng: np.random.Generator) -> str:
    """An extended squitter with a random position, in hexadecimal."""
    body = (0x8D << 24 | address) << 56 | 11 << 51 | int(rng.integers(1 << 51))
    parity = body << 24
    for bit in range(111, 23, -1):
        if parity >> bit & 1:
            parity ^= _POLYNOMIAL << (bit - 24)
    return f"{body << 24 | parity:028x}"


def waveforms(messages: Sequence[str], rng: np.random.Generator) -> Samples:
    """(messages, 300): pulses of amplitude 1, which begin at any fraction of the first samples."""
    bits = np.unpackbits(np.array([list(bytes.fromhex(text)) for text in messages], np.uint8), 1)
    chips = np.stack([bits, 1 - bits], axis=-1).reshape(len(bits), -1)
    pulses = np.hstack([np.tile(_PREAMBLE, (len(bits), 1)), chips]).repeat(6, axis=1)
    fine = np.zeros((len(bits), 300 * _FINE))
    delays = 2 * _FINE + rng.integers(_FINE, size=(len(bits), 1))
    np.put_along_axis(fine, delays + np.arange(pulses.shape[1]), pulses, axis=1)
    return signal.resample_poly(fine, 1, _FINE, axis=1).astype(np.complex64)


def decoded(samples: ArrayLike) -> set[str]:
    """The messages whose parity is right as received."""
    return set(located(samples))


def located(samples: ArrayLike) -> dict[str, int]:
    """Those messages, and the sample at which each last began."""
    parts = np.asarray(samples, np.complex64).ravel().view(np.float32)
    scaled = parts * (2047 / max(float(abs(parts).max()), 1e-30))
    printed = subprocess.run(
        [PROGRAM, "--ifile", "-", "--iformat", "SC16Q11", "--raw", "--no-fix", "--mlat"],
        input=np.r_[scaled.round(), np.zeros(2048)].astype("<i2").tobytes(),
        capture_output=True,
        timeout=_TIME_LIMIT_S,
        check=True,
    ).stdout
    found = re.findall(r"^@([0-9a-f]{12})([0-9a-f]+);", printed.decode().lower(), re.MULTILINE)
    return {text: int(clock, 16) // _FINE - _CLOCK_LEAD for clock, text in found}
