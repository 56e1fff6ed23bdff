"""Flowgraphs that the benchmarks share."""

from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ...maths.types import Channels, Samples
from .timers import seconds


def play(top: Any, streams: Channels, block: Any, repeat: bool = False) -> None:
    """Connect each stream to that input of the block."""
    for port, samples in enumerate(streams):
        top.connect(blocks.vector_source_c(samples.tolist(), repeat), (block, port))


def beam_of(block: Any, streams: Channels) -> tuple[Samples, list[dict[str, Any]]]:
    """The block's output for finite streams, and the selections that it tagged."""
    top, sink = gr.top_block(), blocks.vector_sink_c()
    play(top, streams, block)
    top.connect(block, sink)
    top.run()
    return np.array(sink.data(), np.complex64), selections_in(sink)


def selections_in(sink: Any) -> list[dict[str, Any]]:
    return [pmt.to_python(tag.value) for tag in sink.tags() if str(tag.key) == "selection"]


def throughput(block: Any, streams: Channels, n_samples: int) -> float:
    """Samples a second on each channel, with the streams looping on default buffers."""
    top = gr.top_block()
    play(top, streams, block, repeat=True)
    head, sink = (
        blocks.head(gr.sizeof_gr_complex, n_samples),
        blocks.null_sink(gr.sizeof_gr_complex),
    )
    top.connect(block, head, sink)
    return n_samples / seconds(top.run)
