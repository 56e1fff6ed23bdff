"""What the Beam Sink costs a live Beamformer that runs as fast as it can.

It draws in a window of 900 × 600 where there is a screen, and in memory otherwise.
"""

import importlib
import os
import time
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ...blocks.beamformer import beamformer
from ...maths.geometry import Array, uca, ula
from ...simulation.scene import Scene
from . import Rows
from .timers import medians

_BUFFER, _LOOP = 65536, 32768
_SETTLING_S = 0.2


def run(quick: bool) -> Rows:
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from PyQt5.QtWidgets import QApplication

    _application = QApplication.instance() or QApplication([])
    arrays = {"a line": ula(12), "a circle": uca(12)}
    return [
        (f"with the display, 4 of 12 in {name}", _compare(array, quick))
        for name, array in arrays.items()
    ]


def _compare(array: Array, quick: bool) -> str:
    streams = Scene.of(array, 0, 10, [-30, 40], 30).draw(_LOOP, np.random.default_rng(0))[0]
    sink = importlib.import_module("gnuradio.sparsebeam").beam_sink(array)
    sink.qwidget().resize(900, 600)
    duration_s, rounds = (0.2, 1) if quick else (1.0, 3)
    measure = partial(_rate, array, streams.tolist(), duration_s)
    _rate(array, streams.tolist(), 0.5, sink)  # the first frames set things up
    without, shown = medians([partial(measure, None), partial(measure, sink)], rounds)
    return f"{shown / without:.2f}×: {shown / 1e6:.1f} MS/s"


def _rate(array: Array, streams: list[list[complex]], duration_s: float, sink: Any) -> float:
    from PyQt5.QtCore import QEventLoop, QTimer

    def wait(seconds: float) -> None:
        QTimer.singleShot(round(1000 * seconds), (loop := QEventLoop()).quit)
        loop.exec_()

    top, beam, end = gr.top_block(), beamformer(array, 4), blocks.null_sink(gr.sizeof_gr_complex)
    for port, samples in enumerate(streams):
        source = blocks.vector_source_c(samples, True)
        source.set_log_level("warn")  # it would report each buffer size
        source.set_min_output_buffer(_BUFFER)
        top.connect(source, (beam, port))
    top.connect(beam, end)
    if sink:
        top.msg_connect(beam, "selection", sink, "selection")
        sink.qwidget().show()
    top.start()
    try:
        wait(_SETTLING_S)
        began, before = time.perf_counter(), end.nitems_read(0)
        wait(duration_s)
        return float((end.nitems_read(0) - before) / (time.perf_counter() - began))
    finally:
        top.stop()
        top.wait()
        if sink:
            sink.qwidget().hide()
