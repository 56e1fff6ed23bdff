"""M streams in, one out with everything above the noise nulled."""

from collections.abc import Iterable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ..maths import checks
from ..settings.beam import BeamSettings
from ..steering.base import Steering
from ..steering.inversion_in_bands import MOST_KEPT, InversionInBands
from ..streaming.estimator import Estimator
from ..streaming.filters import Filters, checked_band_count
from ..streaming.segmenter import EveryWindow, Segmenter
from ..streaming.transform import check_window
from .common.arguments import BEAM, SEARCH_KEYS, WINDOW, beam_settings, window_settings
from .common.beam_block import BeamBlock


class power_inversion(BeamBlock, explains=BEAM | WINDOW):
    """For a signal below the noise, such as GPS. It needs no positions and no calibration.

    The reference antenna keeps weight 1, and the other n_active - 1 are chosen and weighted for
    the least output power. That nulls anything above the noise, a wanted signal too.

    Args:
        n_channels: the number of inputs, M.
        timing: as for beamformer.
        n_bands: 1 gives each antenna one weight. More, up to 4096, give it a filter that reaches
            so many samples each way, for interferers that echo. The output and its tags are then
            `delay` = n_bands samples late, or 16 if that is more.
    """

    adjustable = (*SEARCH_KEYS, *WINDOW, "reference")

    def __init__(
        self,
        n_channels: int,
        n_active: int,
        reference: int = 0,
        *,
        timing: str = "live",
        snapshots: int = 4096,
        forgetting: float = 0.0,
        skip: int = 0,
        clip_level: float = 0.0,
        method: str = "admm",
        hysteresis_db: float = 0.3,
        loading: float = 0.0,
        include: ArrayLike = (),
        exclude: ArrayLike = (),
        groups: Iterable[ArrayLike] | None = None,
        time_limit_s: float = 1.0,
        check_channels: bool = True,
        freeze: bool = False,
        n_bands: int = 1,
    ) -> None:
        arguments = {**locals(), "array": checks.antenna_count("n_channels", n_channels)}
        self.n_bands = checked_band_count(n_bands, arguments["array"])
        if self.n_bands > 1:
            self.transform = Filters(self.n_bands, MOST_KEPT)
        check_window(snapshots, self.n_bands)
        super().__init__(beam_settings(arguments), window_settings(arguments), timing)

    def set_reference(self, value: int) -> None:
        """Reference Antenna: an antenna from 0 to M - 1."""
        self.update(reference=value)

    def apply(self, changes: dict[str, Any]) -> None:
        if "snapshots" in changes:
            check_window(changes["snapshots"], self.n_bands)
        super().apply(changes)

    def make_steering(self, settings: BeamSettings, band_offsets_hz: Sequence[float]) -> Steering:
        kind = InversionInBands if len(band_offsets_hz) > 1 else super().make_steering
        return kind(settings, band_offsets_hz)

    def make_segmenter(self, estimator: Estimator) -> Segmenter:
        return EveryWindow(estimator) if self.n_bands > 1 else super().make_segmenter(estimator)
