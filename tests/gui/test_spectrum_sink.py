"""The Spectrum Sink in a running flowgraph, with the blocks that it commands."""

import gc

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.gui.flowgraph import array_among
from PyQt5 import sip
from PyQt5.QtCore import QEvent, QPoint, Qt
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication, QWidget

from support.flowgraphs import feed, run, running, wait_until

APPLICATION = QApplication.instance() or QApplication([])
RATE = 100e3
STREAMS = sb.Scene.of(sb.ula(2), 10, 10).draw(8192, np.random.default_rng(0))[0]


def spin_until(condition):
    return wait_until(lambda: APPLICATION.processEvents() or condition())


def click(sink, column, row, share):
    plot = sink.qwidget().layout().itemAtPosition(1 + row, column).widget()
    children = plot.findChildren(QWidget)
    (canvas,) = (c for c in children if c.metaObject().className() == "QwtPlotCanvas")
    QTest.mouseClick(canvas, Qt.LeftButton, pos=QPoint(round(share * canvas.width()), 40))


def test_a_click_tunes_and_the_switch_bypasses():
    top = gr.top_block()
    sink = sb.spectrum_sink(RATE, freq_hz=433.92e6, antenna=1, tuned="output", output_rate=RATE / 5)
    combiner, tuner = sb.diversity_combiner(2, 2, RATE), sb.tuner(1, RATE, 0, 10e3, decimation=5)
    feed(top, STREAMS, combiner, repeat=True)
    top.connect(combiner, blocks.throttle(8, RATE), tuner, (sink, 1))
    top.connect(blocks.vector_source_c(STREAMS[1], True), blocks.throttle(8, RATE), (sink, 0))
    top.msg_connect(combiner, "selection", sink, "selection")
    top.msg_connect(sink, "cmd", combiner, "cmd")
    top.msg_connect(sink, "tune", tuner, "cmd")
    panel = sink.qwidget()
    panel.show()
    with running(top):
        spin_until(lambda: "SINR" in panel.figures.text())
        assert "Click a plot to tune" in panel.status.text()
        click(sink, 0, 1, 0.75)
        first = spin_until(lambda: tuner.offset_hz)
        assert first == pytest.approx(25e3, abs=1.5e3)
        sink.refresh()
        click(sink, 1, 0, 0.25)  # the output's axis has followed
        spin_until(lambda: tuner.offset_hz != first)
        assert tuner.offset_hz - first == pytest.approx(-5e3, abs=500)

        panel.bypass.click()
        spin_until(lambda: combiner.plan.status == "bypassed")
        assert combiner.plan.indices.tolist() == [1]
        panel.bypass.click()
        spin_until(lambda: combiner.plan.status != "bypassed")
    panel.close()


def test_it_lets_a_finite_flowgraph_end():
    top, sink = gr.top_block(), sb.spectrum_sink(RATE)
    feed(top, STREAMS, sink)
    top.msg_connect(sink, "tune", blocks.message_debug(), "store")
    run(top)
    assert not sink.is_running


@pytest.mark.parametrize("bad", [{"fft_size": 1000}, {"tuned": "antenna"}, {"high_db": -200}])
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        sb.spectrum_sink(RATE, **bad)


def test_auto_is_the_flowgraphs_only_array():
    line, ring = sb.ula(4), sb.uca(4)
    assert array_among({"roof": line, "alias": line, "rate": 1e6}, "auto") is line
    assert array_among({"roof": line, "mast": ring}, "auto") is None
    assert array_among({"roof": line}, None) is None


@pytest.mark.parametrize("has_window", [False, True])
def test_the_stock_sinks_keep_their_widgets_which_they_would_crash_without(has_window):
    window, sink = QWidget(), sb.spectrum_sink(RATE)
    sink.qwidget().setParent(window if has_window else None)
    plot = sink.qwidget().layout().itemAtPosition(1, 0).widget()
    del window, sink
    gc.collect()
    APPLICATION.sendPostedEvents(None, QEvent.DeferredDelete)
    assert not sip.isdeleted(plot) and plot.parent() is None
