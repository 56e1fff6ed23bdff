"""The antennas where they stand, with the chosen ones lit."""

import numpy as np
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor

from ..maths.types import FloatArray
from .drawing import ALERT, CENTRE, Painter, beam_colour, faded
from .readout import Readout

_VIEWS = {(0, 1): "north up", (0, 2): "from the south", (1, 2): "from the east"}


def draw_antennas(painter: Painter, rect: QRectF, readout: Readout) -> None:
    positions, line = readout.array.positions_m, painter.line_height
    extents = np.ptp(positions, axis=0)
    plane = max(_VIEWS, key=lambda axes: extents[list(axes)].sum())
    title = f"{len(readout.indices)} of {len(positions)} antennas, {_VIEWS[plane]}"
    space = painter.panel(rect, title)
    painter.backdrop(space)

    points = _fitted(positions[:, plane], space.adjusted(1.2 * line, line, -1.2 * line, -line))
    radius = float(np.clip(0.42 * _typical_gap(points), 2, 0.85 * line))
    has_numbers = 2 * radius >= painter.fontMetrics().horizontalAdvance(str(len(points) - 1)) + 2
    chosen = set(readout.indices.tolist())
    for antenna in sorted(range(len(points)), key=chosen.__contains__):
        x, y = points[antenna].tolist()
        if antenna in chosen:
            fill, ink = beam_colour(0), QColor(Qt.white)
        elif antenna in readout.faults:
            fill, ink = faded(ALERT, 0.2), painter.ink
        else:
            fill, ink = faded(painter.ink, 0.14), faded(painter.ink, 0.65)
        painter.dot(x, y, radius, fill, None)
        if antenna in readout.faults:
            painter.cross(x, y, 0.7 * radius)
        if has_numbers:
            painter.text(x, y, str(antenna), CENTRE, ink)


def _fitted(points: FloatArray, rect: QRectF) -> FloatArray:
    """As large as fits, at one scale on both axes."""
    low, high = points.min(axis=0), points.max(axis=0)
    units_per_pixel = ((high - low) / np.maximum((rect.width(), rect.height()), 1)).max() or 1.0
    centred = (points - (low + high) / 2) / units_per_pixel
    return np.array([rect.center().x(), rect.center().y()]) + centred * (1, -1)


def _typical_gap(points: FloatArray) -> float:
    """The median distance to a nearest neighbour, from at most 64 of the points."""
    places = points @ (1, 1j)
    distances = abs(places[:: -(-len(places) // 64), None] - places)
    return float(np.median(np.where(distances > 0, distances, np.inf).min(axis=1)))
