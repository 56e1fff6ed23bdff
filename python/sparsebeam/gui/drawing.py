"""Colours, fonts and the look of numbers."""

from dataclasses import dataclass

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor, QFont

ALERT, HEARD, NULL = QColor("#e5484d"), QColor("#e08a00"), QColor("#8d93a8")
_BEAM_COLOURS = ("#1f8fe5", "#2fa84f", "#b45ee8", "#14b8b8", "#e8589f", "#8f9a1f")

SOLID, DASHED, DOTTED = Qt.SolidLine, Qt.DashLine, Qt.DotLine


def beam_colour(beam: int) -> QColor:
    return QColor(_BEAM_COLOURS[beam % len(_BEAM_COLOURS)])


def faded(colour: QColor, opacity: float) -> QColor:
    paler = QColor(colour)
    paler.setAlphaF(opacity)
    return paler


def signed(value: float, style: str = "g") -> str:
    """With a true minus sign, and none on a zero."""
    text = format(value, style)
    return (text if float(text) else format(0.0, style)).replace("-", "−")


@dataclass(frozen=True)
class Theme:
    """The window's own text colour and font, so that the display suits any style."""

    ink: QColor
    font: QFont
    line: int  # the font's height in pixels
