"""The display, fed through the scheduler and judged by its pixels."""

import csv
import gc
import re
import shutil
import subprocess
import sys
import time
import weakref
from pathlib import Path
from unittest import mock

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu
from gnuradio import sparsebeam as sb
from gnuradio.sparsebeam.blocks.common.messages import to_pmt
from gnuradio.sparsebeam.gui.drawing import ALERT, HEARD, beam_colour
from gnuradio.sparsebeam.gui.pace import FramePace
from gnuradio.sparsebeam.gui.readout import Readout
from PyQt5 import sip
from PyQt5.QtCore import QEvent, QPoint, Qt
from PyQt5.QtGui import QColor, QImage, QMouseEvent, QTextDocumentFragment
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import (
    QApplication,
    QFileDialog,
    QScrollArea,
    QToolButton,
    QVBoxLayout,
    QWidget,
)
from scipy import ndimage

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
        sink.commands = blocks.message_debug()
        top.msg_connect(sink, "cmd", sink.commands, "store")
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
    if "covariance" in fields:
        spin_until(lambda: sink.qwidget().frame.survey)
    sink.warn.assert_not_called()
    return pixels(sink)


def pixels(sink):
    """Of the plots alone."""
    image = sink.qwidget().canvas.grab().toImage().convertToFormat(QImage.Format_RGBA8888)
    data = image.constBits().asstring(image.byteCount())
    return np.frombuffer(data, np.uint8).reshape(image.height(), image.width(), 4)[..., :3]


def settled(sink):
    """Drawing an axis can ask for a new layout, which comes as an event."""
    for _ in range(3):
        sink.refresh()
        pixels(sink)
        APPLICATION.processEvents()
    return pixels(sink)


def watch_until(sink, condition):
    """Seldom, since each look is a repaint, which the display pays for by drawing less often."""
    wait_until(lambda: QTest.qWait(300) or condition(pixels(sink)))


def where(picture, colour):
    return (abs(picture.astype(int) - colour.getRgb()[:3]) < 12).all(axis=-1)


def dots(picture, colour):
    """The centre, as x + iy, of each solid blob of a colour, from left to right."""
    blobs, count = ndimage.label(ndimage.binary_erosion(where(picture, colour), iterations=2))
    centres = ndimage.center_of_mass(blobs > 0, blobs, range(1, count + 1))
    return np.sort([complex(x, y) for y, x in centres])


def heard(array, *az_deg):
    scene = sb.Scene.of(array, az_deg[0], 20, az_deg[1:], 20)
    return {"weights": only(0, len(array)), "covariance": scene.covariance.ravel()}


def click(sink, point):
    """The cmd that it sends."""
    count, canvas = sink.commands.num_messages(), sink.qwidget().canvas.viewport()
    QTest.mouseClick(canvas, Qt.LeftButton, pos=QPoint(round(point.real), round(point.imag)))
    spin_until(lambda: sink.commands.num_messages() > count)
    return pmt.to_python(sink.commands.get_message(count))


def utc_now():
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime())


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
    top.msg_connect(sink, "cmd", beamformer, "cmd")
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
    lower_left = np.s_[-70:, :480]
    lit = [where(send(sink, weights=only(n))[lower_left], beam_colour(0)) for n in (0, 3, 7)]
    east, middle, west = (np.nonzero(mask)[1].mean() for mask in lit)
    assert (east - middle) / (east - west) == pytest.approx(3 / 7, abs=0.02) and east > west


def test_the_look_direction_is_drawn_at_its_azimuth(show):
    sink = show()
    upper = [send(sink, weights=only(0), az_deg=az)[:170] for az in (-60.0, 0.0, 30.0)]
    left, middle, right = (dots(part, beam_colour(0)).real.mean() for part in upper)
    assert (middle - left) / (right - left) == pytest.approx(2 / 3, abs=0.02) and right > left


