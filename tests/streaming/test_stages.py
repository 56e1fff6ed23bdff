"""A way of steering that a user writes once runs in every preset of the stages."""

import inspect
import time

import numpy as np
import pytest
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.steering.base import Estimate, Steering

from support.flowgraphs import running, through
from support.packets import PILOT, Air
from support.stepped import Bench

ARRAY = sb.ula(6, freq_hz=1e9)


class Loudest(Steering):
    def nominal_on(self, array):
        return np.ones((1, len(array)), complex)

    def estimate(self, window):
        vectors = np.linalg.eigh(window.matrices)[1][:, None, :, -1]
        return Estimate(vectors / vectors[..., :1])


def steering_by_loudest(block):
    return type("loudest", (block,), {"make_steering": lambda _, *given: Loudest(*given)})


@pytest.mark.parametrize("timing", ["live", "blockwise"])
@pytest.mark.parametrize("bands", [{}, {"n_bands": 32, "samp_rate": 1e6}], ids=["flat", "bands"])
def test_it_runs_flat_and_in_bands_live_and_blockwise(timing, bands):
    assert len(inspect.getsourcelines(Loudest)[0]) < 40
    scene = sb.Scene.of(ARRAY, az_deg=40, snr_db=0)
    streams, wanted = scene.draw(2**16, np.random.default_rng(0))
    kind = steering_by_loudest(sb.wideband_beamformer if bands else sb.beamformer)
    block = kind(ARRAY, 4, az_deg=0, snapshots=4096, timing=timing, **bands)
    if timing == "live":
        with running((bench := Bench(block, streams, 4096)).top):
            for end in range(4096, len(wanted) + 1, 4096):
                bench.stroll_to(end)
                time.sleep(0.01)  # it looks at all the antennas 40 times a second
        beam = bench.beam
    else:
        beam = through(block, streams).beam
    tail = wanted[: len(wanted) - block.delay][-16384:]
    assert sb.measured_sinr_db(beam[-16384:], tail) > 5.5  # four antennas add 6 dB


def test_the_pilot_block_asks_it_too_and_says_whose_packet_it_is():
    cues = []

    class Noting(Loudest):
        def estimate(self, window):
            cues.append(window.cue)
            return super().estimate(window)

    class noting_beamformer(sb.pilot_beamformer):
        def make_steering(self, *given):
            return Noting(*given)

    air = Air.of(np.random.default_rng(0), 4, n_jammers=0)
    beam = through(noting_beamformer(4, 4, PILOT, timing="blockwise"), air.samples).beam
    assert {cue.match.position for cue in cues if cue} == set(air.starts)
    assert air.payloads_db(beam).min() > air.ideal_db(4) - 1
