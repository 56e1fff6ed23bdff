"""drive_diversity_examples.py RESULT SCRIPT...: runs each on a stand-in for its radio's module."""

import json
import os
import runpy
import sys
from pathlib import Path
from unittest import mock

import gnuradio
import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.sparsebeam.maths.noise import complex_normal
from PyQt5.QtWidgets import QApplication

from support.flowgraphs import running, wait_until

SOURCES = {
    "uhd": "usrp_source",
    "iio": "fmcomms2_source_fc32",
    "soapy": "source",
    "sdrplay3": "rspduo",
    "krakensdr_v2": "krakensdr_source",
}
LENGTH = 2**16
TONE = np.exp(2j * np.pi * np.arange(LENGTH) / 8)


class StandIn(gr.hier_block2):
    """Plays a tone under a noise source, with unknown phases, and notes its setters' calls."""

    def __init__(self, n_channels, arguments):
        ports = gr.io_signature(n_channels, n_channels, gr.sizeof_gr_complex)
        super().__init__("stand_in", gr.io_signature(0, 0, 0), ports)
        self.calls = [["make", *arguments]]
        self.commands = blocks.message_debug()
        for name in ("command", "cmd"):
            self.message_port_register_hier_in(name)
            self.msg_connect(self, name, self.commands, "store")
        rng = np.random.default_rng(0)
        turns = np.outer(np.arange(n_channels), [0.1, 0.45])
        sent = np.array([TONE, 20 * complex_normal(rng, LENGTH)])
        self.heard = np.exp(2j * np.pi * turns) @ sent + complex_normal(rng, n_channels, LENGTH)
        for port, samples in enumerate(self.heard):
            self.connect(blocks.vector_source_c(samples / 1000, True), (self, port))

    def __getattr__(self, name):
        if name.startswith("set_"):
            return lambda *arguments: self.calls.append([name, *arguments])
        return super().__getattr__(name)


def tone_snr_db(samples):
    """Over the noise in the 3% of the band around it."""
    powers = abs(np.fft.fft(samples[-4096:] * np.hanning(4096))) ** 2
    return 10 * np.log10(powers[512] / np.median(powers[450:575]))


def exercise(script):
    n_channels = 5 if "kraken" in script.stem else 2
    for name, source in SOURCES.items():
        module = mock.Mock()
        setattr(module, source, lambda *given, **_: StandIn(n_channels, given))
        sys.modules[f"gnuradio.{name}"] = module
        setattr(gnuradio, name, module)
    top = runpy.run_path(str(script))[script.stem](port=0)
    head, output = blocks.head(gr.sizeof_gr_complex, LENGTH), blocks.vector_sink_c()
    top.connect(top.combiner, head, output)
    seen = {"setup": top.radio.calls[:]}
    with running(top):
        top.server.message_port_pub(pmt.intern("command"), pmt.to_pmt({"freq": 1e8}))
        wait_until(lambda: head.nitems_written(0) == LENGTH)
        top.set_freq(144.8e6)
        top.set_bypass(0)
    return top, seen | {
        "retune": top.radio.calls[len(seen["setup"]) :],
        "bypass": top.combiner.settings.bypass,
        "commands": top.radio.commands.num_messages(),
        "gain_db": tone_snr_db(np.array(output.data())) - tone_snr_db(top.radio.heard[0]),
    }


def main():
    _application = QApplication([])
    runs = {Path(script).stem: exercise(Path(script)) for script in sys.argv[2:]}
    seen = {name: result for name, (_, result) in runs.items()}
    Path(sys.argv[1]).write_text(json.dumps(seen, default=str))
    os._exit(0)  # Qt and GNU Radio tear down in no safe order


if __name__ == "__main__":
    main()
