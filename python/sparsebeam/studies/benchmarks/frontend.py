"""The Tuner against stock filters, and what the Aligner and the fault monitor cost."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from gnuradio.filter import firdes, freq_xlating_fir_filter_ccf

from ...blocks.aligner import aligner
from ...blocks.tuner import tuner
from ...frontend.faults import FaultMonitor
from ...maths.geometry import ula
from ...maths.noise import complex_normal
from ...maths.types import Samples
from ...simulation.scene import Scene
from . import Rows
from .timers import medians, seconds

_N_CHANNELS, _DECIMATION = 5, 8
_RATE, _OFFSET_HZ, _BANDWIDTH_HZ = 2.4e6, 300e3, 240e3
_BUFFER, _LOOP = 65536, 2**19

Port = tuple[Any, int]


def run(quick: bool) -> Rows:
    count, rounds = (2**23, 1) if quick else (2**26, 3)
    rng = np.random.default_rng(0)
    jammed = Scene.of(ula(_N_CHANNELS), 0, 10, [35]).draw(_LOOP, rng)[0]
    ours = partial(tuner, _N_CHANNELS, _RATE, _OFFSET_HZ, _BANDWIDTH_HZ, decimation=_DECIMATION)
    short = firdes.low_pass(1, _RATE, _BANDWIDTH_HZ / 2, _BANDWIDTH_HZ / 4)
    builds = {
        f"freq_xlating_fir_filter_ccf, {len(taps)} taps": partial(_stock, list(taps))
        for taps in (ours().taps, short)
    }
    builds["Tuner, with the first row's taps"] = partial(_ports, ours)
    rates = medians([partial(_rate, build, jammed, count) for build in builds.values()], rounds)
    rows = [
        (f"{name}, {_N_CHANNELS} channels", f"{rate / rates[0]:.2f}×: {rate / 1e6:.1f} MS/s")
        for name, rate in zip(builds, rates, strict=True)
    ]
    turns = np.outer(100.3 * np.arange(_N_CHANNELS), np.fft.fftfreq(_LOOP, 1.0))
    apart = np.fft.ifft(np.fft.fft(jammed) * np.exp(-2j * np.pi * turns)).astype(np.complex64)
    quiet = complex_normal(rng, _N_CHANNELS, _LOOP).astype(np.complex64)
    for name, streams in {"fractional delays": apart, "nothing shared": quiet}.items():
        rate = _rate(partial(_ports, partial(aligner, _N_CHANNELS)), streams, count // 8)
        rows.append((f"Aligner, {_N_CHANNELS} channels, {name}", f"{rate / 1e6:.1f} MS/s"))
    for name, streams in {"a jammer": jammed, "only noise": quiet}.items():
        cost = f"{1e3 * _monitor_s(streams, 2**26):.0f} ms of CPU"
        rows.append((f"fault monitor, the first 67 million samples of {name}", cost))
    return rows


def _ports(make: Callable[[], Any]) -> list[Port]:
    block = make()
    return [(block, port) for port in range(_N_CHANNELS)]


def _stock(taps: Sequence[float]) -> list[Port]:
    make = partial(freq_xlating_fir_filter_ccf, _DECIMATION, taps, _OFFSET_HZ, _RATE)
    return [(roomy(make()), 0) for _ in range(_N_CHANNELS)]


def roomy(block: Any) -> Any:
    block.set_log_level("warn")  # it would report each buffer size
    block.set_min_output_buffer(_BUFFER)
    return block


def _rate(build: Callable[[], list[Port]], streams: Samples, count: int) -> float:
    top, size = gr.top_block(), gr.sizeof_gr_complex
    for samples, port in zip(streams, build(), strict=True):
        source, head = blocks.vector_source_c(samples.tolist(), True), blocks.head(size, count)
        top.connect(roomy(source), roomy(head), port, blocks.null_sink(size))
    return count / seconds(top.run)


def _monitor_s(streams: Samples, count: int) -> float:
    monitor, began = FaultMonitor(len(streams)), time.process_time()
    for start in range(0, count, _BUFFER):
        monitor.feed(streams[:, start % _LOOP :], _BUFFER)
    return time.process_time() - began
