"""The first beam's gain over azimuth and elevation, and its colour bar."""

import numpy as np
from PyQt5.QtCore import QRectF
from PyQt5.QtGui import QColor

from ..maths.geometry import Array
from .azimuth_views import ANGLE_STEPS
from .drawing import HEARD, Theme, beam_colour
from .frame import Frame
from .view import View, pg

_SPAN_DB = (-35.0, 5.0)
_STEP_DEG = 2.5
_STOPS = np.array([(8, 12, 36), (20, 52, 120), (24, 128, 200), (120, 210, 220), (240, 252, 255)])
_COLOURS = np.column_stack(
    [np.interp(np.linspace(0, 4, 256), range(5), channel) for channel in _STOPS.T]
).astype(np.uint8)


def is_level(array: Array) -> bool:
    return bool(np.ptp(array.positions_wavelengths[:, 2]) < 0.01)


class SkyView(View):
    edge_shifts, title_overhang = (0, 0, -3.9, -0.2), 3.0  # room for the colour bar

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, ("left", "bottom"))
        self._image = _add_image(self)

    def direction_at(self, x: float, y: float) -> tuple[float, float | None]:
        return x, y

    def draw(self, frame: Frame) -> None:
        readout = frame.readout
        lowest = 0 if is_level(readout.array) else -90  # a level array hears the same below
        self.heading(f"Beam{' 0' * (len(readout.weights) > 1)} gain (dB) over the sky")
        self.span((-180, 180), (lowest, 90))
        self.rule("bottom", (-179, 179), (*ANGLE_STEPS, 120), "°")
        self.rule("left", (lowest, 90), ANGLE_STEPS, "°")
        self._image.setVisible(len(readout.weights) > 0)
        if len(readout.weights):
            az_deg = np.arange(-180, 180, _STEP_DEG) + _STEP_DEG / 2
            el_deg = np.arange(lowest, 90, _STEP_DEG) + _STEP_DEG / 2
            self._image.setImage(readout.gain_db(0, az_deg, el_deg[:, None]), levels=_SPAN_DB)
            self._image.setRect(QRectF(-180, lowest, 360, 90 - lowest))

        heard = np.reshape([(source.az_deg, source.el_deg) for source in frame.sources], (-1, 2))
        self.dots(heard.T, None, HEARD, size=1.05)
        self.crosses(readout.nulls.T, QColor("white"))
        for beam, (az, el) in enumerate(readout.aims):
            self.dots((az, abs(el) if lowest == 0 else el), beam_colour(beam), QColor("white"))


class ColourBar(View):
    edge_shifts = -3.4, 0, -0.4, -0.2

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, ("right", "bottom"))
        self.getAxis("bottom").setTicks([[]])
        image = _add_image(self)
        image.setImage(np.linspace(*_SPAN_DB, 64)[:, None], levels=_SPAN_DB)
        image.setRect(QRectF(0, _SPAN_DB[0], 1, _SPAN_DB[1] - _SPAN_DB[0]))

    def draw(self, frame: Frame) -> None:
        self.span((0, 1), _SPAN_DB)
        self.rule("right", _SPAN_DB, (10, 15, 30), "")


def _add_image(view: View) -> pg.ImageItem:
    image = pg.ImageItem(axisOrder="row-major")
    image.setLookupTable(_COLOURS)
    view.vb.addItem(image, ignoreBounds=True)
    return image
