"""A long run with gaps, retunes, NaN bursts and bad messages: no hang, no loss, flat memory."""

import mmap
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ...blocks.beamformer import beamformer
from ...blocks.common.messages import CMD, to_pmt
from ...maths.geometry import ula
from ...simulation.scene import Scene
from . import Rows

_CYCLE, _RATE, _FREQ_HZ = 2**20, 10e6, 1e9
_STALLED_S = 30
_BAD_COMMANDS = (
    {"n_active": 99},
    {"az_deg": "north"},
    {"no_such_key": 1},
    "noise",
    {"az_deg": np.nan},
)


def run(quick: bool) -> Rows:
    n_samples = 50_000_000 if quick else 1_000_000_000
    return [
        ("live", _soak(n_samples)),
        ("blockwise, 65536 snapshots", _soak(n_samples, timing="blockwise", snapshots=65536)),
    ]


def _soak(n_samples: int, **options: Any) -> str:
    array = ula(12, freq_hz=_FREQ_HZ)
    scene = Scene.of(array, 0, 10, [-10, 10])
    streams = scene.draw(_CYCLE, np.random.default_rng(0))[0]
    streams[:, 900_000:905_000] = np.nan
    tags = [
        *_radio_tags(0, _FREQ_HZ),
        *_radio_tags(300_000, _FREQ_HZ),  # an overflow
        *_radio_tags(700_000, 1.001 * _FREQ_HZ),
    ]
    top, block = gr.top_block(), beamformer(array, 4, 0, **options)
    for port, samples in enumerate(streams):
        source = blocks.vector_source_c(samples.tolist(), True, 1, tags)
        top.connect(source, blocks.head(gr.sizeof_gr_complex, n_samples), (block, port))
    sink = blocks.null_sink(gr.sizeof_gr_complex)
    top.connect(block, sink)

    top.start()
    waiter = threading.Thread(target=top.wait, daemon=True)
    waiter.start()
    memory_mb: list[float] = []
    sent, moved_at, passed = 0, time.monotonic(), 0
    while waiter.is_alive():
        block.to_basic_block()._post(CMD, to_pmt(_BAD_COMMANDS[sent % len(_BAD_COMMANDS)]))
        sent += 1
        if (now_passed := sink.nitems_read(0)) > passed:
            moved_at, passed = time.monotonic(), now_passed
        elif time.monotonic() - moved_at > _STALLED_S:
            top.stop()
            return f"HUNG after {passed:,} samples"
        if passed >= n_samples / 10:
            memory_mb.append(_resident_mb())
        waiter.join(0.02)
    return (
        f"{sink.nitems_read(0):,} of {n_samples:,} samples out; {sent} bad messages; "
        f"{memory_mb[0]:.0f} MB a tenth of the way in, at most {max(memory_mb):.0f} MB after; "
        f"last weights {scene.sinr_db(block.plan.weights[0, 0]):.1f} dB"
    )


def _radio_tags(offset: int, freq_hz: float) -> list[Any]:
    stamp = pmt.make_tuple(pmt.from_uint64(offset), pmt.from_double(0.25))
    values = {"rx_time": stamp, "rx_rate": to_pmt(_RATE), "rx_freq": to_pmt(freq_hz)}
    return [gr.python_to_tag((offset, to_pmt(k), v, pmt.PMT_F)) for k, v in values.items()]


def _resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 1e6
