"""examples/packet_link.grc: stock gr-digital blocks receive on the beam what one antenna cannot."""

import re
from pathlib import Path

import pytest
from test_hardware_examples import example, python

from support import companion

SENT = 100  # the example's data, sent once


@pytest.mark.parametrize(
    ("timing", "jammer_db", "seed"), [("live", 40, 0), ("blockwise", 40, 1), ("live", -20, 2)]
)
def test_packets_pass_their_crc(platform, home, tmp_path, timing, jammer_db, seed):
    flowgraph = example(platform, "packet_link")
    companion.edit(flowgraph.get_block("payload"), repeat="False")
    companion.edit(flowgraph.get_block("jammer_db"), value=str(jammer_db))
    companion.edit(flowgraph.get_block("channel"), seed=str(seed))
    companion.edit(flowgraph.get_block("sparse_beam"), timing=timing)
    script = companion.python_of(flowgraph, tmp_path)
    said = python([Path(__file__).with_name("drive_packet_link.py"), script], home)
    antenna, beam = map(int, re.search(r"antenna 0: (\d+), beam: (\d+)", said).groups())
    print(f"\n{timing}, jammers at {jammer_db} dB: {antenna} and {beam} of {SENT}")
    assert beam >= 0.95 * SENT
    # Without the jammers the antenna's receiver works, so it is they that silence it.
    assert antenna == 0 if jammer_db == 40 else antenna > SENT / 2
