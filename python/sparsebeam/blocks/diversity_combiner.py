"""M streams in, one out with every signal in the band improved. It is told nothing."""

from collections.abc import Iterable, Sequence

from numpy.typing import ArrayLike

from ..blind.bursts import Bursts
from ..blind.whole_band.combiner import WholeBand
from ..settings.beam import BeamSettings
from ..settings.blind import BlindSettings
from ..steering.base import Steering
from .common.blind_block import BLIND, BLIND_KEYS, BlindBlock


class diversity_combiner(BlindBlock, explains=BLIND):
    """At each frequency and moment, nulls wideband noise sources and adds whatever stands above
    the noise in phase. It needs no positions, bearing or calibration.

    Args:
        n_channels: the number of inputs, M.
        timing: "live" holds `latency` samples, 0.1 to 0.4 s. "blockwise" holds twice as many, and
            so finds fainter signals. Either gives the same output on every run.
    """

    adjustable = (*BLIND_KEYS, "wanted_hz", "unwanted_hz")

    def __init__(
        self,
        n_channels: int,
        n_active: int,
        samp_rate: float,
        *,
        bursts: bool = False,
        timing: str = "live",
        wanted_hz: ArrayLike = (),
        unwanted_hz: ArrayLike = (),
        bypass: int | None = None,
        freeze: bool = False,
        method: str = "admm",
        hysteresis_db: float = 0.3,
        include: ArrayLike = (),
        exclude: ArrayLike = (),
        groups: Iterable[ArrayLike] | None = None,
        time_limit_s: float = 1.0,
    ) -> None:
        super().__init__(locals(), n_outputs=1)

    def set_wanted_hz(self, value: ArrayLike) -> None:
        """Wanted Ranges (Hz): (low, high) in Hz from the centre, or a list of those."""
        self.update(wanted_hz=value)

    def set_unwanted_hz(self, value: ArrayLike) -> None:
        """Unwanted Ranges (Hz): (low, high) in Hz from the centre, or a list of those."""
        self.update(unwanted_hz=value)

    def make_steering(self, settings: BeamSettings, band_offsets_hz: Sequence[float]) -> Steering:
        assert isinstance(settings, BlindSettings)
        return (Bursts if settings.bursts else WholeBand)(settings, band_offsets_hz)
