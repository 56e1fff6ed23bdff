"""The widget that lays the views out."""

import time

from PyQt5.QtCore import QRectF, QSize
from PyQt5.QtGui import QPalette, QPicture
from PyQt5.QtWidgets import QLabel, QSizePolicy

from ..maths.types import FloatArray
from .antenna_view import draw_antennas
from .drawing import ALERT, RIGHT, Painter, faded
from .pattern_views import draw_cut, draw_sky, is_line
from .power_view import PowerHistory
from .readout import Readout


class Display(QLabel):
    """Python only records the drawing; Qt paints it later, without Python's lock."""

    def __init__(self, readout: Readout, title: str) -> None:
        super().__init__()
        self.readout = readout
        self._title = title
        self._history = PowerHistory()
        self._drawn: tuple[Readout, FloatArray, QSize] | None = None
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)
        self.setMinimumSize(480, 320)

    def sizeHint(self) -> QSize:  # a label's would be its picture's, and it could never shrink
        return QSize(720, 440)

    def minimumSizeHint(self) -> QSize:
        return self.minimumSize()

    def take(self, readout: Readout) -> None:
        self.readout = readout
        self.setToolTip(readout.status)
        if readout.power_db is not None:
            self._history.add(time.monotonic(), readout.power_db)

    def redraw(self, marks_deg: FloatArray) -> None:
        """Does nothing while hidden, or if nothing has changed."""
        if not self.isVisible():
            return
        if self._drawn:
            readout, marks, size = self._drawn
            if readout is self.readout and marks is marks_deg and size == self.size():
                return
        self._drawn = self.readout, marks_deg, self.size()
        picture = QPicture()
        painter = Painter(picture)
        try:
            painter.use(self.font(), self.palette().color(QPalette.WindowText))
            self._draw(painter, QRectF(self.rect()).adjusted(6, 4, -6, -4), marks_deg)
        finally:
            painter.end()
        picture.setBoundingRect(self.rect())
        self.setPicture(picture)

    def _draw(self, painter: Painter, rect: QRectF, marks_deg: FloatArray) -> None:
        line, readout = painter.line_height, self.readout
        self._draw_status(painter, rect)
        rect = rect.adjusted(0, 0, 0, -1.5 * line)
        if self._title:
            rect = painter.panel(rect, self._title)
        if is_line(readout.array):
            cut, lower = _split_down(rect, 1 - 7 * line / rect.height(), line / 2)
            antennas, power = _split_across(lower, 0.6, line)
        else:
            left, right = _split_across(rect, 0.64, line / 2)
            cut, sky = _split_down(left, 0.5, line / 2)
            antennas, power = _split_down(right, 0.64, line / 2)
            draw_sky(painter, sky, readout)
        draw_cut(painter, cut, readout, marks_deg)
        draw_antennas(painter, antennas, readout)
        self._history.draw(painter, power)

    def _draw_status(self, painter: Painter, rect: QRectF) -> None:
        readout, y = self.readout, rect.bottom() - painter.line_height / 2
        quiet, room = faded(painter.ink, 0.7), rect.width()
        if readout.seconds:
            solved = f"  solved in {1e3 * readout.seconds:.1f} ms"
            room -= painter.text(rect.right(), y, solved, RIGHT, quiet)
        has_notes = readout.faults or ";" in readout.status  # what follows one is a warning
        status = painter.fitted(f"Status: {readout.status}", room)
        painter.text(rect.left(), y, status, colour=ALERT if has_notes else quiet)


def _split_down(rect: QRectF, share: float, gap: float) -> tuple[QRectF, QRectF]:
    first = share * rect.height()
    return rect.adjusted(0, 0, 0, first - rect.height() - gap), rect.adjusted(0, first, 0, 0)


def _split_across(rect: QRectF, share: float, gap: float) -> tuple[QRectF, QRectF]:
    first = share * rect.width()
    return rect.adjusted(0, 0, first - rect.width() - gap, 0), rect.adjusted(first, 0, 0, 0)
