"""The beam and what is heard on a compass, north up."""

import numpy as np
from numpy.typing import ArrayLike
from PyQt5.QtGui import QColor

from ..maths.types import FloatArray
from .drawing import ALERT, DASHED, DOTTED, HEARD, NULL, SOLID, beam_colour, faded, signed
from .frame import Frame
from .view import View

_CENTRE_DB, _RIM_DB = -40.0, 5.0
_RINGS_DB = (-30, -20, -10, 0)
_HEARD_RADIUS = 0.85
_TURN = np.linspace(-180, 180, 121)


class PolarView(View):
    def direction_at(self, x: float, y: float) -> tuple[float, float | None] | None:
        return (float(np.degrees(np.arctan2(x, y))), None) if 0.05 < np.hypot(x, y) < 1.3 else None

    def draw(self, frame: Frame) -> None:
        readout, survey = frame.readout, frame.survey
        self.heading(frame.cut_title + (f"; heard: {survey.title}" if survey else ""))
        width, height, line = self.vb.width(), self.vb.height(), self.theme.line
        radius = max(min(width / 2 - 3 * line, height / 2 - 1.4 * line), line)  # in pixels
        self.span(
            (-width / 2 / radius, width / 2 / radius), (-height / 2 / radius, height / 2 / radius)
        )
        self._draw_grid()

        if survey:
            reach = np.interp(survey.spectrum_db, survey.span_db, (0, _HEARD_RADIUS))
            self.curve(_points(survey.az_deg, reach), HEARD, 1.2, fillLevel="enclosed")
        az_deg, gains_db = frame.cuts(180)
        for beam, gain_db in enumerate(gains_db):
            fill = "enclosed" if len(gains_db) == 1 else None
            self.curve(_points(az_deg, _radius(gain_db)), beam_colour(beam), fillLevel=fill)

        for source in frame.sources:
            self._spoke(source.az_deg, f"{signed(source.az_deg, '.0f')}°", HEARD, DOTTED)
        self.dots(_points([source.az_deg for source in frame.sources], 1), HEARD, None)
        self.dots(_points([az for s in frame.sources for az, _ in s.aliases], 1), None, HEARD)
        for beam, (az, _) in enumerate(() if readout.looks is None else readout.looks):
            self._spoke(az, f"{signed(round(az, 1))}°", beam_colour(beam), SOLID)
        for az in readout.nulls[:, 0]:
            self._spoke(az, "null", NULL, DASHED)
        for az in frame.marks_deg:
            self._spoke(az, f"{signed(round(az, 1))}°", ALERT, DASHED)
        for beam, (az, el) in enumerate(readout.aims):
            point = _points(az, _radius(readout.gain_db(beam, az, el)))
            self.dots(point, beam_colour(beam), QColor("white"))

        quiet = faded(self.theme.ink, 0.6)
        for az in (0, 90, 180, -90):
            self._rim_label(az, f"{signed(az)}°", quiet)
        for level in _RINGS_DB[::-1]:
            x, y = _points(180, _radius(level))
            self.label(x[0], y[0], signed(level), quiet, (0, 0.9))

    def _draw_grid(self) -> None:
        gap = np.full((2, 1), np.nan)
        rings = [_points(_TURN, radius) for radius in (*_radius(_RINGS_DB), 1)]
        spokes = [_points(az, [0, 1]) for az in range(0, 360, 30)]
        x, y = np.hstack([part for stroke in (*rings, *spokes) for part in (stroke, gap)])
        self.curve((x, y), faded(self.theme.ink, 0.15), 1, connect="finite")

    def _spoke(self, az_deg: float, text: str, colour: QColor, dash: int) -> None:
        self.curve(_points(az_deg, [0, 1]), colour, 1.3, dash=dash)
        self._rim_label(az_deg, text, colour)

    def _rim_label(self, az_deg: float, text: str, colour: QColor) -> None:
        (x,), (y,) = _points(az_deg, 1.03)
        self.label(x, y, text, colour, (0.5 - 0.55 * x, 0.5 + 0.5 * y))


def _radius(gain_db: ArrayLike) -> FloatArray:
    return np.interp(np.asarray(gain_db), (_CENTRE_DB, _RIM_DB), (0, 1))


def _points(az_deg: ArrayLike, radius: ArrayLike) -> FloatArray:
    az = np.radians(np.atleast_1d(az_deg))
    return np.array([np.sin(az), np.cos(az)]) * np.asarray(radius)
