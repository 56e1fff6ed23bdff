"""The display's words: the figures above the plots, the warnings, and the cursor's readout."""

from html import escape

import numpy as np
from PyQt5.QtGui import QColor

from ..calibration.response import STALE
from ..maths.health import describe
from ..maths.types import FloatArray
from ..settings.wording import in_words_of
from ..steering.verdict import MEASURED, NO_SIGNAL, UNKNOWN
from .drawing import ALERT, faded, signed
from .frame import Frame
from .readout import Readout

_WORSE_DB = -1.0  # than one antenna, by more than the estimate's error
_WORSE = "The beam is worse than one antenna."
_CHECK = " Check the direction and the calibration."
_MOST_BEAMS_LISTED = 4


def figures(readout: Readout, title: str, ink: QColor) -> str:
    """As rich text, which wraps only between figures."""
    found = None if readout.found is None else readout.found[:, 0]
    if found is not None:
        found = np.where([state == NO_SIGNAL for state in readout.sinr_state], np.nan, found)
    removed_db = None if readout.removed_db is None else np.array([readout.removed_db])
    power_db = readout.power_db if readout.sinr_db is None and removed_db is None else None
    entries = [
        ("SINR", _sinr(readout), False),
        ("Over one antenna", _listed(_gain_db(readout), "+.1f", " dB"), _is_worse(readout)),
        ("Power removed", _listed(removed_db, ".1f", " dB"), False),
        ("Output power", _listed(power_db, ".1f", " dB"), False),
        ("Bearing", _listed(found, ".1f", "°"), False),
        ("Calibration", readout.calibration_state, readout.calibration_state == "stale"),
    ]
    if not readout.array.is_placed:  # a beam that needs no positions needs no calibration
        entries.pop()
    quiet = faded(ink, 0.65).name(QColor.HexArgb)
    parts = [f"<b>{escape(title)}</b>"] * bool(title)
    for name, value, is_bad in entries:
        if value:
            colour = (ALERT if is_bad else ink).name()
            label, figure = (
                escape(text).replace(" ", "&nbsp;") for text in (f"{name} ", str(value))
            )
            parts.append(
                f'<font color="{quiet}">{label}</font><font color="{colour}"><b>{figure}</b></font>'
            )
    return "&nbsp;&nbsp;&nbsp;&nbsp; ".join(parts)


def warnings(readout: Readout) -> list[str]:
    """The beamformer's own sentences, and one for each trouble that it only flags."""
    said = [in_words_of("companion", sentence) for sentence in readout.warnings]
    if _is_worse(readout) and not said:
        said.append(_WORSE + _CHECK * readout.array.is_placed)
    if readout.calibration_state == "stale" and not any("calibrat" in s.lower() for s in said):
        said.append(STALE)
    if readout.faults and not any(describe(readout.faults) in sentence for sentence in said):
        said.append(f"Left out: {describe(readout.faults)}.")
    return said


def status(readout: Readout) -> str:
    return (
        f"Status: {readout.status}" + bool(readout.seconds) * f" ({1e3 * readout.seconds:.1f} ms)"
    )


def at_cursor(frame: Frame, az_deg: float, el_deg: float | None) -> str:
    parts = [f"azimuth {signed(az_deg, '.1f')}°"]
    if el_deg is not None:
        parts.append(f"elevation {signed(el_deg, '.1f')}°")
    if len(frame.elevations):
        gain_db = frame.readout.gain_db(
            0, az_deg, frame.elevations[0] if el_deg is None else el_deg
        )
        parts.append(f"gain {signed(float(gain_db), '.1f')} dB")
    if frame.survey and el_deg is None:
        heard_db = frame.survey.spectrum_db[abs(frame.survey.az_deg - az_deg).argmin()]
        parts.append(f"heard {signed(heard_db, '.1f')} dB")
    return ", ".join(parts)


def _sinr(readout: Readout) -> str | None:
    states, values = readout.sinr_state, readout.sinr_db
    if set(states) <= {MEASURED}:
        return _listed(values, ".1f", " dB")
    if values is None:
        values = np.full(len(states), np.nan)
    each = [
        _listed(values[beam, None], ".1f", " dB") or UNKNOWN if state == MEASURED else state
        for beam, state in enumerate(states)
    ]
    return ", ".join(each[:_MOST_BEAMS_LISTED]) + ", …" * (len(each) > _MOST_BEAMS_LISTED)


def _gain_db(readout: Readout) -> FloatArray | None:
    """Power inversion knows only what it removed, which may have been the signal."""
    return readout.measured(readout.gain_over_one_db) if readout.removed_db is None else None


def _is_worse(readout: Readout) -> bool:
    gain_db = _gain_db(readout)
    return gain_db is not None and bool((gain_db < _WORSE_DB).any())


def _listed(values: FloatArray | None, style: str, unit: str) -> str | None:
    """NaN is a dash, and None stands for all NaN."""
    if values is None or np.isnan(values).all():
        return None
    shown = ("–" if np.isnan(v) else signed(v, style) for v in values[:_MOST_BEAMS_LISTED])
    return ", ".join(shown) + ", …" * (len(values) > _MOST_BEAMS_LISTED) + unit
