"""Samples a second through the blocks, against stock multiply_matrix_cc with fixed weights.

Every row has the same looping sources, buffers and sink, and is timed once it has settled.
"""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ...blocks.apply_weights import apply_weights
from ...blocks.beamformer import beamformer
from ...blocks.common.base import Block
from ...blocks.covariance_estimator import covariance_estimator
from ...blocks.selector import selector
from ...blocks.wideband_beamformer import wideband_beamformer
from ...maths.geometry import ula
from ...simulation.scene import Scene
from ...solver.select import select
from . import Rows
from .timers import medians

# (top) -> the blocks that read the streams. The last gives the beam, unless it is a sink.
Build = Callable[[Any], Sequence[Any]]

_BUFFER = 65536  # samples a port: what the blocks here ask for
_LOOP = 32768
_SETTLING_S = 0.6  # the first windows are each planned, which takes about this long
_BASELINE = "multiply_matrix_cc"


def run(quick: bool) -> Rows:
    return compare(12, 4, quick)


def compare(n_channels: int, n_active: int, quick: bool, only: Sequence[str] = ()) -> Rows:
    """only names the rows to time beside the baseline. Empty means all."""
    duration_s, rounds = (0.2, 1) if quick else (0.4, 3)
    array = ula(n_channels)
    jammers_deg = [-10, 10] if n_channels >= 12 else [-50, 35]  # outside the main lobe
    scene = Scene.of(array, 0, 10, jammers_deg[: n_active - 1])
    streams = scene.draw(_LOOP, np.random.default_rng(0))[0].tolist()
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
    names = [name for name in builds if not only or name in (_BASELINE, *only)]
    sources = [blocks.vector_source_c(samples, True) for samples in streams]
    rates = medians(
        [partial(settled_rate, builds[name], sources, duration_s) for name in names], rounds
    )
    return [
        (f"{name}, {n_active} of {n_channels}", f"{rate / rates[0]:.2f}×: {rate / 1e6:.1f} MS/s")
        for name, rate in zip(names, rates, strict=True)
    ]


def settled_rate(build: Build, sources: Sequence[Any], duration_s: float) -> float:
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
            last.set_min_output_buffer(_BUFFER)
    for source in sources:
        source.rewind()
        source.set_log_level("warn")  # it would report each buffer size
        # A block that has run keeps its buffer's size as its maximum, which overrides a minimum.
        source.set_max_output_buffer(-1)
        source.set_min_output_buffer(_BUFFER)
    top.start()
    try:
        time.sleep(_SETTLING_S)
        began, before = time.perf_counter(), sink.nitems_read(0)
        time.sleep(duration_s)
        return (sink.nitems_read(0) - before) / (time.perf_counter() - began)
    finally:
        top.stop()
        top.wait()
