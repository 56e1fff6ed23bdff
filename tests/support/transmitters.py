"""Messages that real decoders know, built from their standards, and those decoders."""

import shutil

import numpy as np
import pytest

_MODE_S_POLYNOMIAL = 0x1FFF409


def decoder(name):
    return shutil.which(name) or pytest.skip(f"needs {name}, which ./run test unpacks")


def squitter(serial):
    """An ADS-B identification (DF17) with its parity, as 28 hex digits."""
    body = (0x8D << 80 | (0x4840D6 + serial) << 56 | 0x202CC371C32CE0) << 24
    rest = body
    for bit in range(111, 23, -1):
        rest ^= (rest >> bit & 1) * _MODE_S_POLYNOMIAL << (bit - 24)
    return f"{body | rest:028x}"


def mode_s(message):
    """Its 288 samples at 2.4 MS/s."""
    chips = [1, 0, 1, 0, 0, 0, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0]
    for bit in f"{int(message, 16):0112b}":
        chips += [1, 0] if bit == "1" else [0, 1]
    return np.repeat(chips, 6).reshape(-1, 5).mean(axis=1)


def nexus_thermometer(tenths_celsius):
    """Twelve repeats at 250 kS/s: 0.5 ms pulses, with gaps of 1 ms for 0 and 2 ms for 1."""
    bits = f"{0x5A:08b}1000{tenths_celsius:012b}1111{45:08b}"
    gaps = [500 if bit == "1" else 250 for bit in bits] + [1000]
    return np.concatenate([np.arange(125 + gap) < 125 for gap in gaps * 12]).astype(float)
