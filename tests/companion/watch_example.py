"""watch_example.py SCRIPT [SECONDS]: ends with status 0 once each beam has proved itself.

A beam fed by an Array Channel must carry the channel's first input more cleanly than an antenna
does. Any other must be much quieter than an antenna, since every example has a jammer.
"""

import os
import runpy
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pmt
from gnuradio import blocks, gr
from PyQt5.QtWidgets import QApplication

WINDOW = 8192
MAX_LAG = 4096
LEAST_GAIN_DB = 15
TIMEOUT_S = 90


def is_a(block, *endings):
    kind = type(block)
    return kind.__module__.startswith("gnuradio.sparsebeam") and kind.__name__.endswith(endings)


def build(script):
    """The top block, and what feeds each (block, port)."""
    feeds = {}

    def connect(top, source, sink):
        feeds[id(sink[0]), sink[1]] = source
        gr.hier_block2.connect(top, source, sink)

    kind = runpy.run_path(str(script))[script.stem]
    with mock.patch.object(kind, "connect", connect, create=True):
        return kind(), feeds


def tap(top, port):
    sink = blocks.vector_sink_c()
    top.connect(port, sink)
    return sink


def sinr_db(samples, wanted):
    """Of the part of samples that is a scaled copy of wanted, at the best lag."""
    size = 2 * len(wanted)
    products = np.fft.ifft(np.fft.fft(wanted, size) * np.fft.fft(samples, size).conj())
    lag = abs(products[: len(wanted) - len(samples) + 1]).argmax()
    aligned = wanted[lag : lag + len(samples)]
    share = abs(products[lag]) ** 2 / (np.vdot(aligned, aligned) * np.vdot(samples, samples)).real
    return 10 * np.log10(share / (1 - share))


def is_solved(beam):
    """The beam that a block starts with may have a sidelobe null on the jammer by luck."""
    selections = [tag.value for tag in beam.tags() if str(tag.key) == "selection"]
    return any(pmt.dict_has_key(selection, pmt.intern("power")) for selection in selections)


def gain_db(*sinks):
    """How much better the newest stretch of a beam is than an antenna."""
    if not is_solved(sinks[0]):
        return -np.inf
    beam, antenna, *wanted = streams = [sink.data() for sink in sinks]
    end = min(map(len, streams)) - MAX_LAG
    if end < WINDOW + MAX_LAG:
        return -np.inf
    beam, antenna = (np.array(stream[end - WINDOW : end]) for stream in (beam, antenna))
    if not beam.any():
        return -np.inf
    if not wanted:
        return 10 * np.log10(np.var(antenna) / np.var(beam))
    around = np.array(wanted[0][end - WINDOW - MAX_LAG : end + MAX_LAG])
    with np.errstate(invalid="ignore"):  # NaN until the wanted signal comes on air
        return sinr_db(beam, around) - sinr_db(antenna, around)


def main():
    script = Path(sys.argv[1])
    sys.path.insert(0, str(script.parent))  # for embedded Python blocks
    application = QApplication([])
    top, feeds = build(script)
    parts = {name: part for name, part in vars(top).items() if not name.startswith("_")}
    wanted = [feeds[id(part), 0] for part in parts.values() if is_a(part, "array_channel")][:1]
    waiting = {
        name: [tap(top, port) for port in ((part, 0), feeds[id(part), 0], *wanted)]
        for name, part in parts.items()
        if is_a(part, "beamformer", "apply_weights", "power_inversion")
    }
    top.start()
    if hasattr(top, "show"):
        top.show()
    deadline = time.monotonic() + float(sys.argv[2] if sys.argv[2:] else TIMEOUT_S)
    while True:
        time.sleep(0.3)
        application.processEvents()
        gains = {name: gain_db(*sinks) for name, sinks in waiting.items()}
        waiting = {name: waiting[name] for name in gains if not gains[name] >= LEAST_GAIN_DB}
        if not waiting or time.monotonic() > deadline:
            break
    top.stop()
    top.wait()
    print(f"gains over one antenna, in dB: {gains}", flush=True)
    os._exit(bool(waiting))  # Qt and GNU Radio tear down in no safe order


if __name__ == "__main__":
    main()
