"""Which way of naming the wanted signal a block's settings ask for."""

from collections.abc import Sequence

from ..settings.beam import BeamSettings
from .base import Steering
from .direction import Direction
from .measured import Measured


def steering_for(settings: BeamSettings, band_offsets_hz: Sequence[float] = (0.0,)) -> Steering:
    kind = Direction if settings.steering is None else Measured
    return kind(settings, band_offsets_hz)
