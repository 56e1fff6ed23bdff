"""Colours, text and axes for the views."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QFont, QFontInfo, QPainter, QPen, QPolygonF

from ..maths.types import FloatArray

ALERT = QColor("#e5484d")
_BEAM_COLOURS = ("#1f8fe5", "#f08c00", "#2fa84f", "#b45ee8", "#14b8b8", "#e8589f")

LEFT, CENTRE, RIGHT = Qt.AlignLeft, Qt.AlignHCenter, Qt.AlignRight


def beam_colour(beam: int) -> QColor:
    return QColor(_BEAM_COLOURS[beam % len(_BEAM_COLOURS)])


def faded(colour: QColor, opacity: float) -> QColor:
    paler = QColor(colour)
    paler.setAlphaF(opacity)
    return paler


class Painter(QPainter):
    """Draws in the colour of the theme's text unless told another. Sizes count in lines."""

    def use(self, font: QFont, ink: QColor) -> None:
        font.setPixelSize(round(0.9 * QFontInfo(font).pixelSize()))
        self.setRenderHints(QPainter.Antialiasing | QPainter.SmoothPixmapTransform)
        self.setFont(font)
        self.ink = ink
        self.line_height = self.fontMetrics().height()

    def text(
        self, x: float, y: float, text: str, align: int = LEFT, colour: QColor | None = None
    ) -> float:
        """Centred on y. Returns its width."""
        metrics = self.fontMetrics()
        width = metrics.horizontalAdvance(text)
        x -= {LEFT: 0, CENTRE: width / 2, RIGHT: width}[align]
        self.setPen(colour or self.ink)
        self.drawText(QPointF(x, y + metrics.capHeight() / 2), text)
        return float(width)

    def fitted(self, text: str, width: float) -> str:
        return str(self.fontMetrics().elidedText(text, Qt.ElideRight, int(width)))

    def panel(self, rect: QRectF, title: str) -> QRectF:
        """Writes the title, and returns the space below it."""
        self.text(rect.left(), rect.top() + self.line_height / 2, self.fitted(title, rect.width()))
        return rect.adjusted(0, 1.5 * self.line_height, 0, 0)

    def backdrop(self, rect: QRectF) -> None:
        self.fillRect(rect, faded(self.ink, 0.04))

    def curve(self, x: ArrayLike, y: ArrayLike, colour: QColor, fill_to: float | None) -> None:
        points = np.column_stack([x, y])
        if fill_to is not None:
            self.setPen(Qt.NoPen)
            self.setBrush(faded(colour, 0.16))
            corners = [(points[-1, 0], fill_to), (points[0, 0], fill_to)]
            self.drawPolygon(_polygon(np.vstack([points, corners])))
        self.setPen(QPen(colour, 2))
        self.drawPolyline(_polygon(points))

    def dot(self, x: float, y: float, radius: float, fill: QColor, rim: QColor | None) -> None:
        self.setPen(QPen(rim, 1.5) if rim else Qt.NoPen)
        self.setBrush(fill)
        self.drawEllipse(QPointF(x, y), radius, radius)

    def cross(self, x: float, y: float, radius: float) -> None:
        self.setPen(QPen(ALERT, 2.5))
        for slope in (-1, 1):
            self.drawLine(QLineF(x - radius, y - slope * radius, x + radius, y + slope * radius))


@dataclass(frozen=True)
class Axes:
    """A plot's rectangle, and the values at its edges."""

    rect: QRectF
    x_range: tuple[float, float]
    y_range: tuple[float, float]

    @classmethod
    def within(
        cls,
        painter: Painter,
        space: QRectF,
        x_range: tuple[float, float],
        y_range: tuple[float, float],
    ) -> "Axes":
        """Leaves room for the labels."""
        line = painter.line_height
        return cls(space.adjusted(2 * line, 0, -line, -1.3 * line), x_range, y_range)

    def x(self, values: ArrayLike) -> FloatArray:
        """In pixels; what is out of range lies on the edge."""
        return np.interp(np.asarray(values), self.x_range, (self.rect.left(), self.rect.right()))

    def y(self, values: ArrayLike) -> FloatArray:
        return np.interp(np.asarray(values), self.y_range, (self.rect.bottom(), self.rect.top()))

    def grid(
        self, painter: Painter, x_steps: Iterable[float], y_steps: Iterable[float], x_unit: str
    ) -> None:
        """Rules and labels each axis at the first of its steps that leaves room."""
        rect, line, label = self.rect, painter.line_height, faded(painter.ink, 0.7)
        rules = []
        for value in _ticks(self.x_range, x_steps, rect.width() / (3 * line)):
            x = round(float(self.x(value))) + 0.5
            rules.append(QLineF(x, rect.top(), x, rect.bottom()))
            painter.text(x, rect.bottom() + 0.8 * line, signed(value) + x_unit, CENTRE, label)
        for value in _ticks(self.y_range, y_steps, rect.height() / (1.3 * line)):
            y = round(float(self.y(value))) + 0.5
            rules.append(QLineF(rect.left(), y, rect.right(), y))
            painter.text(rect.left() - line / 3, y, signed(value), RIGHT, label)
        painter.setPen(faded(painter.ink, 0.12))
        painter.drawLines(rules)


def _ticks(span: tuple[float, float], steps: Iterable[float], room: float) -> FloatArray:
    low, high = span
    step = next((step for step in steps if (high - low) / step <= room), high - low)
    return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)


def signed(value: float, style: str = "g") -> str:
    return format(value + 0.0, style).replace("-", "−")


def _polygon(points: FloatArray) -> QPolygonF:
    """Filled through its buffer, since a QPointF for each point would take ten times as long."""
    polygon = QPolygonF(len(points))
    memory = polygon.data()
    memory.setsize(points.nbytes)
    np.frombuffer(memory, np.float64)[:] = points.ravel()
    return polygon
