"""The beampattern: along azimuth, and over the whole sky."""

import numpy as np
from PyQt5.QtCore import QLineF, QRectF, Qt
from PyQt5.QtGui import QColor, QImage, QPen

from ..maths.geometry import Array
from ..maths.types import FloatArray
from .drawing import ALERT, CENTRE, RIGHT, Axes, Painter, beam_colour, signed
from .readout import Readout

_CUT_RANGE_DB = (-60.0, 10.0)
_SKY_RANGE_DB = (-35.0, 5.0)
_SKY_STEP_DEG = 2.5
_ANGLE_STEPS = (15, 30, 45, 90)
_SKY_STOPS = np.array(
    [(8, 12, 36), (20, 52, 120), (24, 128, 200), (120, 210, 220), (255, 250, 215)]
)
_SKY_COLOURS = np.column_stack(
    [np.interp(np.linspace(0, 4, 256), range(5), channel) for channel in _SKY_STOPS.T]
).astype(np.uint8)


def is_line(array: Array) -> bool:
    """Whether it is level and straight, so that one cut in azimuth shows all there is."""
    positions = array.positions_wavelengths
    spreads = np.linalg.svd(positions - positions.mean(axis=0), compute_uv=False)
    return _is_level(array) and bool(spreads[1:].sum() < 0.01)


def draw_cut(painter: Painter, rect: QRectF, readout: Readout, marks_deg: FloatArray) -> None:
    """Each beam's gain against azimuth, at its own elevation."""
    looks = readout.looks
    elevations = np.zeros(len(readout.weights)) if looks is None else looks[:, 1]
    title = "Beampattern (dB) against azimuth"
    if elevations.any():
        is_shared = len(set(elevations)) == 1
        title += f", at {elevations[0]:g}° elevation" if is_shared else ", at each look's elevation"
    limit = _azimuth_limit(readout, marks_deg)
    space = painter.panel(rect, title).adjusted(0, 0.7 * painter.line_height, 0, 0)
    axes = Axes.within(painter, space, (-limit, limit), _CUT_RANGE_DB)
    painter.backdrop(axes.rect)
    axes.grid(painter, _ANGLE_STEPS, (10, 20), "°")

    # The marks are among the samples, or a sharp null would fall between two.
    az_deg = np.union1d(np.linspace(-limit, limit, 541), marks_deg)
    fill_to = axes.rect.bottom() if len(elevations) == 1 else None
    for beam, el_deg in enumerate(elevations):
        gain_db = readout.gain_db(beam, az_deg, el_deg)
        painter.curve(axes.x(az_deg), axes.y(gain_db), beam_colour(beam), fill_to)
    aimed = list(enumerate(() if looks is None else looks))
    bearings = [(az, QPen(beam_colour(beam), 1.5)) for beam, (az, _) in aimed]
    _draw_bearings(
        painter, axes, bearings + [(az, QPen(ALERT, 1.5, Qt.DashLine)) for az in marks_deg]
    )
    for beam, (az, el) in aimed:
        y = float(axes.y(readout.gain_db(beam, az, el)))
        painter.dot(float(axes.x(az)), y, 4.5, beam_colour(beam), QColor(Qt.white))


def draw_sky(painter: Painter, rect: QRectF, readout: Readout) -> None:
    """The first beam's gain as a map. A level array hears the same below the horizon as above."""
    lowest = 0 if _is_level(readout.array) else -90
    title = "Beam 0" if len(readout.weights) > 1 else "Beampattern"
    space = painter.panel(rect, f"{title} over azimuth and elevation")
    axes = Axes.within(painter, space, (-180, 180), (lowest, 90))
    if len(readout.weights):
        az_deg = np.arange(-180, 180, _SKY_STEP_DEG) + _SKY_STEP_DEG / 2
        el_deg = np.arange(90, lowest, -_SKY_STEP_DEG) - _SKY_STEP_DEG / 2
        painter.drawImage(axes.rect, _image(readout.gain_db(0, az_deg, el_deg[:, None])))
    axes.grid(painter, _ANGLE_STEPS, _ANGLE_STEPS, "°")
    for beam, (az, el) in enumerate(() if readout.looks is None else readout.looks):
        x, y = float(axes.x(az)), float(axes.y(abs(el) if lowest == 0 else el))
        painter.dot(x, y, 5.5, beam_colour(beam), QColor(Qt.white))
    if rect.width() > 27 * painter.line_height:
        _draw_colour_key(painter, axes.rect.right(), rect.top())


def _is_level(array: Array) -> bool:
    return bool(np.ptp(array.positions_wavelengths[:, 2]) < 0.01)


def _azimuth_limit(readout: Readout, marks_deg: FloatArray) -> float:
    """A line that faces north hears the same behind it, so the front half is enough."""
    faces_north = np.ptp(readout.array.positions_wavelengths[:, 1:], axis=0).max() < 0.01
    shown = marks_deg if readout.looks is None else np.append(marks_deg, readout.looks[:, 0])
    return 90 if faces_north and all(abs(az) <= 90 for az in shown) else 180


def _draw_bearings(painter: Painter, axes: Axes, bearings: list[tuple[float, QPen]]) -> None:
    """A line at each azimuth, labelled unless an earlier label is in the way."""
    top, line = axes.rect.top(), painter.line_height
    labelled: list[float] = []
    for az_deg, pen in bearings:
        x = round(float(axes.x(az_deg))) + 0.5
        painter.setPen(pen)
        painter.drawLine(QLineF(x, top, x, axes.rect.bottom()))
        if all(abs(x - other) > 2.2 * line for other in labelled):
            painter.text(x, top - 0.55 * line, f"{signed(round(az_deg, 1))}°", CENTRE, pen.color())
            labelled.append(x)


def _draw_colour_key(painter: Painter, right: float, top: float) -> None:
    (low, high), line = _SKY_RANGE_DB, painter.line_height
    right -= painter.text(right, top + line / 2, f" {high:+g} dB", RIGHT)
    bar = QRectF(right - 4 * line, top + 0.2 * line, 4 * line, 0.6 * line)
    painter.drawImage(bar, _image(np.linspace(low, high, 32)[None]))
    painter.text(bar.left(), top + line / 2, f"{signed(low)} ", RIGHT)


def _image(gain_db: FloatArray) -> QImage:
    pixels = _SKY_COLOURS[np.interp(gain_db, _SKY_RANGE_DB, (0, 255)).astype(np.intp)]
    height, width = gain_db.shape
    return QImage(pixels.tobytes(), width, height, 3 * width, QImage.Format_RGB888).copy()
