"""The display, fed through the scheduler and judged by its pixels."""

import subprocess
import sys
from unittest import mock

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.blocks.common.messages import to_pmt
from gnuradio.sparsebeam.gui.drawing import ALERT, beam_colour
from gnuradio.sparsebeam.gui.readout import Readout
from PyQt5.QtGui import QImage
from PyQt5.QtWidgets import QApplication

from support.flowgraphs import feed, post, run, running, wait_until

APPLICATION = QApplication.instance() or QApplication([])
LINE = sb.ula(8)


@pytest.fixture
def show():
    """Starts a sink in a window, behind a block that sends nothing."""
    top, sinks = gr.top_block(), []

    def start(array=LINE, size=(800, 500), **options):
        sink = sb.beam_sink(array, update_time_s=0.02, **options)
        sink.warn = mock.Mock()
        sink.qwidget().resize(*size)
        sink.qwidget().show()
        sinks.append(sink)
        top.msg_connect(quiet, "pdus", sink, "selection")
        top.start()
        return sink

    quiet = pdu.pdu_set(pmt.intern("unused"), pmt.PMT_NIL)
    yield start
    top.stop()
    top.wait()
    for sink in sinks:
        sink.qwidget().close()


def spin_until(condition):
    return wait_until(lambda: APPLICATION.processEvents() or condition())


def send(sink, **fields):
    """Returns the picture, once the message is on it."""
    before = sink.qwidget().readout
    post(sink, "selection", to_pmt(fields))
    spin_until(lambda: sink.qwidget().readout is not before)
    sink.warn.assert_not_called()
    return pixels(sink)


def pixels(sink):
    image = sink.qwidget().grab().toImage().convertToFormat(QImage.Format_RGBA8888)
    data = image.constBits().asstring(image.byteCount())
    return np.frombuffer(data, np.uint8).reshape(image.height(), image.width(), 4)[..., :3]


def where(picture, colour):
    return (abs(picture.astype(int) - colour.getRgb()[:3]) < 12).all(axis=-1)


def only(antennas, n_antennas=8):
    return np.isin(np.arange(n_antennas), antennas).astype(complex)


def test_it_shows_what_a_running_beamformer_chose():
    streams, _ = sb.Scene.of(LINE, 10, 0, [-40], 30).draw(4096, np.random.default_rng(1))
    top, beamformer, sink = gr.top_block(), sb.beamformer(LINE, 3, 10), sb.beam_sink(LINE)
    feed(top, streams, beamformer, repeat=True)
    top.connect(beamformer, blocks.throttle(8, 1e5), blocks.null_sink(8))
    top.msg_connect(beamformer, "selection", sink, "selection")
    with running(top):
        spin_until(lambda: sink.qwidget().readout.power_db is not None)
    readout = sink.qwidget().readout
    assert len(readout.indices) == 3 and readout.looks.tolist() == [[10, 0]]
    assert readout.gain_db(0, 10, 0) == pytest.approx(0, abs=1)
    assert readout.gain_db(0, -40, 0) < -35
    assert readout.power_db[0] == pytest.approx(10 * np.log10(1 + 1 / 3), abs=1.5)


@pytest.mark.parametrize("timing", ["live", "blockwise"])
def test_it_lets_a_finite_flowgraph_end(timing):
    streams, _ = sb.Scene.of(LINE, 10, 0).draw(9000, np.random.default_rng(3))
    top, sink, beam = gr.top_block(), sb.beam_sink(LINE), blocks.vector_sink_c()
    beamformer = sb.beamformer(LINE, 3, 10, timing=timing)
    feed(top, streams, beamformer)
    top.connect(beamformer, beam)
    top.msg_connect(beamformer, "selection", sink, "selection")
    run(top)
    assert len(beam.data()) == 9000


def test_the_pattern_allows_for_calibration_and_retuning():
    array, rng = sb.ula(8, freq_hz=1e9), np.random.default_rng(2)
    response = rng.uniform(0.5, 2, 8) * np.exp(2j * np.pi * rng.random(8))
    seen = response * np.exp(-1.2j * np.pi * np.arange(8) * np.sin(np.radians(50)))
    fields = {"weights": seen / np.vdot(seen, seen), "response": response, "freq_hz": 1.2e9}
    assert Readout.of(fields, array).gain_db(0, 50, 0) == pytest.approx(0, abs=1e-9)


