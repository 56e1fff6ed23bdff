"""M streams in, the sparse beam out: estimator, selector and weights in one block."""

import sys
from collections.abc import Iterable

from numpy.typing import ArrayLike

from ..maths.geometry import Array
from .common.arguments import (
    BEAM,
    BEAM_KEYS,
    WINDOW,
    CalibrationLike,
    beam_settings,
    window_settings,
)
from .common.beam_block import BeamBlock
from .common.setters import AimSetters

_FEW_CHANNELS, _BATCH_ON_FEW = 5, 2**17  # a call for fewer samples costs more than its arithmetic


class beamformer(BeamBlock, AimSetters, explains=BEAM | WINDOW):
    """Chooses n_active antennas and gives their MVDR beam: one output for each direction.

    Each change of weights is published on `selection` and tagged on the output. Until the first
    solution the output is delay-and-sum on the first n_active antennas.

    Args:
        timing: "live" waits only for its first plan, and for 0.1 s at most. "blockwise" gives each
            window the weights solved from it, so a recording comes out the same on every run.
        freq_hz: retunes the array.
    """

    adjustable = (*BEAM_KEYS, *WINDOW)

    def __init__(
        self,
        array: Array | int,
        n_active: int,
        az_deg: ArrayLike = 0.0,
        el_deg: ArrayLike = 0.0,
        snapshots: int = 4096,
        timing: str = "live",
        calibration: CalibrationLike = None,
        *,
        forgetting: float = 0.0,
        skip: int = 0,
        clip_level: float = 0.0,
        method: str = "admm",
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
        settings = beam_settings(arguments)
        # A recording can fill larger calls. A radio cannot, so live timing keeps its short delay.
        if timing == "blockwise" and len(settings.array) <= _FEW_CHANNELS:
            self.preferred_batch = _BATCH_ON_FEW
        super().__init__(settings, window_settings(arguments), timing)

    def most_at_once(self) -> int:
        """Half of a buffer at most, so that its writer can refill the rest meanwhile."""
        return min(super().most_at_once(), self.batch if self._blockwise else sys.maxsize)
