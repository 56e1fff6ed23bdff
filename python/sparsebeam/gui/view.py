"""The kind of plot that every view is."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QFontMetrics, QPainterPath
from PyQt5.QtWidgets import QGraphicsPathItem, QGraphicsSimpleTextItem

# isort: split
import pyqtgraph as pg  # after PyQt5: it uses whichever Qt is loaded, and that must be GNU Radio's

from ..maths.types import FloatArray
from .drawing import SOLID, Theme, faded, signed
from .frame import Frame

Points = FloatArray | tuple[Any, Any]  # the x values, then the y values


class View(pg.PlotItem):
    """A fixed plot. Each frame says afresh what is on it, and the items are used again.

    Text and markers are Qt's own items: pyqtgraph's would double the time that a frame takes.
    """

    # In lines: how far its left, top, right and bottom lie from its box's, and its title overhangs.
    edge_shifts = 0.0, 0.0, -1.0, -0.2
    title_overhang = 0.0

    def __init__(self, theme: Theme, axes: Iterable[str] = ()) -> None:
        super().__init__(enableMenu=False)
        self.theme, self._metrics = theme, QFontMetrics(theme.font)
        self._pools: dict[type, list[Any]] = {}
        self._in_use: dict[type, int] = {}
        self._labelled: list[QRectF] = []
        self._ticks: dict[str, object] = {}
        self.setMouseEnabled(False, False)
        self.disableAutoRange()
        self.hideButtons()
        self.layout.setContentsMargins(0, 1.6 * theme.line, 0, 0)  # for the title
        for side in ("left", "bottom", "right"):
            self.showAxis(side, side in axes)
            axis = self.getAxis(side)
            axis.setPen(faded(theme.ink, 0.13))
            axis.setTextPen(faded(theme.ink, 0.7))
            axis.setStyle(tickFont=theme.font, tickLength=0, tickAlpha=0.11)
            axis.setZValue(-1000)
            if side == "bottom":
                axis.setHeight(1.3 * theme.line * (side in axes))
            else:
                axis.setWidth(2.2 * theme.line * (side in axes))
        if "left" in axes:
            self.vb.setBackgroundColor(faded(theme.ink, 0.04))

    def draw(self, frame: Frame) -> None:
        raise NotImplementedError

    def direction_at(self, x: float, y: float) -> tuple[float, float | None] | None:
        """The azimuth at a point, and the elevation if the view has one."""
        return None

    def show_frame(self, frame: Frame) -> None:
        self._in_use, self._labelled = {}, []
        self.draw(frame)
        for kind, pool in self._pools.items():
            for number, item in enumerate(pool):
                item.setVisible(number < self._in_use.get(kind, 0))

    def heading(self, title: str) -> None:
        room = self.width() + self.title_overhang * self.theme.line
        text = self._metrics.elidedText(title, Qt.ElideRight, int(room))
        self._write(QPointF(0, 0.15 * self.theme.line), text, self.theme.ink)

    def span(self, x: tuple[float, float], y: tuple[float, float]) -> None:
        if self.vb.state["targetRange"] != [list(x), list(y)]:
            self.setRange(xRange=x, yRange=y, padding=0)
        self.vb.updateMatrix()  # labels are placed in pixels, before the next paint would do this

    def rule(
        self,
        side: str,
        span: tuple[float, float],
        steps: Iterable[float],
        unit: str,
        width: float = 3,
    ) -> None:
        """Grid lines and labels, at the first step that leaves each label this width in lines."""
        pixels = self.vb.width() / width if side == "bottom" else self.vb.height() / 1.25
        low, high = span
        room = pixels / self.theme.line
        step = next((step for step in steps if (high - low) / step <= room), None)
        values = step * np.arange(np.ceil(low / step), high // step + 1) if step else np.array(span)
        edges = self.vb.viewRange()[side != "bottom"]
        values = values[~np.isin(values, edges)]  # there, a label would be cut in half
        ticks, axis = [[(value, signed(value) + unit) for value in values]], self.getAxis(side)
        if ticks != self._ticks.get(side):
            self._ticks[side] = ticks
            axis.setTicks(ticks)
            axis.setGrid(side != "right" and 255)

    def curve(self, xy: Points, colour: QColor, width: float = 1.8, **style: Any) -> None:
        """style may give a dash, a fillLevel or how to connect the points."""
        pen = pg.mkPen(colour, width=width, style=style.pop("dash", SOLID))
        style = {"fillLevel": None, "connect": "all", "brush": faded(colour, 0.18)} | style
        x, y = np.asarray(xy, float)
        self._next(pg.PlotCurveItem).setData(x, y, pen=pen, antialias=True, **style)

    def dots(self, xy: Points, fill: QColor | None, rim: QColor | None, size: float = 0.65) -> None:
        """size is in lines. With no fill, they are rings."""
        path, radius = QPainterPath(), size * self.theme.line / 2
        path.setFillRule(Qt.WindingFill)
        for centre in self._pixels(xy):
            path.addEllipse(centre, radius, radius)
        self._shape(path, fill, rim)

    def crosses(self, xy: Points, colour: QColor, size: float = 0.65) -> None:
        path, arm = QPainterPath(), 0.35 * size * self.theme.line
        for centre, slope in product(self._pixels(xy), (-1, 1)):
            path.moveTo(centre - QPointF(arm, slope * arm))
            path.lineTo(centre + QPointF(arm, slope * arm))
        self._shape(path, None, colour)

    def label(
        self, x: float, y: float, text: str, colour: QColor, anchor: tuple[float, float]
    ) -> None:
        """anchor is the point of the text that lies at x, y. Left out if another is in the way."""
        width, line = self._metrics.horizontalAdvance(text), self.theme.line
        point = self.vb.childGroup.mapToItem(self, x, y)
        left = min(max(point.x() - anchor[0] * width, 0), self.width() - width)
        box = QRectF(left, point.y() - anchor[1] * line, width, line)
        if not any(box.adjusted(-2, 2, 2, -2).intersects(other) for other in self._labelled):
            self._labelled.append(box)
            self._write(box.topLeft(), text, colour)

    def _pixels(self, xy: Points) -> list[QPointF]:
        """Of the points that are in view."""
        points = map(QPointF, np.ravel(xy[0]).tolist(), np.ravel(xy[1]).tolist())
        in_view = self.vb.viewRect().adjusted(-1e-6, -1e-6, 1e-6, 1e-6).contains
        return list(map(self.vb.childGroup.itemTransform(self)[0].map, filter(in_view, points)))

    def _shape(self, path: QPainterPath, fill: QColor | None, rim: QColor | None) -> None:
        item = self._next(QGraphicsPathItem)
        item.setPath(path)
        item.setBrush(pg.mkBrush(fill))
        item.setPen(pg.mkPen(rim, width=1.8))

    def _write(self, corner: QPointF, text: str, colour: QColor) -> None:
        item = self._next(QGraphicsSimpleTextItem)
        item.setFont(self.theme.font)
        item.setText(text)
        item.setBrush(colour)
        item.setPos(corner)

    def _next(self, kind: type) -> Any:
        pool, number = self._pools.setdefault(kind, []), self._in_use.get(kind, 0)
        if number == len(pool):
            pool.append(item := kind())
            if kind is pg.PlotCurveItem:
                self.vb.addItem(item, ignoreBounds=True)
            else:
                item.setParentItem(self)
                item.setZValue(1 if kind is QGraphicsPathItem else 2)
        self._in_use[kind] = number + 1
        return pool[number]


def uprights(x: Any, low: Any, high: Any) -> tuple[FloatArray, FloatArray]:
    """Points that make a vertical line at each x, when connected in pairs."""
    x, low, high = np.broadcast_arrays(np.atleast_1d(x), low, high)
    return np.repeat(x, 2), np.column_stack([low, high]).ravel()