def test_the_lit_antenna_is_drawn_where_it_stands(show):
    sink = show()
    lower_left = np.s_[380:470, :480]
    lit = [where(send(sink, weights=only(n))[lower_left], beam_colour(0)) for n in (0, 3, 7)]
    east, middle, west = (np.nonzero(mask)[1].mean() for mask in lit)
    assert (east - middle) / (east - west) == pytest.approx(3 / 7, abs=0.02) and east > west


def test_the_look_direction_is_drawn_at_its_azimuth(show):
    sink = show()
    upper = [send(sink, weights=only(0), az_deg=az)[100:300] for az in (-60.0, 0.0, 30.0)]
    left, middle, right = (where(part, beam_colour(0)).sum(axis=0).argmax() for part in upper)
    assert (middle - left) / (right - left) == pytest.approx(2 / 3, abs=0.02) and right > left


def test_each_beam_has_its_colour_and_faults_are_red(show):
    sink = show()
    healthy = send(sink, weights=only([0, 1]))
    assert not where(healthy, ALERT).any() and not where(healthy, beam_colour(1)).any()
    faulty = send(sink, weights=LINE.steering([0, 30]) / 8, faults={5: "dead"})
    assert where(faulty[:470], ALERT).any() and where(faulty, beam_colour(1)).any()


@pytest.mark.parametrize(
    ("array", "has_map"),
    [
        (sb.ula(1), False),
        (sb.ula(512), False),
        (sb.ura(4, 1), False),
        (sb.Array(np.zeros((3, 3)), None), False),
        (sb.uca(5), True),
        (sb.ura(4, 4), True),
        (sb.Array([(0, 0, z) for z in (0, 0.5, 1)], None), True),
    ],
    ids=repr,
)
@pytest.mark.parametrize("size", [(480, 320), (1200, 700)])
def test_any_array_is_drawn_and_all_but_level_lines_get_a_map(show, array, has_map, size):
    weights = only([0], len(array)) * 1e-3  # -60 dB everywhere: the map's darkest colour
    picture = send(show(array, size), weights=weights, az_deg=200.0, el_deg=20.0, power=0.0)
    assert ((picture.max(axis=-1) < 60).mean() > 0.05) == has_map


@pytest.mark.parametrize(
    "bad",
    [
        pmt.from_long(3),
        to_pmt({"status": "no weights"}),
        to_pmt({"weights": only(0, 7)}),
        to_pmt({"weights": only(0) * np.nan}),
        to_pmt({"weights": only(0), "indices": np.array([8])}),
        to_pmt({"weights": only(0), "az_deg": np.zeros(2)}),
        to_pmt({"weights": only(0), "power": "loud"}),
    ],
)
def test_a_bad_message_warns_once_and_leaves_the_picture(show, bad):
    sink = show()
    before = send(sink, weights=only([1, 2]))
    post(sink, "selection", bad)
    spin_until(lambda: sink.warn.called)
    sink.refresh()
    assert sink.warn.call_count == 1 and np.array_equal(pixels(sink), before)
    sink.warn.reset_mock()
    assert not np.array_equal(send(sink, weights=only([3, 4])), before)


def test_only_the_newest_of_a_flood_is_read(show):
    sink = show()
    with mock.patch.object(Readout, "of", wraps=Readout.of) as read:
        for count in range(500):
            post(sink, "selection", to_pmt({"weights": only(count % 8)}))
        wait_until(lambda: not sink.nmsgs(pmt.intern("selection")))
        spin_until(lambda: sink.qwidget().readout.indices.tolist() == [499 % 8])
    assert read.call_count <= 2  # the last may still have been on its way to the handler


def test_marks_and_size_change_without_a_message(show):
    sink = show()
    send(sink, weights=only(0))
    sink.set_marks_deg([20])
    spin_until(lambda: where(pixels(sink), ALERT).any())
    sink.qwidget().resize(1400, 500)
    spin_until(lambda: where(pixels(sink)[:, 1250:], beam_colour(0)).any())


@pytest.mark.parametrize("bad", [{"array": 8}, {"marks_deg": "north"}, {"update_time_s": 0}])
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        sb.beam_sink(**{"array": LINE} | bad)


def test_without_an_application_it_raises_rather_than_aborts():
    code = "from gnuradio import sparsebeam as sb; sb.beam_sink(sb.ula(4))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=100)
    assert done.returncode == 1 and "make a QApplication" in done.stderr
