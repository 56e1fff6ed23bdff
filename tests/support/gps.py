"""GPS L1 C/A codes and acquisition, to judge a beam by what a receiver would find in it."""

import numpy as np

CHIPS = 1023
SAMP_RATE = 2.046e6  # two samples a chip
_DOPPLERS_HZ = np.arange(-6000, 6001, 250)
# By how many chips each satellite delays the second register, for PRN 1 to 32.
_G2_DELAYS = (
    *(5, 6, 7, 8, 17, 18, 139, 140, 141, 251, 252, 254, 255, 256, 257, 258),
    *(469, 470, 471, 472, 473, 474, 509, 512, 513, 514, 515, 516, 859, 860, 861, 862),
)


def ca_code(prn):
    """1023 chips, each 0 or 1."""
    return _register_output((3, 10)) ^ np.roll(
        _register_output((2, 3, 6, 8, 9, 10)), _G2_DELAYS[prn - 1]
    )


def acquisition_db(samples, prn):
    """10 log10(peak / mean - 1) over delay and Doppler, with the powers of 1 ms blocks averaged."""
    replica = np.repeat(1.0 - 2 * ca_code(prn), 2)
    n_blocks = len(samples) // len(replica)
    blocks = np.reshape(samples[: n_blocks * len(replica)], (n_blocks, 1, -1))
    carriers = np.exp(-2j * np.pi * np.outer(_DOPPLERS_HZ, np.arange(len(replica))) / SAMP_RATE)
    correlation = np.fft.ifft(np.fft.fft(blocks * carriers) * np.fft.fft(replica).conj())
    power = np.mean(np.abs(correlation) ** 2, axis=0)
    return 10 * np.log10(power.max() / power.mean() - 1)


def _register_output(taps):
    stages, output = [1] * 10, []
    for _ in range(CHIPS):
        output.append(stages[-1])
        stages = [sum(stages[tap - 1] for tap in taps) % 2, *stages[:-1]]
    return np.array(output)
