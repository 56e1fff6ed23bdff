"""A stream's spectrum above its waterfall, drawn by GNU Radio's own sinks."""

from typing import Any

from gnuradio import fft, qtgui
from PyQt5 import sip
from PyQt5.QtCore import QEvent, QObject, QPoint, Qt
from PyQt5.QtGui import QColor, QMouseEvent
from PyQt5.QtWidgets import QApplication, QWidget

_AVERAGE = 0.2  # of each new spectrum


class StockPlots:
    def __init__(self, title: str, colour: QColor, fft_size: int, update_time_s: float) -> None:
        window = fft.window.WIN_BLACKMAN_hARRIS
        self.spectrum = qtgui.freq_sink_c(fft_size, window, 0, 1, title, 1)
        self.waterfall = qtgui.waterfall_sink_c(fft_size, window, 0, 1, "", 1)
        self.sinks: tuple[Any, ...] = self.spectrum, self.waterfall
        self._band, self._filter = (0.0, 0.0), _ClickAsDoubleClick()
        self.spectrum.set_update_time(update_time_s)
        self.waterfall.set_update_time(update_time_s / 2)  # a row each
        self.spectrum.set_fft_average(_AVERAGE)
        self.spectrum.set_line_color(0, colour.name())
        self.spectrum.set_y_label("Level", "dB")
        self.spectrum.enable_grid(True)
        self.widgets = [sip.wrapinstance(sink.qwidget(), QWidget) for sink in self.sinks]
        for sink, widget in zip(self.sinks, self.widgets, strict=True):
            sink.disable_legend()
            for child in widget.findChildren(QWidget):
                if child.metaObject().className() == "QwtPlotCanvas":
                    child.installEventFilter(self._filter)

    def release(self) -> None:
        """Call it before the widgets' parent goes: a stock sink crashes without its widget."""
        for widget in self.widgets:
            if not sip.isdeleted(widget):
                widget.setParent(None)
                sip.transferto(widget, None)

    def set_band(self, centre_hz: float, samp_rate: float) -> None:
        if (centre_hz, samp_rate) != self._band:  # it clears the waterfall
            self._band = centre_hz, samp_rate
            for sink in self.sinks:
                sink.set_frequency_range(centre_hz, samp_rate)

    def set_levels(self, low_db: float, high_db: float) -> None:
        self.spectrum.set_y_axis(low_db, high_db)
        self.waterfall.set_intensity_range(low_db, high_db)


class _ClickAsDoubleClick(QObject):
    """The stock sinks report a frequency only on a double click. A drag still zooms."""

    _pressed = QPoint()

    def eventFilter(self, canvas: QObject, event: QEvent) -> bool:
        if isinstance(event, QMouseEvent) and event.button() == Qt.LeftButton:
            if event.type() == QEvent.MouseButtonPress:
                self._pressed = event.pos()
            elif event.type() == QEvent.MouseButtonRelease and event.pos() == self._pressed:
                self._pressed, left = QPoint(), Qt.LeftButton
                double = QEvent.MouseButtonDblClick
                QApplication.postEvent(
                    canvas, QMouseEvent(double, event.localPos(), left, left, Qt.NoModifier)
                )
        return False
