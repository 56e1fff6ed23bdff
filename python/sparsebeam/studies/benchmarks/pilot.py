"""Samples a second through the Pilot Beamformer, against stock corr_est_cc on one channel.

The streams hold a 40 dB jammer, and packets with a pilot of 128 samples.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, digital

from ...blocks.pilot_beamformer import pilot_beamformer
from ...maths.noise import complex_normal
from ...maths.types import ComplexArray
from . import Rows
from .throughput import settled_rate
from .timers import medians

_LOOP = 32768
_PILOT = 128
_BASELINE = "corr_est_cc, 1 channel"


def run(quick: bool) -> Rows:
    duration_s, rounds = (0.1, 1) if quick else (0.3, 3)
    rng = np.random.default_rng(0)
    pilot = _qpsk(rng, _PILOT)

    def rate(make: Callable[[], Any], n_channels: int, period: int) -> Callable[[], float]:
        sent = np.tile(np.r_[pilot, _qpsk(rng, period - _PILOT)], _LOOP // period)
        sources = np.array([3 * sent, 100 * complex_normal(rng, _LOOP)])
        streams = complex_normal(rng, n_channels, 2) @ sources + complex_normal(
            rng, n_channels, _LOOP
        )
        players = [blocks.vector_source_c(samples, True) for samples in streams.tolist()]
        return partial(settled_rate, lambda top: [make()], players, duration_s)

    three = partial(pilot_beamformer, 4, 3, pilot)
    measures = {
        _BASELINE: rate(
            partial(digital.corr_est_cc, pilot.tolist(), 1, 0, 0.999999, digital.THRESHOLD_DYNAMIC),
            1,
            4096,
        ),
        "live, 3 of 4, a packet each 32768": rate(three, 4, 32768),
        "live, 3 of 4, a packet each 4096": rate(three, 4, 4096),
        "live, 3 of 4, a packet each 1024": rate(three, 4, 1024),
        "live, 4 of 12, a packet each 4096": rate(
            partial(pilot_beamformer, 12, 4, pilot), 12, 4096
        ),
        "blockwise, 3 of 4, a packet each 4096": rate(partial(three, timing="blockwise"), 4, 4096),
    }
    rates = medians(list(measures.values()), rounds)
    return [
        (name, f"{rate / rates[0]:.2f}×: {rate / 1e6:.1f} MS/s")
        for name, rate in zip(measures, rates, strict=True)
    ]


def _qpsk(rng: np.random.Generator, count: int) -> ComplexArray:
    return np.exp(0.5j * np.pi * (rng.integers(4, size=count) + 0.5))
