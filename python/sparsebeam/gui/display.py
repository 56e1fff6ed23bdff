"""The widget: figures on top, then the plots, any warnings, and the status and buttons."""

import time
from collections.abc import Callable

import numpy as np
from PyQt5.QtCore import QBuffer, QSize, Qt, pyqtSignal
from PyQt5.QtGui import QFont, QFontInfo, QFontMetrics, QPalette
from PyQt5.QtWidgets import QFileDialog, QGridLayout, QLabel, QToolButton

from ..formats.atomic import atomic_write
from ..formats.paths import PathLike, as_path
from . import verdict
from .canvas import Canvas, Direction
from .drawing import Theme, signed
from .frame import Frame
from .history_view import History
from .layouts import is_circle
from .pace import FramePace
from .panel import WARNING_STYLE, Panel, label
from .readout import Readout, wrapped

_SNAP_DEG = 2.0  # a click this near to a source means that source
_IN_A_NULL = 0.9  # the squared cosine with a null at which a beam would lose 10 dB


class Display(Panel):
    steered = pyqtSignal(dict)  # the cmd that a click asks for

    def __init__(self, frame: Frame, title: str, polar: bool | None) -> None:
        super().__init__()
        self.frame, self.pace = frame, FramePace(0.03)
        self._title, self._polar, self._history = title, polar, History()
        self._drawn: object = None
        self._text_style = ""
        self._pointed: Direction | None = None

        self.canvas = Canvas(self._history, self.pace)
        self.canvas.pointed.connect(self.guarded(self._point_at))
        self.canvas.clicked.connect(self.guarded(self._steer_to))
        self.status = label()
        self.polar_button = self._button("Polar", "Show the beam on a compass", self._choose_polar)
        self.polar_button.setCheckable(True)
        save_button = self._button("Save…", "Save this picture", self._ask_where_to_save)

        grid = QGridLayout(self)
        grid.setContentsMargins(4, 2, 4, 2)
        grid.setSpacing(4)
        for row, widget in enumerate((self.figures, self.canvas, self.warnings)):
            grid.addWidget(widget, row, 0, 1, 3)
        for column, widget in enumerate((self.status, self.polar_button, save_button)):
            grid.addWidget(widget, 3, column)
        grid.setColumnStretch(0, 1)
        grid.setRowStretch(1, 1)
        self.setMinimumSize(480, 320)

    @property
    def readout(self) -> Readout:
        return self.frame.readout

    def sizeHint(self) -> QSize:
        return QSize(720, 480)

    def take(self, frame: Frame) -> None:
        if frame.readout is not self.readout:
            self._history.add(time.monotonic(), frame.readout)
        self.frame = frame

    def redraw(self) -> None:
        """Does nothing while hidden, or if nothing has changed."""
        if not self.isVisible():
            return
        readout, theme = self.readout, self._theme()
        self.show_warnings(verdict.warnings(readout))
        polar = is_circle(readout.array) if self._polar is None else self._polar
        self.polar_button.setChecked(polar)
        self.polar_button.setVisible(readout.array.is_placed)
        self.figures.setText(verdict.figures(readout, self._title, theme.ink))
        self.layout().activate()
        marks = self.frame.marks_deg.tolist()
        state = readout, self.frame.survey, marks, polar, theme, self.canvas.size()
        if state != self._drawn:
            self._drawn = state
            self.canvas.setBackground(self.palette().color(QPalette.Window))
            self.canvas.show_frame(self.frame, theme, polar)
            self._point_at(self._pointed)

    def save_picture(self, path: PathLike) -> None:
        """As PNG, unless the name ends in another type that Qt writes, such as .jpg."""
        picture = QBuffer()
        if not self.grab().save(picture, as_path(path).suffix[1:] or "png"):
            raise ValueError(f"cannot save {path} as that type of picture: end its name in .png")
        with atomic_write(path) as file:
            file.write(bytes(picture.data()))

    def _theme(self) -> Theme:
        """A small window gets smaller text."""
        font = QFont(self.font())
        usual = QFontInfo(font).pixelSize()
        size = int(max(min(usual, self.height() / 26, self.width() / 44), 0.7 * usual))
        if (style := f"QLabel, QToolButton {{ font-size: {size}px }}") != self._text_style:
            self._text_style = style
            for widget in (*self.findChildren(QLabel), *self.findChildren(QToolButton)):
                widget.setStyleSheet(style + WARNING_STYLE * (widget is self.warnings))
        font.setPixelSize(round(0.9 * size))
        return Theme(self.palette().color(QPalette.WindowText), font, QFontMetrics(font).height())

    def _point_at(self, direction: Direction | None) -> None:
        self._pointed = direction
        reading = verdict.at_cursor(self.frame, *direction) if direction else None
        self.status.setText(reading or verdict.status(self.readout))
        self.canvas.setCursor(Qt.CrossCursor if direction else Qt.ArrowCursor)

    def _steer_to(self, direction: Direction) -> None:
        """Of several beams, the nearest moves."""
        (az_deg, el_deg), looks = direction, self.readout.looks
        for source in self.frame.sources:
            above = 0 if el_deg is None else source.el_deg - el_deg
            if np.hypot(wrapped(source.az_deg - az_deg), above) < _SNAP_DEG:
                az_deg, el_deg = source.az_deg, source.el_deg
                break
        aims = np.zeros((1, 2)) if looks is None else looks.copy()
        beam = abs(wrapped(aims[:, 0] - az_deg)).argmin()
        aims[beam] = np.round([az_deg, aims[beam, 1] if el_deg is None else el_deg], 1)
        self._refuse_a_null(*aims[beam])
        az, el = aims[0].tolist() if len(aims) == 1 else aims.T
        self.steered.emit({"az_deg": az, "el_deg": el})

    def _refuse_a_null(self, az_deg: float, el_deg: float) -> None:
        array = self.readout.array
        for null in self.readout.nulls:
            shared = np.mean(array.steering(az_deg, el_deg) * array.steering(*null).conj())
            if abs(shared) ** 2 > _IN_A_NULL:
                raise ValueError(
                    f"The beam stays where it is: {signed(az_deg)}° is too like the fixed null at "
                    f"{signed(null[0])}°. Take that out of Null Azimuths first."
                )

    def _choose_polar(self, polar: bool) -> None:
        self._polar = polar
        self.redraw()

    def _ask_where_to_save(self, _: bool) -> None:
        if path := QFileDialog.getSaveFileName(self, "Save", "beam.png", "*.png *.jpg")[0]:
            self.save_picture(path)

    def _button(self, text: str, tip: str, action: Callable[[bool], None]) -> QToolButton:
        button = QToolButton(text=text, toolTip=tip, autoRaise=True)
        button.clicked.connect(self.guarded(action))
        return button
