"""y = wᴴx for each beam."""

import numpy as np

from .. import _native
from ..maths.types import Channels, ComplexArray
from .warnings import BAD_SAMPLES, Warn


def combine(
    channels: Channels,
    start: int,
    stop: int,
    weights: ComplexArray,
    beams: Channels,
    warn: Warn,
    dc: ComplexArray | None = None,
) -> None:
    """Fill each of beams from samples start..stop and its row of weights.

    dc is (M,): the channels' offsets, where they are to be subtracted.

    NaN and Inf come out as zero, since one would latch every filter and loop downstream.
    """
    for row, beam in zip(weights, beams, strict=True):
        if _native.weighted_sum(channels, start, stop, row, beam):
            warn(BAD_SAMPLES, "NaN or Inf on a chosen channel: those outputs are zero")
        if dc is not None:
            beam -= np.complex64(np.vdot(row, dc))
