"""examples/rtl_tcp_server.grc, on a free port, heard by a client."""

import runpy
import socket

import numpy as np
from PyQt5.QtWidgets import QApplication

from support import companion
from support.flowgraphs import TIMEOUT_S, running, wait_until

APPLICATION = QApplication.instance() or QApplication([])


def test_a_client_hears_the_tone(platform, tmp_path):
    flowgraph = companion.open_flowgraph(platform, companion.ROOT / "examples/rtl_tcp_server.grc")
    companion.edit(flowgraph.get_block("server"), port="0")
    top = runpy.run_path(str(companion.python_of(flowgraph, tmp_path)))["rtl_tcp_server"]()
    with running(top):
        wait_until(lambda: top.sparse_beam.plan.power is not None)
        solved_at = top.sparse_beam.n_read
        wait_until(lambda: top.server.n_read > solved_at + 65_536)
        with socket.create_connection(("127.0.0.1", top.server.port), TIMEOUT_S) as client:
            content = client.makefile("rb").read(12 + 50_000)[12:]
    samples = (np.frombuffer(content, np.uint8).reshape(-1, 10, 2).mean(axis=1) - 127.5) @ [1, 1j]
    audio = abs(np.fft.rfft(np.angle(samples[1:] * samples[:-1].conj()), 2500)) ** 2
    assert audio[60] > 0.9 * audio[:300].sum()  # 600 Hz, of the band to 3 kHz
