"""The Spectrum Sink's widget: figures and a bypass switch, two columns of plots, and warnings."""

from PyQt5.QtCore import QSize, pyqtSignal
from PyQt5.QtGui import QPalette
from PyQt5.QtWidgets import QCheckBox, QGridLayout, QHBoxLayout, QSizePolicy

from . import verdict
from .panel import WARNING_STYLE, Panel, label
from .readout import Readout
from .stock_plots import StockPlots


class SpectrumPanel(Panel):
    bypassed = pyqtSignal(bool)

    def __init__(self, columns: list[StockPlots], title: str, antenna: int) -> None:
        super().__init__()
        self._columns, self._title, self._was_bypassed = columns, title, False
        self.bypass = QCheckBox(f"Bypass to antenna {antenna}")
        self.bypass.clicked.connect(self.bypassed)
        self.status = label()
        self.warnings.setStyleSheet(WARNING_STYLE)

        grid, foot = QGridLayout(self), QHBoxLayout()
        grid.setContentsMargins(4, 2, 4, 2)
        grid.addWidget(self.figures, 0, 0, 1, 2)
        for column, plots in enumerate(columns):
            self.destroyed.connect(plots.release)
            for row, widget in enumerate(plots.widgets, 1):
                widget.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Ignored)
                widget.setMinimumSize(320, 170)
                grid.addWidget(widget, row, column)
                grid.setRowStretch(row, 1)
        grid.addWidget(self.warnings, 3, 0, 1, 2)
        foot.addWidget(self.status, 1)
        foot.addWidget(self.bypass)
        grid.addLayout(foot, 4, 0, 1, 2)

    def sizeHint(self) -> QSize:
        return QSize(1100, 560)

    def show_readout(self, readout: Readout) -> None:
        ink = self.palette().color(QPalette.WindowText)
        self.figures.setText(verdict.figures(readout, self._title, ink))
        self.show_warnings(verdict.warnings(readout))
        # Only on a change: a report that was on its way must not undo a click.
        if (is_bypassed := readout.status == "bypassed") != self._was_bypassed:
            self._was_bypassed = is_bypassed
            self.bypass.setChecked(is_bypassed)
