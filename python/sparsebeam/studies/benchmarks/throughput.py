"""Samples a second through the blocks, against stock multiply_matrix_cc with fixed weights.

Every row has the same looping sources and sink, and is timed once it has settled. Its baseline has
the same buffers. CPU time and peak memory are the whole process's, the sources' included.
"""

import mmap
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr

from ...blocks.apply_weights import apply_weights
from ...blocks.beamformer import beamformer
from ...blocks.common.base import Block
from ...blocks.common.beam_block import BeamBlock
from ...blocks.covariance_estimator import covariance_estimator
from ...blocks.selector import selector
from ...blocks.wideband_beamformer import wideband_beamformer
from ...maths.geometry import ula
from ...maths.types import Samples
from ...settings.window import WindowSettings
from ...simulation.scene import Scene
from ...solver.select import select
from . import Rows

# (top) -> the blocks that read the streams. The last gives the beam, unless it is a sink.
Build = Callable[[Any], Sequence[Any]]

_BUFFER = 65536  # samples a port: what most blocks here ask for
_LOOP = 32768
_SETTLING_S = 0.6  # the first windows are each planned, which takes about this long
_BASELINE = "multiply_matrix_cc"
_MEMORY_CHECKS = 4


class Cost(NamedTuple):
    rate: float  # samples a second on each channel
    cpu_s: float  # for a sample of every channel
    peak_bytes: float


def run(quick: bool) -> Rows:
    return compare(12, 4, quick)


def compare(
    n_channels: int,
    n_active: int,
    quick: bool,
    only: Sequence[str] = (),
    streams: Samples | None = None,
) -> Rows:
    """only names the rows to time beside the baseline: empty means all. streams are looped."""
    duration_s, rounds = (0.2, 1) if quick else (0.3, 3)
    array = ula(n_channels)
    jammers_deg = [-10, 10] if n_channels >= 12 else [-50, 35]  # outside the main lobe
    scene = Scene.of(array, 0, 10, jammers_deg[: n_active - 1])
    if streams is None:
        streams = scene.draw(_LOOP, np.random.default_rng(0))[0]
    weights = select(scene.covariance, scene.wanted, n_active).weights

    def one(kind: Callable[..., Any], *arguments: Any, **options: Any) -> Build:
        return lambda top: [kind(*arguments, **options)]

    def three_blocks(top: Any) -> Sequence[Any]:
        estimator, chooser = covariance_estimator(n_channels), selector(array, n_active)
        top.msg_connect(estimator, "covariance", chooser, "covariance")
        top.msg_connect(chooser, "selection", weighted := apply_weights(n_channels), "selection")
        return estimator, weighted

    builds: dict[str, Build] = {
        _BASELINE: one(blocks.multiply_matrix_cc, [weights.conj().tolist()], gr.TPP_DONT),
        "null sink (the limit)": one(blocks.null_sink, gr.sizeof_gr_complex),
        "Apply Weights": one(apply_weights, n_channels, weights),
        "Beamformer, live": one(beamformer, array, n_active),
        "Beamformer, blockwise": one(beamformer, array, n_active, timing="blockwise"),
        "three blocks": three_blocks,
        "Wideband Beamformer, live": one(
            wideband_beamformer, ula(n_channels, freq_hz=1e9), n_active, samp_rate=10e6
        ),
    }
    needs = {
        name: _buffer_and_delay(build)
        for name, build in builds.items()
        if name != _BASELINE and (not only or name in only)
    }
    runs = [(_BASELINE, buffer) for buffer in sorted({buffer for buffer, _ in needs.values()})]
    runs += [(name, buffer) for name, (buffer, _) in needs.items()]
    sources = [blocks.vector_source_c(samples, True) for samples in streams.tolist()]
    turns = [  # so that a slow spell hits all alike
        [settled_cost(builds[name], sources, duration_s, buffer) for name, buffer in runs]
        for _ in range(rounds)
    ]
    costs = {run: Cost(*cost) for run, cost in zip(runs, np.median(turns, axis=0), strict=True)}
    return [
        (
            f"{name}, {n_active} of {n_channels}",
            f"{cost.rate / costs[_BASELINE, buffer].rate:.2f}×: {cost.rate / 1e6:.1f} MS/s, "
            f"{cost.cpu_s * 1e9:.1f} ns of CPU, delay {needs.get(name, (0, 0))[1]}, "
            f"buffers {buffer}, peak {cost.peak_bytes / 1e6:.0f} MB",
        )
        for (name, buffer), cost in costs.items()
    ]


def _buffer_and_delay(build: Build) -> tuple[int, int]:
    """In samples: the buffers that it asks for, and the longest that it keeps a sample back."""
    block = build(gr.top_block())[-1]
    if not isinstance(block, BeamBlock):
        return _BUFFER, 0
    return max(2 * block.batch, _BUFFER), block.delay + block.most_held(WindowSettings())


def settled_rate(build: Build, sources: Sequence[Any], duration_s: float) -> float:
    return settled_cost(build, sources, duration_s, _BUFFER).rate


def settled_cost(build: Build, sources: Sequence[Any], duration_s: float, buffer: int) -> Cost:
    top = gr.top_block()
    readers = build(top)
    for port, source in enumerate(sources):
        for reader in readers:
            top.connect(source, (reader, port))
    sink = last = readers[-1]
    if last.to_basic_block().output_signature().min_streams():
        top.connect(last, sink := blocks.null_sink(gr.sizeof_gr_complex))
        if not isinstance(last, Block):
            last.set_log_level("warn")
            last.set_min_output_buffer(buffer)
    for source in sources:
        source.rewind()
        source.set_log_level("warn")  # it would report each buffer size
        # A block that has run keeps its buffer's size as its maximum, which overrides a minimum.
        source.set_max_output_buffer(-1)
        source.set_min_output_buffer(buffer)
    top.start()
    try:
        time.sleep(_SETTLING_S)
        began, cpu_began, before = time.perf_counter(), time.process_time(), sink.nitems_read(0)
        peak = 0
        for _ in range(_MEMORY_CHECKS):
            time.sleep(duration_s / _MEMORY_CHECKS)
            peak = max(peak, int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE)
        count = max(sink.nitems_read(0) - before, 1)
        cpu_s = (time.process_time() - cpu_began) / count
        return Cost(count / (time.perf_counter() - began), cpu_s, peak)
    finally:
        top.stop()
        top.wait()
