"""What each channel does to a signal: the part of the steering vector that geometry lacks."""

from dataclasses import dataclass

import numpy as np

from ..maths import checks
from ..maths.types import ComplexArray

STALE = "The calibration was taken at another frequency. Calibrate again."

# Synthesisers report a frequency a little off the one asked for.
_SAME_FREQUENCY = 1e-6
# Two fits to one reference leave unexplained shares within this factor, even on 256 samples.
_SAME_QUALITY = 1.5


@dataclass(frozen=True, eq=False)
class Calibration:
    """Channel m receives response[m] times the wave at its antenna."""

    response: ComplexArray
    freq_hz: float | None = None
    time: str | None = None  # ISO 8601, UTC
    quality: float | None = None  # 0 to 1: how well one common reference explained the channels
    delays: tuple[int, ...] = ()  # whole samples by which each channel lagged, if measured

    def __post_init__(self) -> None:
        response = checks.finite_array("calibration", self.response, np.complex128)
        if response.ndim != 1 or not response.any():
            raise ValueError("calibration must be one complex gain a channel, not all of them zero")
        response.flags.writeable = False
        object.__setattr__(self, "response", response)
        if self.freq_hz is not None:
            checks.positive("the calibration's freq_hz", self.freq_hz)

    def is_as_good_as(self, other: "Calibration") -> bool:
        """Whether it is for the same frequency, and fitted its reference about as well."""
        if self.quality is None or other.quality is None or self.is_stale_at(other.freq_hz):
            return False
        return 1 - self.quality <= _SAME_QUALITY * (1 - other.quality)

    def is_stale_at(self, freq_hz: float | None) -> bool:
        """Whether it is known to have been measured at another frequency."""
        if self.freq_hz is None or freq_hz is None:
            return False
        return abs(freq_hz - self.freq_hz) > _SAME_FREQUENCY * self.freq_hz
