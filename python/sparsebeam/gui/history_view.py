"""The beam's SINR over the last few seconds, with gaps where it is not known, or else a power."""

from collections import deque

import numpy as np

from ..maths.types import FloatArray
from .drawing import Theme, beam_colour
from .frame import Frame
from .readout import Readout
from .view import View

_SPAN_S = 10.0


class History:
    def __init__(self) -> None:
        self.entries: deque[tuple[float, FloatArray]] = deque()
        self.quantity = "Output power"

    def add(self, now_s: float, readout: Readout) -> None:
        if readout.removed_db is not None:
            quantity, levels_db = "Power removed", np.array([readout.removed_db])
        elif (sinr_db := readout.measured(readout.sinr_db)) is not None:
            quantity, levels_db = "SINR", sinr_db
        elif readout.power_db is not None:
            quantity, levels_db = "Output power", readout.power_db
        else:
            return
        entries = self.entries
        if entries and (quantity != self.quantity or len(entries[0][1]) != len(levels_db)):
            entries.clear()
        while entries and entries[0][0] < now_s - _SPAN_S:
            entries.popleft()
        self.quantity = quantity
        entries.append((now_s, levels_db))


class HistoryView(View):
    def __init__(self, theme: Theme, history: History) -> None:
        super().__init__(theme, ("left", "bottom"))
        self._history = history

    def draw(self, frame: Frame) -> None:
        entries = self._history.entries or [(0.0, np.zeros(1))]
        times_s, levels_db = map(np.array, zip(*entries, strict=True))
        known = np.zeros(1) if np.isnan(levels_db).all() else levels_db[~np.isnan(levels_db)]
        span_db = 5 * np.floor(known.min() / 5 - 0.3), 5 * np.ceil(known.max() / 5 + 0.3)
        self.heading(f"{self._history.quantity} (dB)")
        margin_db = np.ptp(span_db) * 0.6 / max(self.vb.height() / self.theme.line - 1.2, 0.5)
        self.span((-_SPAN_S, 0), (span_db[0] - margin_db, span_db[1] + margin_db))  # room to label
        self.rule("bottom", (-_SPAN_S, 0), (2, 5), " s")
        self.rule("left", span_db, (5, 10), "")
        for beam, trace in enumerate(levels_db.T):
            self.curve((times_s - times_s[-1], trace), beam_colour(beam), connect="finite")
