import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.maths.noise import complex_normal

from support.flowgraphs import Inbox, run, through
from support.oracles import ideal_sinr_db

ARRAY = sb.ula(8)


def crossing(length):
    """A 10 dB source from -20° to 20°, and a jammer."""
    rng, az_deg = np.random.default_rng(0), np.linspace(-20, 20, length)
    wanted, jammer = complex_normal(rng, 2, length)
    streams = ARRAY.steering(az_deg).T * wanted * 10**0.5 + complex_normal(rng, 8, length)
    return (streams + np.outer(ARRAY.steering(50), jammer * 10**1.5)).astype(np.complex64), az_deg


def losses_db(selections, az_deg):
    """At the last sample on which each was in force."""
    ends = [selection["offset"] for selection in selections[1:]] + [len(az_deg)]
    for selection, end in list(zip(selections, ends, strict=True))[::5]:
        scene = sb.Scene.of(ARRAY, az_deg[end - 1], 10, [50], 30)
        yield ideal_sinr_db(scene, 4) - scene.sinr_db(selection["weights"])


def test_it_follows_a_crossing_source_and_reports_its_bearing():
    streams, az_deg = crossing(80 * 1024)
    options = {"timing": "blockwise", "snapshots": 1024}
    tracked = through(sb.beamformer(ARRAY, 4, -20, track=True, **options), streams).selections
    assert max(losses_db(tracked, az_deg)) < 1.5
    for selection in tracked:
        assert selection["az_deg"] == pytest.approx(az_deg[selection["offset"] + 512], abs=0.5)
    fixed = through(sb.beamformer(ARRAY, 4, -20, **options), streams).selections
    assert max(losses_db(fixed, az_deg)) > 20


def test_it_follows_in_live_timing_at_ten_degrees_a_second():
    streams, az_deg = crossing(200_000)
    top, block = gr.top_block(), sb.beamformer(ARRAY, 4, -20, snapshots=1024, track=True)
    throttle = blocks.throttle(gr.sizeof_gr_complex, 50_000)
    throttle.set_max_noutput_items(512)
    for port, samples in enumerate(streams):
        top.connect(blocks.vector_source_c(samples), *[throttle][port:], (block, port))
    top.connect(block, blocks.null_sink(gr.sizeof_gr_complex))
    inbox = Inbox(top, block, "selection")
    run(top)
    selections = [inbox[n] for n in range(len(inbox))]
    assert selections[-1]["az_deg"] == pytest.approx(20, abs=3)
    assert np.median(list(losses_db(selections, az_deg))) < 0.7
