"""Lays the views out to suit the array and the window, and turns the mouse into directions."""

import numpy as np
from PyQt5.QtCore import QPointF, Qt, pyqtSignal
from PyQt5.QtGui import QInputEvent, QMouseEvent, QPaintEvent

from ..maths.geometry import Array
from .antenna_view import AntennaView
from .azimuth_views import HeardView, PatternView
from .bar_views import ChannelView, StrengthView
from .drawing import Theme, View, pg
from .frame import Frame
from .history_view import History, HistoryView
from .pace import Pace
from .polar_view import PolarView
from .sky_view import ColourBar, SkyView, is_level

Direction = tuple[float, float | None]
Box = tuple[float, float, float, float]  # left, top, right and bottom, as shares of the canvas


def is_line(array: Array) -> bool:
    """Whether it is level and straight, so that one cut in azimuth shows all there is."""
    positions = array.positions_wavelengths
    spreads = np.linalg.svd(positions - positions.mean(axis=0), compute_uv=False)
    return is_level(array) and bool(spreads[1:].sum() < 0.01)


def is_circle(array: Array) -> bool:
    radii = np.linalg.norm(array.positions_m - array.positions_m.mean(axis=0), axis=1)
    rim = radii[radii > radii.max() / 10]  # there may be one antenna at the centre
    return is_level(array) and not is_line(array) and bool(np.ptp(rim) < rim.max() / 10)


class Canvas(pg.GraphicsView):
    pointed = pyqtSignal(object)  # a Direction, or None off the plots
    clicked = pyqtSignal(object)

    def __init__(self, history: History, pace: Pace) -> None:
        super().__init__()
        self.setAntialiasing(True)
        self._history, self._pace = history, pace
        self._arranged: object = None
        self._boxes: dict[View, Box] = {}

    def show_frame(self, frame: Frame, theme: Theme, polar: bool) -> None:
        array = frame.readout.array
        is_roomy = self.width() > 36 * theme.line and self.height() > 19 * theme.line
        kind = "unplaced" if not array.is_placed else "line" if is_line(array) else "sky"
        if (kind, polar, is_roomy, theme) != self._arranged:
            self._arranged = kind, polar, is_roomy, theme
            for view in self._boxes:
                self.scene().removeItem(view)
            self._boxes = self._arrangement(theme, kind, polar, is_roomy)
            for view in self._boxes:
                self.scene().addItem(view)
        self._place(theme.line)
        for view in self._boxes:
            view.show_frame(frame)

    def direction_at(self, point: QPointF) -> Direction | None:
        for view in self._boxes:
            if view.vb.mapRectToScene(view.vb.rect()).contains(point):
                inside = view.vb.mapSceneToView(point)
                return view.direction_at(inside.x(), inside.y())
        return None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.pointed.emit(self.direction_at(self.mapToScene(event.pos())))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        direction = self.direction_at(self.mapToScene(event.pos()))
        if direction and event.button() == Qt.LeftButton:
            self.clicked.emit(direction)

    def _ignore(self, event: QInputEvent) -> None:
        """The plots do not pan or zoom."""
        event.ignore()

    mouseReleaseEvent = mouseDoubleClickEvent = wheelEvent = _ignore

    def leaveEvent(self, event: object) -> None:
        self.pointed.emit(None)

    def paintEvent(self, event: QPaintEvent) -> None:
        with self._pace.charged():
            super().paintEvent(event)

    def _arrangement(self, theme: Theme, kind: str, polar: bool, is_roomy: bool) -> dict[View, Box]:
        history = HistoryView(theme, self._history)
        if kind == "unplaced":
            bars = {ChannelView(theme): (0, 0, 0.5, 0.62), StrengthView(theme): (0.5, 0, 1, 0.62)}
            return {**bars, history: (0, 0.62, 1, 1)}
        right, bottom = (
            (1, 0.81 if is_roomy else 0.76) if kind == "line" and not polar else (0.56, 1)
        )
        boxes: dict[View, Box]
        rest: dict[View, Box]
        if polar:
            boxes = {PolarView(theme): (0, 0, right, bottom)}
        else:
            middle = 0.53 * bottom
            boxes = {
                PatternView(theme): (0, 0, right, middle),
                HeardView(theme): (0, middle, right, bottom),
            }
        antennas = AntennaView(theme)
        if right == 1:
            split = 0.62 if is_roomy else 1
            rest = {antennas: (0, bottom, split, 1), history: (split, bottom, 1, 1)}
        else:
            top, split = 0.42 if kind == "sky" else 0, 0.76 if is_roomy else 1
            rest = {antennas: (right, top, 1, split), history: (right, split, 1, 1)}
            if kind == "sky":
                boxes |= {SkyView(theme): (right, 0, 1, top), ColourBar(theme): (1, 0, 1, top)}
        if not is_roomy:
            del rest[history]
        return boxes | rest

    def _place(self, line: int) -> None:
        """By hand, since Qt's layouts would let a long title push a plot out of the window."""
        size = np.array([self.width(), self.height()] * 2)
        for view, shares in self._boxes.items():
            left, top, right, bottom = size * shares
            if isinstance(view, SkyView):
                right -= 2.9 * line
            elif isinstance(view, ColourBar):
                left, right = left - 3.4 * line, right + 0.6 * line
            view.setGeometry(left, top, right - left - line, bottom - top - 0.2 * line)
            view.layout.activate()