def test_sources_are_drawn_where_they_are_measured_and_a_click_steers(show):
    sink = show()
    left, middle, right = dots(send(sink, **heard(LINE, -50, 0, 25)), HEARD)
    assert (middle - left).real / (right - left).real == pytest.approx(2 / 3, abs=0.01)
    assert click(sink, right + 4) == {"az_deg": 25, "el_deg": 0}, "it snaps to the source"
    assert click(sink, (left + middle) / 2)["az_deg"] == pytest.approx(-25, abs=0.5)

    send(
        sink, **heard(LINE, -50, 0, 25) | {"weights": np.eye(2, 8), "az_deg": np.array([-70.0, 40])}
    )
    assert click(sink, right)["az_deg"].tolist() == [-70, 25], "the nearest beam moves"


def test_a_circle_is_polar_with_north_up_and_east_to_the_right(show):
    sink = show(circle := sb.uca(8))
    west, north, east = dots(send(sink, **heard(circle, -90, 0, 90))[:, :440], HEARD)
    centre = (west + east) / 2
    assert north == pytest.approx(centre - 1j * abs(east - centre), abs=2)
    assert click(sink, centre + 60 + 60j)["az_deg"] == pytest.approx(135, abs=1.5)
    sink.qwidget().polar_button.click()
    assert np.ptp(dots(pixels(sink)[:, :440], HEARD).imag) < 2, "now they lie along an axis"


def test_a_click_on_the_map_sets_the_elevation_too(show):
    sink = show(sb.ura(3, 3))
    picture = send(sink, weights=only(0, 9) * 1e-3, az_deg=100.0, el_deg=40.0)
    (look,) = dots(picture[:170, 450:-70], beam_colour(0)) + 450
    assert click(sink, look) == pytest.approx({"az_deg": 100, "el_deg": 40}, abs=2)


def test_the_cursor_reads_the_plot(show):
    sink = show()
    fields = heard(LINE, 30) | {"weights": only(0) / 10}
    (source,) = dots(send(sink, **fields), HEARD)
    point = QPoint(round(source.real), round(source.imag))
    move = QMouseEvent(QEvent.MouseMove, point, Qt.NoButton, Qt.NoButton, Qt.NoModifier)
    APPLICATION.sendEvent(sink.qwidget().canvas.viewport(), move)
    az_deg, gain_db, _ = re.findall(r"−?[\d.]+", sink.qwidget().status.text())
    assert float(az_deg) == pytest.approx(30, abs=0.5) and gain_db == "−20.0"


@pytest.mark.skipif(not shutil.which("xdotool"), reason="a real click needs xdotool and Xvfb")
def test_a_real_click_moves_a_running_beam():
    command = [
        "xvfb-run",
        "--auto-servernum",
        sys.executable,
        Path(__file__).with_name("drive_mouse.py"),
    ]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stderr
    before_db, after_db = map(float, done.stdout.split()[-2:])
    assert before_db < -20 and after_db == pytest.approx(0, abs=1)


def test_the_verdict_is_in_words_and_users_text_stays_text(show):
    sink = show(name="<i>roof")
    display, fine = sink.qwidget(), {"weights": only(0), "sinr_db": 12.34, "source_az_deg": -7.0}
    send(sink, **fine, gain_db=20.0, calibration_state="current")
    text = QTextDocumentFragment.fromHtml(display.figures.text()).toPlainText()
    assert " ".join(text.split()) == (
        "<i>roof SINR 12.3 dB Over one antenna +20.0 dB Bearing −7.0° Calibration current"
    )
    assert not display.warnings.isVisible()
    for trouble, said in [
        ({"gain_db": -9.0}, "worse than one antenna"),
        ({"calibration_state": "stale"}, "Calibrate again"),
        ({"warnings": ["<b>One.", "Two."]}, "<b>One. Two."),
    ]:
        send(sink, **fine, **trouble)
        assert display.warnings.isVisible() and said in display.warnings.text()


