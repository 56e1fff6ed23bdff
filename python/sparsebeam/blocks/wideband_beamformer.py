"""The beamformer for signals too wide for one weight an antenna."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from ..maths import checks
from ..maths.geometry import SPEED_OF_LIGHT, Array
from ..settings.beam import BeamSettings
from ..settings.declare import picked
from ..streaming.transform import Bands, check_window
from .beamformer import beamformer
from .common.arguments import (
    BEAM,
    WINDOW,
    CalibrationLike,
)

_MOST_ENTRIES = 2**24  # in all the bands' covariances
_LONGEST_DELAY = 1 / 16  # of a frame: weights can undo only delays far shorter than one


class wideband_beamformer(beamformer, explains=BEAM | WINDOW):
    """A beamformer with weights for each sub-band, all on the same n_active antennas.

    The output is `delay` = n_bands samples late, and so are its tags.

    Args:
        samp_rate: the sample rate, and so the bandwidth, in Hz.
        n_bands: a multiple of 8 from 16 to 4096. More give deeper nulls but need more snapshots.
        timing, freq_hz: as for beamformer. The array's frequency is the centre of the band.
    """

    def __init__(
        self,
        array: Array | int,
        n_active: int,
        az_deg: ArrayLike = 0.0,
        el_deg: ArrayLike = 0.0,
        *,
        samp_rate: float,
        timing: str = "live",
        n_bands: int = 256,
        snapshots: int = 65536,
        forgetting: float = 0.0,
        skip: int = 0,
        clip_level: float = 0.0,
        method: str = "admm",
        calibration: CalibrationLike = None,
        steering: ArrayLike | None = None,
        null_az_deg: ArrayLike = (),
        null_el_deg: ArrayLike = 0.0,
        robust: bool = True,
        pointing_tolerance_deg: float = 3.0,
        phase_tolerance_deg: float = 10.0,
        gain_tolerance_db: float = 1.0,
        hysteresis_db: float = 0.3,
        loading: float = 0.0,
        include: ArrayLike = (),
        exclude: ArrayLike = (),
        groups: Iterable[ArrayLike] | None = None,
        time_limit_s: float = 1.0,
        check_channels: bool = True,
        follow_rx_freq: bool = True,
        freeze: bool = False,
        track: bool = False,
        reference: int | None = None,
        freq_hz: float | None = None,
    ) -> None:
        arguments = locals()
        self.samp_rate = checks.positive("samp_rate", samp_rate)
        self.transform, self.n_bands = Bands(n_bands, self.samp_rate), int(n_bands)
        check_window(snapshots, self.n_bands)
        super().__init__(**picked(self.adjustable, arguments), timing=timing)

    def apply(self, changes: dict[str, Any]) -> None:
        if "snapshots" in changes:
            check_window(changes["snapshots"], self.n_bands)
        super().apply(changes)

    def check(self, settings: BeamSettings) -> None:
        super().check(settings)
        array = settings.array
        if array.is_placed:
            checks.band_rate(self.samp_rate, array.freq_hz)
        if self.n_bands * len(array) ** 2 * settings.n_beams > _MOST_ENTRIES:
            raise ValueError(f"n_bands × beams × antennas² must be at most {_MOST_ENTRIES}")
        reach = array.radius_m * self.samp_rate / SPEED_OF_LIGHT
        if reach > _LONGEST_DELAY * self.n_bands:
            raise ValueError(
                f"n_bands must be at least {reach / _LONGEST_DELAY:.0f}, since array reaches "
                f"{reach:.1f} samples from its origin; or move the origin to its centre"
            )
