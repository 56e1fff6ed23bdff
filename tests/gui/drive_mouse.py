"""Clicks a source in a live display with the X server's own pointer. Run it under Xvfb.

Prints the beam's gain toward that source, before and after.
"""

import os
import subprocess
import time

import numpy as np
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb
from PyQt5.QtCore import QPointF
from PyQt5.QtWidgets import QApplication

SOURCE_DEG = -35


def gain_db():
    return float(sb.beampattern(beam.plan.weights[0, 0], array, SOURCE_DEG))


def spin_until(condition):
    deadline = time.monotonic() + 40
    while not condition() and time.monotonic() < deadline:
        application.processEvents()
        time.sleep(0.01)


os.environ["QT_QPA_PLATFORM"] = "xcb"
application, top, array = QApplication([]), gr.top_block(), sb.ula(8)
beam, sink = sb.beamformer(array, 4, az_deg=20), sb.beam_sink(array)
streams, _ = sb.Scene.of(array, 20, 10, [SOURCE_DEG], 15).draw(4096, np.random.default_rng(0))
for port, samples in enumerate(streams):
    top.connect(blocks.vector_source_c(samples, True), blocks.throttle(8, 1e5), (beam, port))
top.connect(beam, blocks.null_sink(8))
top.msg_connect(beam, "selection", sink, "selection")
top.msg_connect(sink, "cmd", beam, "cmd")
display = sink.qwidget()
display.setGeometry(0, 0, 600, 440)
display.show()
top.start()
spin_until(lambda: display.frame.sources)
before_db = gain_db()

canvas = display.canvas
row = [QPointF(x, canvas.height() / 4) for x in range(canvas.width())]
point = min(row, key=lambda p: abs((canvas.direction_at(p) or [180])[0] - SOURCE_DEG))
on_screen = canvas.mapToGlobal(point.toPoint())
subprocess.run(
    ["xdotool", "mousemove", *map(str, (on_screen.x(), on_screen.y())), "click", "1"], check=True
)
spin_until(lambda: gain_db() > -1)
print(before_db, gain_db(), flush=True)
top.stop()
top.wait()  # and Python's own exit must be clean too
