"""watch_example.py SCRIPT [SECONDS]: ends with status 0 once each beam has proved itself.

A beam fed by an Array Channel must carry the channel's first input more cleanly than an antenna
does. Any other must be much quieter than an antenna, since every example has a jammer.
A block that is told nothing has no one wanted signal: here it need only solve and give samples.
"""

import os
import runpy
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import pmt
from gnuradio import blocks, gr
from PyQt5.QtWidgets import QApplication

WINDOW = 8192
MAX_LAG = 4096
LEAST_GAIN_DB = {
    ("beamformer", "apply_weights", "power_inversion"): 15,
    ("diversity_combiner", "separator"): -sys.float_info.max,
}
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


class Tap:
    """Keeps a stream in a file, since a vector sink would copy all of it at every look."""

    def __init__(self, top, port, directory):
        self._path = Path(directory, str(id(self)))
        self._tags = blocks.tag_debug(gr.sizeof_gr_complex, "", "selection")
        self._tags.set_display(False)
        self._tags.set_save_all(True)
        file = blocks.file_sink(gr.sizeof_gr_complex, str(self._path))
        file.set_unbuffered(True)
        top.connect(port, file)
        top.connect(port, self._tags)

    def length(self):
        return self._path.stat().st_size // gr.sizeof_gr_complex

    def between(self, start, stop):
        offset = start * gr.sizeof_gr_complex
        return np.fromfile(self._path, np.complex64, stop - start, offset=offset).astype(complex)

    def is_solved(self):
        """The beam that a block starts with may have a sidelobe null on the jammer by luck."""
        selections = [tag.value for tag in self._tags.current_tags()]
        return any(pmt.dict_has_key(selection, pmt.intern("power")) for selection in selections)


def sinr_db(samples, wanted):
    """Of the part of samples that is a scaled copy of wanted, at the best lag."""
    size = 2 * len(wanted)
    products = np.fft.ifft(np.fft.fft(wanted, size) * np.fft.fft(samples, size).conj())
    lag = abs(products[: len(wanted) - len(samples) + 1]).argmax()
    aligned = wanted[lag : lag + len(samples)]
    share = abs(products[lag]) ** 2 / (np.vdot(aligned, aligned) * np.vdot(samples, samples)).real
    return 10 * np.log10(share / (1 - share))


def gain_db(beam, antenna, *wanted):
    """How much better the newest stretch of a beam is than an antenna."""
    end = min(tap.length() for tap in (beam, antenna, *wanted)) - MAX_LAG
    if end < WINDOW + MAX_LAG or not beam.is_solved():
        return -np.inf
    beam, antenna = (tap.between(end - WINDOW, end) for tap in (beam, antenna))
    if not beam.any():
        return -np.inf
    if not wanted:
        return 10 * np.log10(np.var(antenna) / np.var(beam))
    around = wanted[0].between(end - WINDOW - MAX_LAG, end + MAX_LAG)
    with np.errstate(invalid="ignore"):  # NaN until the wanted signal comes on air
        return sinr_db(beam, around) - sinr_db(antenna, around)


def main():
    script = Path(sys.argv[1])
    sys.path.insert(0, str(script.parent))  # for embedded Python blocks
    application = QApplication([])
    top, feeds = build(script)
    parts = {name: part for name, part in vars(top).items() if not name.startswith("_")}
    wanted = [feeds[id(part), 0] for part in parts.values() if is_a(part, "array_channel")][:1]
    if any(is_a(part, "tuner") for part in parts.values()):
        wanted = []  # the beam is at another frequency and rate
    least = {
        name: figure
        for kinds, figure in LEAST_GAIN_DB.items()
        for name, part in parts.items()
        if is_a(part, *kinds)
    }
    scratch = tempfile.TemporaryDirectory()
    ports = {name: ((parts[name], 0), feeds[id(parts[name]), 0], *wanted) for name in least}
    waiting = {name: [Tap(top, port, scratch.name) for port in ports[name]] for name in least}
    top.start()
    if hasattr(top, "show"):
        top.show()
    deadline = time.monotonic() + float(sys.argv[2] if sys.argv[2:] else TIMEOUT_S)
    while True:
        time.sleep(0.3)
        application.processEvents()
        gains = {name: gain_db(*sinks) for name, sinks in waiting.items()}
        waiting = {name: waiting[name] for name in gains if not gains[name] >= least[name]}
        if not waiting or time.monotonic() > deadline:
            break
    top.stop()
    top.wait()
    scratch.cleanup()
    print(f"gains over one antenna, in dB: {gains}", flush=True)
    os._exit(bool(waiting))  # Qt and GNU Radio tear down in no safe order


if __name__ == "__main__":
    main()
