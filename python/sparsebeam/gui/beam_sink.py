"""Selections in, a live picture out, and a cmd for each click on it."""

import threading
import time
from numbers import Integral
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike
from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QWidget

from ..blocks.common.base import Block
from ..blocks.common.messages import CMD, SELECTION, Pmt, read_dict, to_pmt
from ..formats.paths import PathLike
from ..maths import checks
from ..maths.geometry import Array, checked_array
from .bearing_log import BearingLog, stamped
from .bearings import Bearings
from .display import Display
from .frame import Frame
from .pace import FramePace
from .panel import require_application
from .readout import Readout, wrapped

_BEARINGS = pmt.intern("bearings")
_VIEWS = {"auto": None, "azimuth": False, "polar": True}  # whether each is polar


class beam_sink(Block):
    """Shows the beam, the sources that are heard, the SINR and warnings, from a `selection` port.

    A click on a plot sends that direction on `cmd`. The sources' bearings leave on `bearings`,
    with their time. It keeps only the newest message, draws on a timer, and draws less often beside
    a busy stream. Make it on Qt's thread.

    Args:
        array: the antennas. With None or a count, it shows the channels and no directions.
        name: a title.
        marks_deg: azimuths to mark, such as those of known interferers.
        update_time_s: the least time between frames.
        view: "azimuth", "polar", or "auto", which is polar for a circle.
        log_path: a CSV file to which it adds each bearing, with its time.
    """

    def __init__(
        self,
        array: Array | int | None,
        name: str = "",
        *,
        marks_deg: ArrayLike = (),
        update_time_s: float = 0.1,
        view: str = "auto",
        log_path: PathLike | None = None,
    ) -> None:
        self.set_array(array)
        self.set_marks_deg(marks_deg)
        period_ms = round(1000 * checks.number("update_time_s", update_time_s, 0.02, 60))
        polar = _VIEWS[checks.one_of("view", view, _VIEWS)]
        require_application("beam_sink")
        if log_path and not (self._array and self._array.is_placed):
            raise ValueError("log_path needs an array with positions, to give bearings")
        self._bearing_log = BearingLog(log_path) if log_path else None
        super().__init__("beam_sink", 0, 0)
        self.listen(SELECTION, self._on_selection)
        self.message_port_register_out(CMD)
        self.message_port_register_out(_BEARINGS)
        self._newest: tuple[Pmt, float] = None, 0.0  # and when it came
        self._read_at_s = 0.0
        self._read: tuple[Pmt, Array | None] = None, self._array
        self._readout = self._surveyed = Readout.waiting(self._array)
        self._survey: Bearings | None = None
        self._surveyor, self._survey_pace = threading.Thread(), FramePace(0.01)

        self._display = Display(self._frame(), str(name), polar)
        self._display.go_with(self)
        self._display.failed.connect(self._on_failure)
        self._display.steered.connect(self._send)
        self._timer = QTimer(self._display)
        self._timer.timeout.connect(self._on_timer)
        self._timer.start(period_ms)

    def qwidget(self) -> QWidget:
        """A PyQt widget: unlike those of the stock sinks, it needs no sip.wrapinstance."""
        return self._display

    def set_array(self, array: Array | int | None) -> None:
        array = Array.unplaced(int(array)) if isinstance(array, Integral) else array
        self._array = None if array is None else checked_array(array)

    def set_marks_deg(self, marks_deg: ArrayLike) -> None:
        self._marks_deg = wrapped(checks.finite_array("marks_deg", marks_deg, np.float64).ravel())

    def save_picture(self, path: PathLike) -> None:
        """What the display shows now. Call it on Qt's thread."""
        self._display.save_picture(path)

    def refresh(self) -> None:
        """Draw the newest message now."""
        (message, came_at_s), array = self._newest, self._array
        try:
            if message is not self._read[0] or array is not self._read[1]:
                self._read = message, array
                fields = None if message is None else read_dict(message)
                self._readout = (
                    Readout.waiting(array) if fields is None else Readout.of(fields, array)
                )
                self._read_at_s = came_at_s
            self._display.take(self._frame())
            self._display.redraw()
        except Exception as error:  # PyQt ends the process if one escapes
            self.warn("bad selection", f"ignored a message on selection: {error}")

    def _frame(self) -> Frame:
        readout, survey = self._readout, self._survey
        fits = survey and survey.has_bearings == readout.array.is_placed
        return Frame(
            readout, survey if fits and readout.covariance is not None else None, self._marks_deg
        )

    def _on_timer(self) -> None:
        if self._display.pace.take_turn():
            with self._display.pace.charged():
                self.refresh()
        is_new = self._readout is not self._surveyed and self._readout.covariance is not None
        is_heard = self._bearing_log or not pmt.is_null(self.message_subscribers(_BEARINGS))
        is_wanted = (
            is_new and (is_heard or self._display.isVisible()) and not self._surveyor.is_alive()
        )
        if is_wanted and self._survey_pace.take_turn():  # on a thread: a large array takes a second
            self._surveyed = self._readout
            self._surveyor = threading.Thread(
                target=self._find_sources, args=[self._readout, self._read_at_s]
            )
            self._surveyor.start()

    def _find_sources(self, readout: Readout, time_s: float) -> None:
        with self._survey_pace.charged():
            self._survey = bearings = Bearings.of(readout)
        if bearings and bearings.has_bearings:
            fields = stamped(bearings, readout, time_s)
            self.message_port_pub(_BEARINGS, to_pmt(fields))
            try:
                if self._bearing_log:
                    self._bearing_log.add(fields)
            except OSError as error:
                self.warn("bearing log", f"bearings were not logged: {error}")

    def _on_selection(self, message: Pmt) -> None:
        self._newest = message, time.time()

    def _on_failure(self, reason: str) -> None:
        self.warn("display", reason)

    def _send(self, command: dict[str, Any]) -> None:
        self.message_port_pub(CMD, to_pmt(command))