def test_a_fixed_null_is_marked(show):
    sink = show()
    plain, marked = (
        send(sink, weights=only(0), **more) for more in ({}, {"null_az_deg": np.array([45.0])})
    )
    columns = np.flatnonzero((plain != marked)[90:170].any(axis=(0, 2)))
    canvas = sink.qwidget().canvas.viewport()
    QTest.mouseClick(canvas, Qt.LeftButton, pos=QPoint(round(columns.mean()) + 3, 100))
    assert "fixed null at 45°" in sink.qwidget().warnings.text(), "a click beside it is refused"
    sink.warn.reset_mock()
    send(sink, weights=only(0))
    assert click(sink, columns.mean() + 100j)["az_deg"] == pytest.approx(45, abs=0.5)
    assert sink.commands.num_messages() == 1


@pytest.mark.parametrize(
    ("fields", "shown"),
    [
        ({"sinr_state": "no signal", "source_az_deg": 3.0}, "SINR no signal"),
        ({"sinr_state": "unknown"}, "SINR unknown"),
        (
            {"weights": np.eye(2, 8), "sinr_state": ["measured", "unknown"]},
            "SINR −20.0 dB, unknown Over one antenna +39.2, – dB",
        ),
        ({"sinr_db": None, "removed_db": 18.8}, "Power removed 18.8 dB"),
    ],
)
def test_only_measurements_are_shown_as_figures(show, fields, shown):
    sink = show()
    send(sink, **{"weights": only(0), "sinr_db": -20.0, "gain_db": 39.2} | fields)
    text = QTextDocumentFragment.fromHtml(sink.qwidget().figures.text()).toPlainText()
    assert " ".join(text.split()) == shown


def test_warnings_are_in_companions_words(show):
    sink = show()
    send(sink, weights=only(0), warnings=["Raise n_active."])
    assert sink.qwidget().warnings.text() == "Raise Active (L)."


def test_bearings_are_logged_with_their_times_while_it_is_hidden(show, tmp_path):
    path, began = tmp_path / "log.csv", utc_now()
    sb.beam_sink(LINE, log_path=path)  # an earlier run
    sink = show(log_path=path)
    sink.qwidget().hide()
    post(sink, "selection", to_pmt(heard(LINE, -50, 25) | {"window_offset": 2**40}))
    spin_until(lambda: path.read_text().count("\n") == 3)
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert sorted(float(row["az_deg"]) for row in rows) == pytest.approx([-50, 25], abs=0.1)
    assert began <= rows[0]["time"][:19] <= utc_now() and rows[0]["sample"] == str(2**40)


def test_the_log_never_goes_into_another_file(tmp_path):
    (path := tmp_path / "positions.csv").write_text("x,y,z\n")
    with pytest.raises(ValueError, match="holds something else"):
        sb.beam_sink(LINE, log_path=path)
    assert path.read_text() == "x,y,z\n"


@pytest.mark.parametrize(
    ("chosen", "is_kept"), [(None, False), ((640, 200), False), ((700, 400), True)]
)
def test_the_window_grows_to_fit_unless_its_chosen_size_does(chosen, is_kept):
    window, area, sink = QWidget(), QScrollArea(widgetResizable=True), sb.beam_sink(LINE)
    QVBoxLayout(window).addWidget(area)  # as Companion lays it out
    area.setWidget(sink.qwidget())
    if chosen:
        window.resize(*chosen)
    window.show()
    assert ((window.width(), window.height()) == chosen) if is_kept else window.width() >= 720
    window.close()


@pytest.mark.parametrize("array", [None, 8, sb.Array.unplaced(8)], ids=str)
def test_with_no_positions_it_shows_the_channels_and_counts_the_sources(show, array):
    picture = send(show(array), **heard(LINE, -50, 25) | {"weights": only([1, 4, 5])})
    assert len(dots(picture, beam_colour(0))) == 3 and len(dots(picture, HEARD)) == 2


def test_the_save_button_writes_the_picture_or_says_why_not(show, tmp_path):
    sink = show()
    send(sink, weights=only(0))
    (button,) = (b for b in sink.qwidget().findChildren(QToolButton) if b.text() == "Save…")
    for path in (tmp_path / "beam.png", tmp_path / "absent/beam.png"):
        with mock.patch.object(QFileDialog, "getSaveFileName", return_value=(str(path), "")):
            button.click()
    assert QImage(str(tmp_path / "beam.png")).size() == sink.qwidget().size()
    assert "absent" in sink.warn.call_args[0][1]


