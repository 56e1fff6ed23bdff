"""The antennas where they stand, with the chosen ones lit."""

import numpy as np
from PyQt5.QtGui import QColor

from ..maths.types import FloatArray
from .drawing import ALERT, Theme, beam_colour, faded
from .frame import Frame
from .view import View

_VIEWS = {(0, 1): "north up", (0, 2): "from the south", (1, 2): "from the east"}


class AntennaView(View):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme)
        self.vb.setBackgroundColor(faded(theme.ink, 0.04))
        self._drawn: object = None

    def show_frame(self, frame: Frame) -> None:
        """It seldom changes, so it is seldom drawn."""
        readout = frame.readout
        places = readout.array.positions_m.tobytes()
        state = places, readout.indices.tolist(), readout.faults, self.vb.size()
        if state != self._drawn:
            self._drawn = state
            super().show_frame(frame)

    def draw(self, frame: Frame) -> None:
        readout, line, ink = frame.readout, self.theme.line, self.theme.ink
        positions = readout.array.positions_m
        extents = np.ptp(positions, axis=0)
        plane = max(_VIEWS, key=lambda axes: extents[list(axes)].sum())
        self.heading(f"{len(readout.indices)} of {len(positions)} antennas, {_VIEWS[plane]}")
        half = np.maximum((self.vb.width(), self.vb.height()), 2) / 2
        self.span((-half[0], half[0]), (-half[1], half[1]))  # so that a unit is a pixel

        points = _fitted(positions[:, plane], np.maximum(half - 1.1 * line, 1))
        size = float(np.clip(0.88 * _typical_gap(points) / line, 0.25, 1.7))
        is_chosen = np.isin(range(len(points)), readout.indices)
        self.dots(points[~is_chosen].T, faded(ink, 0.16), None, size)
        self.dots(points[is_chosen].T, beam_colour(0), None, size)
        self.crosses(points[list(readout.faults)].T, ALERT, size)
        if size > 0.6 * len(str(len(points) - 1)) + 0.1:
            for antenna, (x, y) in enumerate(points):
                colour = QColor("white") if is_chosen[antenna] else faded(ink, 0.7)
                self.label(x, y, str(antenna), colour, (0.5, 0.5))


def _fitted(points: FloatArray, half: FloatArray) -> FloatArray:
    """As large as fits, at one scale on both axes."""
    low, high = points.min(axis=0), points.max(axis=0)
    return (points - (low + high) / 2) / (((high - low) / 2 / half).max() or 1.0)


def _typical_gap(points: FloatArray) -> float:
    """The median distance to a nearest neighbour, from at most 64 of the points."""
    places = points @ (1, 1j)
    distances = abs(places[:: -(-len(places) // 64), None] - places)
    return float(np.median(np.where(distances > 0, distances, np.inf).min(axis=1)))
