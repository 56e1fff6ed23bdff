"""Messages that real decoders read when transmitters collide, on simulated arrays.

The fair baseline is a decoder on each antenna, with duplicates removed.
"""

import shutil
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ...blocks.diversity_combiner import diversity_combiner
from ...blocks.separator import separator
from ...maths.types import Samples
from .. import adsb, aprs
from ..traffic import Traffic, aircraft, two_stations
from . import Rows
from .flowgraphs import play

_APRS_RATE = 24e3


def run(quick: bool) -> Rows:
    programs = (*aprs.PROGRAMS, adsb.PROGRAM)
    if missing := [program for program in programs if not shutil.which(program)]:
        return [("messages decoded", f"skipped: {' and '.join(missing)} not found")]
    rows = []
    for size in (2, 5):
        rng = np.random.default_rng(size)
        traffic = two_stations(size, 2 if quick else 32, rng, _APRS_RATE)
        beams = _outputs(separator(size, size, 2, _APRS_RATE), traffic.samples)
        counts = _counts(traffic, beams, partial(aprs.decoded, samp_rate=_APRS_RATE))
        rows.append((f"APRS from two stations, {size} channels", counts))

        traffic = aircraft(size, 50 if quick else 1000, rng)
        for block in (
            diversity_combiner(size, size, adsb.SAMP_RATE, bursts=True),
            separator(size, size, min(size, 4), adsb.SAMP_RATE, bursts=True),
        ):
            beams = _outputs(block, traffic.samples)

            counts = _counts(traffic, beams, adsb.decoded)
            what = f"ADS-B, {size} channels, {len(beams)} output{'s' * (len(beams) > 1)}"
            rows.append((what, counts))
    rows.append(("dense ADS-B, 5 channels, 4 outputs", _speed(traffic.samples, quick)))
    return rows


def _speed(samples: Samples, quick: bool) -> str:
    count, top = int(adsb.SAMP_RATE * (0.2 if quick else 3)), gr.top_block()
    block, size = separator(5, 5, 4, adsb.SAMP_RATE, bursts=True), gr.sizeof_gr_complex
    play(top, samples, block, repeat=True)
    for port in range(4):
        top.connect((block, port), blocks.head(size, count), blocks.null_sink(size))
    began = time.process_time()
    top.run()
    return f"{count / adsb.SAMP_RATE / (time.process_time() - began):.2f}× real time on one core"


def _outputs(block: Any, samples: Samples) -> Samples:
    top, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(block.n_outputs)]
    play(top, samples, block)
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    top.run()
    return np.array([sink.data() for sink in sinks], np.complex64)


def _counts(traffic: Traffic, beams: Samples, decoded: Callable[[Samples], set[str]]) -> str:
    def count(found: list[set[str]]) -> int:
        return len(set(traffic.texts) & set().union(*found))

    each = [decoded(channel) for channel in traffic.samples]
    ideal = [decoded(beam) for beam in traffic.ideal_beams(len(beams))]
    return (
        f"{count([decoded(beam) for beam in beams])} of {len(traffic.texts)}; "
        f"best antenna {max(count([one]) for one in each)}, a decoder on each {count(each)}, "
        f"true signatures {count(ideal)}"
    )
