"""Holds the views, and turns the mouse into directions."""

import numpy as np
from PyQt5 import sip
from PyQt5.QtCore import QPointF, Qt, pyqtSignal
from PyQt5.QtGui import QInputEvent, QMouseEvent, QPaintEvent

from .drawing import Theme
from .frame import Frame
from .history_view import History, HistoryView
from .layouts import Box, layout_for
from .pace import FramePace
from .view import View, pg

Direction = tuple[float, float | None]


class Canvas(pg.GraphicsView):
    pointed = pyqtSignal(object)  # a Direction, or None off the plots
    clicked = pyqtSignal(object)

    def __init__(self, history: History, pace: FramePace) -> None:
        super().__init__()
        self.setAntialiasing(True)
        self._history, self._pace = history, pace
        self._arranged: object = None
        self._boxes: dict[View, Box] = {}

    def show_frame(self, frame: Frame, theme: Theme, polar: bool) -> None:
        line = theme.line
        is_roomy = self.width() > 36 * line and self.height() > 24 * line
        layout = layout_for(frame.readout.array, polar, is_roomy)
        if (layout, theme) != self._arranged:
            self._arranged = layout, theme
            for view in self._boxes:
                self.scene().removeItem(view)
                sip.delete(view)  # the collector might do so while Qt is inside it
            self._boxes = {self._added(kind, theme): box for kind, box in layout.items()}
        # By hand, since Qt's layouts would let one plot push another out of a small window.
        size = np.array([self.width(), self.height()] * 2)
        for view, box in self._boxes.items():
            left, top, right, bottom = size * box + line * np.array(view.edge_shifts)
            view.setGeometry(left, top, right - left, bottom - top)
            view.layout.activate()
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

    def _added(self, kind: type[View], theme: Theme) -> View:
        view = HistoryView(theme, self._history) if kind is HistoryView else kind(theme)
        self.scene().addItem(view)
        return view
