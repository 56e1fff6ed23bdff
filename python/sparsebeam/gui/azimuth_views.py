"""Against azimuth: what the beam passes, and under it what the antennas hear."""

import numpy as np
from PyQt5.QtGui import QColor

from .drawing import ALERT, DASHED, DOTTED, HEARD, NULL, SOLID, Theme, beam_colour, faded, signed
from .frame import Frame
from .view import View, uprights

ANGLE_STEPS = (15, 30, 45, 90)
_GAIN_SPAN_DB = (-60.0, 12.0)


class AzimuthView(View):
    def direction_at(self, x: float, y: float) -> tuple[float, float | None]:
        return x, None

    def rule_azimuth(self, frame: Frame, span_db: tuple[float, float]) -> None:
        self.span((-frame.az_limit, frame.az_limit), span_db)
        self.rule("bottom", (-frame.az_limit, frame.az_limit), ANGLE_STEPS, "°")
        self.rule("left", (span_db[0] + 1, span_db[1]), (10, 20, 40, 80), "")


class PatternView(AzimuthView):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, ("left", "bottom"))
        self.getAxis("bottom").setStyle(showValues=False)  # the view below has them
        self.getAxis("bottom").setHeight(1)

    def draw(self, frame: Frame) -> None:
        readout, (low, high) = frame.readout, _GAIN_SPAN_DB
        self.heading(frame.cut_title)
        self.rule_azimuth(frame, _GAIN_SPAN_DB)
        az_deg, gains_db = frame.cuts(frame.az_limit)
        for beam, gain_db in enumerate(gains_db):
            fill = low if len(gains_db) == 1 else None
            self.curve((az_deg, gain_db.clip(low, high)), beam_colour(beam), fillLevel=fill)
        heard = [source.az_deg for source in frame.level_sources]
        self.curve(uprights(heard, low, 0), HEARD, 1.3, dash=DOTTED, connect="pairs")

        looks = () if readout.looks is None else readout.looks[:, 0]
        bearings = [(az, "", beam_colour(beam), SOLID) for beam, az in enumerate(looks)]
        bearings += [(az, "null ", NULL, DASHED) for az in readout.nulls[:, 0]]
        bearings += [(az, "", ALERT, DASHED) for az in frame.marks_deg]
        for az, prefix, colour, dash in bearings:
            self.curve(uprights(az, low, high), colour, 1.6, dash=dash)
            self.label(az, high, f" {prefix}{signed(round(az, 1))}°", colour, (0, -0.05))
        for beam, (az, el) in enumerate(readout.aims):
            gain_db = readout.gain_db(beam, az, el).clip(low, high)
            self.dots((az, gain_db), beam_colour(beam), QColor("white"))


class HeardView(AzimuthView):
    def __init__(self, theme: Theme) -> None:
        super().__init__(theme, ("left", "bottom"))
        self._span_db = -15.0, 10.0

    def draw(self, frame: Frame) -> None:
        survey = frame.survey
        if survey is None:
            self.heading("Heard: nothing measured yet")
            self.rule_azimuth(frame, self._span_db)
            return
        self.heading(f"Heard (dB over noise): {survey.title}")
        (low, high), (old_low, old_high) = survey.span_db, self._span_db
        if low < old_low or high > old_high or old_high - old_low > high - low + 10:
            self._span_db = low, high  # otherwise the axis would twitch
        self.rule_azimuth(frame, self._span_db)
        low, shown = self._span_db[0], abs(survey.az_deg) <= frame.az_limit
        self.curve((survey.az_deg[shown], survey.spectrum_db[shown]), HEARD, 1.3, fillLevel=low)

        az_deg, snr_db = np.reshape([(s.az_deg, s.snr_db) for s in frame.sources], (-1, 2)).T
        self.curve(uprights(az_deg, low, snr_db), HEARD, 1.3, dash=DOTTED, connect="pairs")
        self.dots((az_deg, snr_db), HEARD, None)
        aliases = [(az, s.snr_db) for s in frame.sources for az, _ in s.aliases]
        self.dots(np.reshape(aliases, (-1, 2)).T, None, faded(HEARD, 0.7))
        for az, snr in zip(az_deg, snr_db, strict=True):
            is_at_the_edge = az > 0.7 * frame.az_limit
            self.label(az, snr, f"  {signed(az, '.1f')}°  ", HEARD, (float(is_at_the_edge), 0.85))
