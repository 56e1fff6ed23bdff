"""Selections in, a live picture out."""

import numpy as np
from numpy.typing import ArrayLike
from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QApplication, QWidget

from ..blocks.common.base import Block
from ..blocks.common.messages import SELECTION, Pmt, read_dict
from ..maths import checks
from ..maths.geometry import Array, checked_array
from .display import Display
from .readout import Readout, wrapped


class beam_sink(Block):
    """Shows the beampattern, antennas, output power and status from a `selection` port.

    It keeps only the newest message and draws on a timer. Make it on Qt's thread.

    Args:
        array: the antennas.
        name: a title.
        marks_deg: azimuths to mark, such as those of known interferers.
        update_time_s: between frames.
    """

    def __init__(
        self,
        array: Array,
        name: str = "",
        *,
        marks_deg: ArrayLike = (),
        update_time_s: float = 0.1,
    ) -> None:
        self.set_array(array)
        self.set_marks_deg(marks_deg)
        period_ms = round(1000 * checks.number("update_time_s", update_time_s, 0.02, 60))
        if not isinstance(QApplication.instance(), QApplication):  # Qt would abort the process
            raise RuntimeError("make a QApplication before a beam_sink")
        super().__init__("beam_sink", 0, 0)
        self.listen(SELECTION, self._on_selection)
        self._newest: Pmt = None
        self._shown: tuple[Pmt, Array] = None, array
        self._display = Display(Readout.waiting(array), str(name))
        self._timer = QTimer(self._display)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(period_ms)

    def qwidget(self) -> QWidget:
        """A PyQt widget: unlike those of the stock sinks, it needs no sip.wrapinstance."""
        return self._display

    def set_array(self, array: Array) -> None:
        self._array = checked_array(array)

    def set_marks_deg(self, marks_deg: ArrayLike) -> None:
        self._marks_deg = wrapped(checks.finite_array("marks_deg", marks_deg, np.float64).ravel())

    def refresh(self) -> None:
        """Draw the newest message. The timer calls this."""
        message, array = self._newest, self._array
        try:
            if message is not self._shown[0] or array is not self._shown[1]:
                self._shown = message, array
                self._display.take(
                    Readout.waiting(array)
                    if message is None
                    else Readout.of(read_dict(message), array)
                )
            self._display.redraw(self._marks_deg)
        except Exception as error:  # PyQt ends the process if one escapes
            self.warn("bad selection", f"ignored a message on selection: {error}")

    def _on_selection(self, message: Pmt) -> None:
        self._newest = message
