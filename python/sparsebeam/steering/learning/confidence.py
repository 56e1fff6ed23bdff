"""Whether a learnt source's SINR is a measurement, and a warning where it may well be false.

With as many sources as antennas no direction holds only noise, and the covariance cannot tell one
more source from the noise. The samples often can.
"""

from dataclasses import dataclass

import numpy as np

from ...maths.metrics import decibels
from ...maths.types import ComplexArray
from .mixture import Mixture
from .recognition import RARE, Expectation
from .signature import Signature

# A warning needs this chance that the source is an interferer, and this many dB for the chance
# times the SINR that would then be falsely claimed. Lower values warn of more sound beams.
_LEAST_DOUBT, _AT_STAKE_DB = 0.22, 4.0
_SLIGHT = 0.005  # of the beam's power. A signature's own error can seem to leave this much
_ECHO_ONLY = 0.5  # the wanted signal's share of all power, above which the rest may be its echoes
# What a blend would let through, over what is claimed. Few dimensions measure the channels' errors,
# so the SINR is unknown well before that is worth a warning.
_MAY_BE_BLENDED, _BLENDED = 0.1, 2.0

MAY_BE_AN_INTERFERER = (
    "No source is clearly the wanted one, so the beam may be on an interferer and its SINR is "
    "unknown. Check the direction and the calibration, or steer by a pilot."
)
OFF_THE_VECTOR = (
    "The source in the beam differs from the measured steering vector by more than the tolerances "
    "allow, so it may be an interferer. If it is the wanted one, measure the vector again."
)
BLENDED = (
    "The wanted signal and an interferer close beside it both look like noise, so the beam may "
    "hold both and its SINR is unknown. Calibrate, or steer by a pilot."
)
INTERFERENCE_LEFT = (
    "Interference is left in the beam, so its SINR is unknown. The antennas are outnumbered by the "
    "interferers and their echoes. Add antennas, filter the band, or use wideband_beamformer."
)


@dataclass(frozen=True)
class Confidence:
    is_sure: bool
    warning: str | None = None


def confidence_in(sources: Mixture, expected: Expectation, signature: Signature) -> Confidence:
    vector = signature.vector / sources.units
    extractor = sources.inverse @ vector
    share = np.clip(signature.power * np.vdot(vector, extractor).real, 1e-9, 1 - 1e-9)
    rest = min(1 - share + share * signature.leak, 1)
    sinr_db = float(decibels(share / rest))

    # With no noise to compare with, what an unrecognised signature passes may be anything.
    doubt = signature.doubt if signature.is_heard else float(not sources.shows_noise)
    if doubt > _LEAST_DOUBT and doubt * sinr_db > _AT_STAKE_DB:
        return Confidence(False, MAY_BE_AN_INTERFERER)
    if not expected.sector and _is_off(signature.stray, expected.mismatch, len(vector)):
        return Confidence(False, OFF_THE_VECTOR)
    if sources.shows_noise:
        at_risk = signature.leak_if_blended * share / rest
        return Confidence(at_risk < _MAY_BE_BLENDED, BLENDED if at_risk > _BLENDED else None)
    if _leaves_more(sources, signature, extractor, rest):
        return Confidence(False, INTERFERENCE_LEFT)
    return Confidence(signature.is_heard and signature.is_separated)


def _is_off(stray: float, tolerated: float, size: int) -> bool:
    """On many antennas an interferer would hardly come so near, and twice the tolerance passes."""
    return stray > tolerated * (1 if stray ** (size - 1) > RARE else 2)


def _leaves_more(
    sources: Mixture, signature: Signature, extractor: ComplexArray, rest: float
) -> bool:
    """Whether the beam holds more than twice `rest` of interference.

    A beam that holds one source is independent of the other outputs. One that holds several is only
    uncorrelated with them over the whole band, and not at each frequency.
    """
    if not sources.has_samples:
        return False
    own = signature.power * float(np.linalg.norm(signature.vector / sources.units)) ** 2
    if signature.has_echoes and own > _ECHO_ONLY * sources.covariance.trace().real:
        return False
    return sources.shared_with_the_rest(extractor, own) > 2 * rest + _SLIGHT
