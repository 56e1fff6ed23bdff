"""The output power over the last few seconds."""

from collections import deque

import numpy as np
from PyQt5.QtCore import QRectF

from ..maths.types import FloatArray
from .drawing import Axes, Painter, beam_colour, signed

_SPAN_S = 10.0


class PowerHistory:
    def __init__(self) -> None:
        self._entries: deque[tuple[float, FloatArray]] = deque()

    def add(self, now_s: float, power_db: FloatArray) -> None:
        """power_db has one entry a beam."""
        entries = self._entries
        while entries and (entries[0][0] < now_s - _SPAN_S or len(entries[0][1]) != len(power_db)):
            entries.popleft()
        entries.append((now_s, power_db))

    def draw(self, painter: Painter, rect: QRectF) -> None:
        if not self._entries:
            painter.backdrop(painter.panel(rect, "Output power"))
            return
        times_s, powers_db = map(np.array, zip(*self._entries, strict=True))
        newest = ", ".join(signed(round(value, 1), ".1f") for value in powers_db[-1])
        space = painter.panel(rect, f"Output power: {newest} dB")
        span_db = 5 * np.floor(powers_db.min() / 5 - 0.3), 5 * np.ceil(powers_db.max() / 5 + 0.3)
        axes = Axes.within(painter, space, (-_SPAN_S, 0), span_db)
        painter.backdrop(axes.rect)
        axes.grid(painter, (2, 5), (5, 10, 20, 50), " s")
        for beam, trace in enumerate(powers_db.T):
            painter.curve(axes.x(times_s - times_s[-1]), axes.y(trace), beam_colour(beam), None)
