"""The tags on a pilot: those of `corr_est_cc`, which stock receivers read, and one of our own."""

import cmath
import math

import numpy as np
import pmt

from ...maths.types import ComplexArray
from ...steering.pilot.match import Match
from .messages import Pmt

# Made once, since a call into PMT costs as much as searching a hundred samples.
_START, _PILOT = pmt.intern("corr_start"), pmt.intern("pilot")
_CORR, _PHASE, _TIME, _AMP = map(pmt.intern, ("corr_est", "phase_est", "time_est", "amp_est"))
_OFFSET, _QUALITY, _SINR, _FREQUENCY = map(
    pmt.intern, ("offset", "quality", "sinr_db", "frequency")
)


def pilot_tags(match: Match, weights: ComplexArray, delay: int) -> list[tuple[int, Pmt, Pmt]]:
    """(position, key, value). All but corr_start lie delay samples after the pilot's first."""
    gain = complex(np.vdot(weights, match.vector))
    from_middle = delay - (match.samples.shape[1] - 1) / 2
    phase = cmath.phase(gain * cmath.exp(1j * match.frequency * from_middle))
    sinr_db = 10 * math.log10(max(match.sinr_of(weights), 1e-10))
    quality = pmt.from_double(match.quality)
    details = pmt.dict_add(pmt.make_dict(), _OFFSET, pmt.from_long(match.position))
    details = pmt.dict_add(details, _QUALITY, quality)
    details = pmt.dict_add(details, _SINR, pmt.from_double(sinr_db))
    details = pmt.dict_add(details, _FREQUENCY, pmt.from_double(match.frequency / math.tau))
    mark = match.position + delay
    return [
        (match.position, _START, quality),
        (mark, _PILOT, details),
        (mark, _CORR, quality),
        (mark, _PHASE, pmt.from_double(phase)),
        (mark, _TIME, pmt.from_double(match.fraction)),
        (mark, _AMP, pmt.from_double(1 / (abs(gain) or 1))),
    ]
