"""Samples a second through the blocks, against stock multiply_matrix_cc with fixed weights."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ...blocks.apply_weights import apply_weights
from ...blocks.beamformer import beamformer
from ...blocks.covariance_estimator import covariance_estimator
from ...blocks.selector import selector
from ...maths.geometry import ula
from ...maths.types import Samples
from ...simulation.scene import Scene
from ...solver.select import select
from . import Rows
from .flowgraphs import throughput
from .timers import medians, seconds


def run(quick: bool) -> Rows:
    n_samples, rounds = (10_000_000, 1) if quick else (40_000_000, 5)
    array = ula(12)
    scene = Scene.of(array, 0, 10, [-10, 10])
    streams = scene.draw(32768, np.random.default_rng(0))[0]
    weights = select(scene.covariance, scene.wanted, 4).weights

    def rate(make: Callable[[], Any], share: float = 1.0) -> Callable[[], float]:
        return lambda: throughput(make(), streams, int(n_samples * share))

    blockwise = partial(beamformer, array, 4, 0, timing="blockwise")
    measures: dict[str, Callable[[], float]] = {
        "multiply_matrix_cc, 12 streams": rate(
            partial(blocks.multiply_matrix_cc, [weights.conj().tolist()], gr.TPP_DONT)
        ),
        "Apply Weights, 4 of 12": rate(partial(apply_weights, 12, weights)),
        "Beamformer, 4 of 12, defaults": rate(partial(beamformer, array, 4, 0)),
        "Beamformer, blockwise": rate(blockwise, 0.1),
        "Beamformer, blockwise, 65536 snapshots": rate(partial(blockwise, snapshots=65536), 0.5),
        "three blocks, defaults": partial(_three_blocks, streams, n_samples // 4, 0),
        "three blocks, skip = 200000": partial(_three_blocks, streams, n_samples, 200_000),
    }
    rates = medians(list(measures.values()), rounds)
    return [
        (what, f"{rate / rates[0]:.2f}×: {rate / 1e6:.1f} MS/s a channel")
        for what, rate in zip(measures, rates, strict=True)
    ]


def _three_blocks(streams: Samples, n_samples: int, skip: int) -> float:
    top, weighted = gr.top_block(), apply_weights(12)
    estimator, chooser = covariance_estimator(12, skip=skip), selector(ula(12), 4, 0)
    top.msg_connect(estimator, "covariance", chooser, "covariance")
    top.msg_connect(chooser, "selection", weighted, "selection")
    # The estimator would read a looping source for ever.
    for port, samples in enumerate(streams):
        head = blocks.head(gr.sizeof_gr_complex, n_samples)
        top.connect(blocks.vector_source_c(samples.tolist(), True), head, (estimator, port))
        top.connect(head, (weighted, port))
    top.connect(weighted, blocks.null_sink(gr.sizeof_gr_complex))
    return n_samples / seconds(top.run)
