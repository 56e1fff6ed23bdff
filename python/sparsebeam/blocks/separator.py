"""M streams in, and each source that shares the frequency on an output of its own."""

from collections.abc import Iterable, Sequence

from numpy.typing import ArrayLike

from ..blind.bursts import Bursts
from ..blind.separator import StationsOrBursts
from ..settings.beam import BeamSettings
from ..settings.blind import BlindSettings
from ..steering.base import Steering
from .common.blind_block import BLIND, BLIND_KEYS, BlindBlock


class separator(BlindBlock, explains=BLIND):
    """Gives each source on one frequency its own output, with the others nulled. It needs no
    positions, bearing or calibration. A source keeps its output while it lasts.

    Args:
        n_channels: the number of inputs, M.
        n_outputs: how many sources to put out, at most M. An unused output is quiet, but while
            nothing at all is found the first passes one antenna.
        timing: "live" holds `latency` samples, 0.1 to 0.2 s. "blockwise" holds up to 0.25 s, and
            costs less. Either gives the same output on every run.
    """

    adjustable = BLIND_KEYS

    def __init__(
        self,
        n_channels: int,
        n_active: int,
        n_outputs: int,
        samp_rate: float,
        *,
        bursts: bool = False,
        timing: str = "live",
        bypass: int | None = None,
        freeze: bool = False,
        method: str = "admm",
        hysteresis_db: float = 0.3,
        include: ArrayLike = (),
        exclude: ArrayLike = (),
        groups: Iterable[ArrayLike] | None = None,
        time_limit_s: float = 1.0,
    ) -> None:
        super().__init__(locals(), n_outputs)

    def make_steering(self, settings: BeamSettings, band_offsets_hz: Sequence[float]) -> Steering:
        assert isinstance(settings, BlindSettings)
        return (Bursts if settings.bursts else StationsOrBursts)(settings, band_offsets_hz)
