"""What both displays are built on: a line of figures, warnings, and a window that fits."""

import time
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from PyQt5 import sip
from PyQt5.QtCore import QSize, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QShowEvent
from PyQt5.QtWidgets import QApplication, QLabel, QScrollArea, QSizePolicy, QWidget

from .drawing import ALERT, faded

WARNING_STYLE = (
    f"QLabel {{ border-left: 4px solid {ALERT.name()}; padding: 3px;"
    f" background: {faded(ALERT, 0.16).name(QColor.HexArgb)} }}"
)

_WARNING_STAYS_S = 3.0  # long enough to read
_MOST_OF_THE_SCREEN = 0.92  # leaves room for the window's frame

_kept_for_qt: list["Panel"] = []


class Panel(QWidget):
    """Subclasses lay out `figures` and `warnings` with their own widgets."""

    failed = pyqtSignal(str)  # why a click could not be followed

    def __init__(self) -> None:
        super().__init__()
        self.figures, self.warnings = label(Qt.RichText, wraps=True), label(wraps=True)
        self.warnings.hide()
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)
        self._warned_at = self._refused_at = -np.inf
        self._was_shown = False

    def go_with(self, block: object) -> None:
        """Last as long as the block, and then be deleted by Qt's event loop.

        Python's collector may come on any thread, or while Qt is inside a plot, and to delete a
        plot then is a crash. So the panel is kept from it, and must hold no reference to the block.
        A signal's connection to a bound method is none.
        """
        _kept_for_qt[:] = [self, *(panel for panel in _kept_for_qt if not sip.isdeleted(panel))]
        weakref.finalize(block, lambda: sip.isdeleted(self) or self.deleteLater()).atexit = False

    def hasHeightForWidth(self) -> bool:  # or the wrapping labels would dictate the window's height
        return False

    def showEvent(self, event: QShowEvent) -> None:
        if not self._was_shown:
            self._was_shown = True
            _fit_window_around(self)

    def show_warnings(self, sentences: Sequence[str]) -> None:
        """With none, the last stay until they have had time to be read."""
        now = time.monotonic()
        if sentences and now > self._refused_at + _WARNING_STAYS_S:
            self._warned_at = now
            self.warnings.setText(" ".join(sentences))
        self.warnings.setVisible(now < self._warned_at + _WARNING_STAYS_S)

    def guarded(self, slot: Callable[[Any], None]) -> Callable[[Any], None]:
        """What the slot raises is shown as a warning, ahead of any others."""

        def guarded(value: Any) -> None:
            try:
                slot(value)
            except Exception as error:  # PyQt ends the process if one escapes
                self.failed.emit(str(error))
                self.warnings.setText(str(error))
                self.warnings.show()
                self._warned_at = self._refused_at = time.monotonic()

        return guarded


def require_application(block: str) -> None:
    if not isinstance(QApplication.instance(), QApplication):  # Qt would abort the process
        raise RuntimeError(f"make a QApplication before a {block}")


def label(text_format: int = Qt.PlainText, wraps: bool = False) -> QLabel:
    made = QLabel(textFormat=text_format, wordWrap=wraps)
    policy = made.sizePolicy()
    policy.setHorizontalPolicy(QSizePolicy.Ignored)  # a long text must not widen the window
    made.setSizePolicy(policy)
    return made


def _fit_window_around(widget: QWidget) -> None:
    """Companion puts all widgets in a scroll area, and Qt caps that at 36 by 24 lines of text.

    A size that the user or the flowgraph chose is kept, unless it cuts something off.
    """
    window = widget.window()
    area = next((a for a in window.findChildren(QScrollArea) if a.isAncestorOf(widget)), None)
    if area is None or window.isMaximized() or window.isFullScreen():
        return
    margins = window.layout().contentsMargins() if window.layout() else window.contentsMargins()
    border = QSize(margins.left() + margins.right(), margins.top() + margins.bottom())
    contents = area.widget()
    least = contents.minimumSizeHint().expandedTo(contents.minimumSize()) + border
    best = contents.sizeHint() + border
    if window.testAttribute(Qt.WA_Resized) and window.size().expandedTo(least) == window.size():
        return
    screen = QApplication.desktop().availableGeometry(window).size() * _MOST_OF_THE_SCREEN
    window.resize(best.expandedTo(least).boundedTo(screen).expandedTo(window.size()))
