"""y = wᴴx for each beam."""

from .. import _native
from ..maths.types import Channels, ComplexArray
from .warnings import BAD_SAMPLES, Warn


def combine(
    channels: Channels, start: int, stop: int, weights: ComplexArray, beams: Channels, warn: Warn
) -> None:
    """Fill each of beams from samples start..stop and its row of weights.

    NaN and Inf come out as zero, since one would latch every filter and loop downstream.
    """
    for row, beam in zip(weights, beams, strict=True):
        if _native.weighted_sum(channels, start, stop, row, beam):
            warn(BAD_SAMPLES, "NaN or Inf on a chosen channel: those outputs are zero")
