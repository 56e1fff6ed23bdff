"""Which way of naming the wanted signal a block's settings ask for."""

from collections.abc import Sequence

import numpy as np

from ..settings.beam import BeamSettings
from .base import Steering
from .direction import Direction
from .measured import Measured
from .power_inversion import PowerInversion


def steering_for(settings: BeamSettings, band_offsets_hz: Sequence[float] = (0.0,)) -> Steering:
    if settings.reference is not None:
        return PowerInversion(settings, band_offsets_hz)
    if settings.steering is None:
        return Direction(settings, band_offsets_hz)
    kind = PowerInversion if np.count_nonzero(settings.steering) == 1 else Measured
    return kind(settings, band_offsets_hz)
