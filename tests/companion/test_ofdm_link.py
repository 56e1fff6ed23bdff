"""examples/ofdm_link.grc: a stock OFDM receiver needs the beam to have sub-bands."""

import re
from pathlib import Path

import pytest
from test_hardware_examples import example, python

from support import companion

SENT = 100  # the example's data, sent once


@pytest.mark.parametrize(
    ("n_bands", "timing", "least", "most"), [(64, "live", 95, SENT), (1, "blockwise", 0, 50)]
)
def test_packets_pass_their_crc(platform, home, tmp_path, n_bands, timing, least, most):
    flowgraph = example(platform, "ofdm_link")
    companion.edit(flowgraph.get_block("payload"), repeat="False")
    companion.edit(flowgraph.get_block("sparse_beam"), n_bands=str(n_bands), timing=timing)
    script = companion.python_of(flowgraph, tmp_path)
    said = python([Path(__file__).with_name("drive_packet_link.py"), script], home)
    antenna, beam = map(int, re.search(r"antenna 0: (\d+), beam: (\d+)", said).groups())
    print(f"\n{n_bands} bands, {timing}: {antenna} and {beam} of {SENT}")
    assert antenna == 0 and least <= beam <= most
