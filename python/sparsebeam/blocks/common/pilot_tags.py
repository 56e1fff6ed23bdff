"""The tags on a pilot: those of `corr_est_cc`, which stock receivers read, and one of our own."""

import cmath
import math

import pmt

from ...settings.pilot import PilotSettings
from ...steering.pilot.match import Match
from .messages import Pmt

# Made once, since a call into PMT costs as much as searching a hundred samples.
_START, _PILOT = pmt.intern("corr_start"), pmt.intern("pilot")
_CORR, _PHASE, _TIME, _AMP = map(pmt.intern, ("corr_est", "phase_est", "time_est", "amp_est"))
_OFFSET, _QUALITY, _SINR, _STATE, _FREQUENCY = map(
    pmt.intern, ("offset", "quality", "sinr_db", "sinr_state", "frequency")
)


def pilot_tags(
    match: Match, latency: int, gain: complex, settings: PilotSettings, sinr: float, state: str
) -> list[tuple[int, Pmt, Pmt]]:
    """(position, key, value). `pilot` lies mark_delay samples after the pilot's first.

    The output is `latency` samples late, and has the pilot times gain.
    As from `corr_est_cc`, corr_start is on the sample before the pilot, the others are mark_delay
    after that, and amp_est scales the pilot's peak to 1.
    """
    position, delay = match.position + latency, settings.mark_delay
    from_middle = delay - (len(settings.pilot) - 1) / 2
    phase = cmath.phase(gain * cmath.exp(1j * match.frequency * (from_middle - 1)))
    quality = pmt.from_double(match.quality)
    details = pmt.dict_add(pmt.make_dict(), _OFFSET, pmt.from_long(position))
    details = pmt.dict_add(details, _QUALITY, quality)
    details = pmt.dict_add(details, _SINR, pmt.from_double(10 * math.log10(max(sinr, 1e-10))))
    details = pmt.dict_add(details, _STATE, pmt.intern(state))
    details = pmt.dict_add(details, _FREQUENCY, pmt.from_double(match.frequency / math.tau))
    start, mark = max(position - 1, 0), max(position + delay - 1, 0)
    return [
        (start, _START, quality),
        (mark, _CORR, quality),
        (mark, _PHASE, pmt.from_double(phase)),
        (mark, _TIME, pmt.from_double(match.fraction)),
        (mark, _AMP, pmt.from_double(1 / (abs(gain) * settings.peak or 1))),
        (position + delay, _PILOT, details),
    ]