@pytest.mark.parametrize(("stream_cores", "wait_s"), [(1.5, 1.0), (0.1, 0.125)])
def test_it_waits_longer_between_frames_beside_a_busy_stream(stream_cores, wait_s):
    now = {"clock": 0.0, "thread": 0.0}
    clocks = {
        "monotonic": lambda: now["clock"],
        "thread_time": lambda: now["thread"],
        "process_time": lambda: now["thread"] + stream_cores * now["clock"],
    }
    with mock.patch("gnuradio.sparsebeam.gui.pace.time", mock.Mock(**clocks)):
        pace, turns = FramePace(0.02), []
        while len(turns) < 8:
            now["clock"] += 0.005
            if pace.take_turn():
                turns.append(now["clock"])
                with pace.charged():
                    now["thread"] += 0.02
    assert turns[-1] - turns[-2] == pytest.approx(wait_s, abs=0.011)


def test_each_beam_has_its_colour_and_faults_are_red(show):
    sink = show()
    healthy = send(sink, weights=only([0, 1]))
    assert not where(healthy, ALERT).any() and not where(healthy, beam_colour(1)).any()
    faulty = send(sink, weights=LINE.steering([0, 30]) / 8, faults={5: "dead"})
    assert where(faulty, ALERT).any() and where(faulty, beam_colour(1)).any()


@pytest.mark.parametrize(
    ("array", "has_map"),
    [
        (sb.ula(1), False),
        (sb.ula(512), False),
        (sb.ura(4, 1), False),
        (sb.Array.unplaced(3), False),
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
    assert ((picture.max(axis=-1) < 60).mean() > 0.04) == has_map
    colour_bar = where(picture[: len(picture) // 2, -70:], QColor(24, 128, 200))
    assert colour_bar.any() or not has_map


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
        to_pmt({"weights": only(0), "covariance": np.ones(9)}),
    ],
)
def test_a_bad_message_warns_once_and_leaves_the_picture(show, bad):
    sink = show()
    send(sink, weights=only([1, 2]))
    before = settled(sink)
    post(sink, "selection", bad)
    spin_until(lambda: sink.warn.called)
    assert np.array_equal(settled(sink), before) and sink.warn.call_count == 1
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
    watch_until(sink, lambda picture: where(picture, ALERT).any())
    sink.qwidget().resize(1400, 500)
    watch_until(sink, lambda picture: where(picture[:, 1200:], beam_colour(0)).any())


@pytest.mark.parametrize(
    "bad", [{"array": "line"}, {"view": "map"}, {"marks_deg": "north"}, {"update_time_s": 0}]
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        sb.beam_sink(**{"array": LINE} | bad)


def test_a_dropped_display_is_deleted_by_qt_and_never_by_the_collector():
    """Which may come while Qt is inside one of its plots."""
    sink = sb.beam_sink(LINE)
    sink.qwidget().show()
    sink.refresh()
    block, plot = weakref.ref(sink), sink.qwidget().canvas.scene().items()[0]
    del sink
    gc.collect()
    assert block() is None and not sip.isdeleted(plot)
    APPLICATION.sendPostedEvents(None, QEvent.DeferredDelete)
    assert sip.isdeleted(plot)


def test_the_plots_of_the_last_layout_are_not_left_to_the_collector(show):
    sink = show()
    send(sink, weights=only(0))
    plots = sink.qwidget().canvas.scene().items()
    sink.qwidget().polar_button.click()
    assert sum(not sip.isdeleted(plot) for plot in plots) == 1 < len(plots)  # the canvas's own


def test_without_an_application_it_raises_rather_than_aborts():
    code = "from gnuradio import sparsebeam as sb; sb.beam_sink(sb.ula(4))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=100)
    assert done.returncode == 1 and "make a QApplication" in done.stderr
