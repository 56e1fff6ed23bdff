"""The first stage: the bands that get weights of their own, and how their beams are formed."""

from collections.abc import Sequence

import numpy as np

from .. import _native
from ..maths import checks
from ..maths.stft import Stft
from ..maths.types import Channels, ComplexArray, Samples
from .moments import BandMoments, Moments
from .planner import Plan
from .warnings import BAD_SAMPLES, Warn

MOST_BANDS = 4096

_FEWEST_BANDS, _BAND_STEP = 16, 8  # the kernels take eight at a time
_FEWEST_IN_BAND = 4  # snapshots


def check_window(snapshots: int, n_bands: int) -> None:
    least = _FEWEST_IN_BAND * n_bands
    if n_bands > 1 and checks.whole_number("snapshots", snapshots, 1) < least:
        raise ValueError(
            f"snapshots must be at least {least} for n_bands = {n_bands}, not {snapshots}"
        )


class Transform:
    """Flat: one band, so one weight an antenna. Others derive from it."""

    offsets_hz: Sequence[float] = (0.0,)  # each band's distance from the carrier
    delay = 0  # samples from input to output

    def restart(self, n_channels: int, n_beams: int) -> None:
        """Begin a new stream."""

    def moments(self, n_channels: int, n_kept: int) -> Moments:
        """What measures a window in these bands."""
        return Moments(n_channels, n_kept)

    def form_beams(
        self, channels: Channels, start: int, stop: int, plan: Plan, beams: Samples, warn: Warn
    ) -> None:
        """Fill beams (beams, stop - start). Every sample comes here once, in order."""
        combine(channels, start, stop, plan.weights[0], beams, warn, plan.dc)


class Bands(Transform):
    """A short-time Fourier transform. New weights fade in over a frame."""

    def __init__(self, n_bands: int, samp_rate: float) -> None:
        if checks.whole_number("n_bands", n_bands, _FEWEST_BANDS, MOST_BANDS) % _BAND_STEP:
            raise ValueError(
                f"n_bands must be a multiple of {_BAND_STEP} from {_FEWEST_BANDS} to {MOST_BANDS}, "
                f"not {n_bands}"
            )
        self._stft, self.delay = Stft(int(n_bands)), int(n_bands)
        self.offsets_hz = (self._stft.offsets * samp_rate).tolist()

    def restart(self, n_channels: int, n_beams: int) -> None:
        # Of every channel, since the subset may change.
        self._unframed = np.zeros((n_channels, self._stft.hop), np.complex64)
        self._overlap, self._ready = np.zeros((2, n_beams, self._stft.hop), np.complex64)
        self._plan: Plan | None = None

    def moments(self, n_channels: int, n_kept: int) -> Moments:
        return BandMoments(n_channels, self._stft)

    def form_beams(
        self, channels: Channels, start: int, stop: int, plan: Plan, beams: Samples, warn: Warn
    ) -> None:
        if plan is not self._plan:
            chosen = plan.weights[..., plan.indices].conj().transpose(1, 2, 0)
            chosen = self._stft.compensated(chosen)
            self._plan, self._gains = plan, np.ascontiguousarray(chosen, np.complex64)
        formed, self._unframed, zeroed = self._stft.filter(
            self._unframed, channels, start, stop, plan.indices.tolist(), self._gains, self._overlap
        )
        if zeroed:
            warn(BAD_SAMPLES, "NaN or Inf on a chosen channel: those frames are zero")
        ready, count = self._ready, stop - start
        n_ready = min(ready.shape[1], count)
        beams[:, :n_ready], beams[:, n_ready:] = ready[:, :n_ready], formed[:, : count - n_ready]
        self._ready = np.hstack([ready[:, n_ready:], formed[:, count - n_ready :]])
        if plan.dc is not None:
            beams -= (plan.weights[len(plan.weights) // 2].conj() @ plan.dc)[:, None]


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
