"""What can be shown with no positions: each channel's level, and the sources' strengths."""

import numpy as np
from PyQt5.QtGui import QColor

from ..maths.metrics import decibels
from ..maths.types import FloatArray
from .drawing import ALERT, HEARD, Theme, beam_colour, faded
from .frame import Frame
from .view import View, pg


class BarView(View):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, ("left", "bottom"))
        self._bars = pg.BarGraphItem(x=[0], height=[0], width=0.7, pen=pg.mkPen(None))
        self.vb.addItem(self._bars, ignoreBounds=True)

    def bars(self, levels_db: FloatArray, colours: list[QColor], first: int, low: float) -> None:
        x, high = first + np.arange(len(levels_db)), 10 * np.ceil(levels_db.max() / 10 + 0.05)
        self.span((first - 0.6, x[-1] + 0.6), (low, high))
        self.rule("left", (low + 1, high), (5, 10, 20, 50), "")
        self.rule("bottom", (first, x[-1] + 0.5), (1, 2, 4, 8, 16, 64, 128), "", 1.6)
        heights = np.maximum(levels_db - low, (high - low) / 50)
        self._bars.setOpts(x=x, y0=low, height=heights, brushes=list(map(pg.mkBrush, colours)))


class ChannelView(BarView):
    def draw(self, frame: Frame) -> None:
        readout, size = frame.readout, len(frame.readout.array)
        colours = [faded(self.theme.ink, 0.25)] * size
        for channel in readout.indices:
            colours[channel] = beam_colour(0)
        for channel in readout.faults:
            colours[channel] = ALERT
        is_known = readout.covariance is not None
        power = np.ones(size) if readout.covariance is None else readout.covariance.diagonal().real
        in_use = f"{len(readout.indices)} of {size} in use" if len(readout.weights) else "waiting"
        self.heading(f"Channel{' levels (dB)' if is_known else 's'}: {in_use}")
        self.bars(decibels(power), colours, 0, 10 * np.ceil(decibels(power.max()) / 10 + 0.05) - 40)


class StrengthView(BarView):
    def draw(self, frame: Frame) -> None:
        survey = frame.survey
        levels_db, count = (survey.strengths_db, survey.count) if survey else (np.zeros(1), 0)
        self.heading(f"Eigenvalues (dB): {survey.title}" if survey else "Nothing measured yet")
        colours = [HEARD] * count + [faded(self.theme.ink, 0.25)] * (len(levels_db) - count)
        self.bars(levels_db, colours, 1, -5)
