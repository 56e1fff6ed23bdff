"""A block that holds samples back is two blocks inside, but is wired like any other."""

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb

from support.flowgraphs import Inbox, feed, run

LINE, PILOT = sb.ula(3, freq_hz=1e9), np.exp(1j * np.arange(64) ** 2)
HOLDING = {
    "beamformer": lambda: sb.beamformer(LINE, 2, timing="blockwise"),
    "wideband": lambda: sb.wideband_beamformer(LINE, 2, samp_rate=1e6, timing="blockwise"),
    "power inversion": lambda: sb.power_inversion(3, 2, timing="blockwise"),
    "pilot": lambda: sb.pilot_beamformer(3, 2, PILOT, timing="blockwise"),
    "live pilot": lambda: sb.pilot_beamformer(3, 2, PILOT, timing="live"),
}


@pytest.fixture(params=HOLDING)
def block(request):
    return HOLDING[request.param]()


def test_its_signature_has_the_output(block):
    assert block.output_signature().min_streams() == block.output_signature().max_streams() == 1
    assert block.input_signature().min_streams() == 3


@pytest.mark.parametrize("with_messages", [False, True])
def test_an_unconnected_output_is_refused(block, with_messages):
    top = gr.top_block()
    feed(top, np.ones((3, 100)), block, repeat=True)
    if with_messages:
        Inbox(top, block, "selection")
    with pytest.raises(RuntimeError, match="insufficient connected output"):
        run(top)


def test_unconnected_inputs_are_refused(block):
    top = gr.top_block()
    top.connect(block, blocks.null_sink(gr.sizeof_gr_complex))
    with pytest.raises(RuntimeError, match="input"):
        run(top)
