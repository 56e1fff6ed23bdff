"""Null a jammer in a real flowgraph. ctest runs this, so it needs no pytest."""

import numpy as np
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb

N_SAMPLES = 8192

array = sb.ula(8)
rng = np.random.default_rng(0)
wanted, jammer, *noise = rng.normal(size=(10, N_SAMPLES)) + 1j * rng.normal(size=(10, N_SAMPLES))
x = np.outer(array.steering(0.0), wanted) + 30 * np.outer(array.steering(20.0), jammer)
x += 0.1 * np.array(noise)

flowgraph = gr.top_block()
beamformer = sb.beamformer(array, 3, 0.0, timing="blockwise")
sink = blocks.vector_sink_c()
for port, channel in enumerate(x):
    flowgraph.connect(blocks.vector_source_c(channel.tolist()), (beamformer, port))
flowgraph.connect(beamformer, sink)
flowgraph.run()

sinr_db = 10 * np.log10(np.var(wanted) / np.var(np.array(sink.data()) - wanted))
print(f"SINR: -30 dB at one antenna, {sinr_db:.1f} dB on the beam")
assert sinr_db > 15
