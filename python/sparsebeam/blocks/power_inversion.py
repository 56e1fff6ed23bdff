"""M streams in, one out with everything above the noise nulled."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from ..maths import checks
from .common.arguments import BEAM, SEARCH_KEYS, WINDOW, beam_settings, window_settings
from .common.beam_block import BeamBlock


class power_inversion(BeamBlock, explains=BEAM | WINDOW):
    """For a signal below the noise, such as GPS. It needs no positions and no calibration.

    The reference antenna keeps weight 1, and the other n_active - 1 are chosen and weighted for
    the least output power. That nulls anything above the noise, a wanted signal too.

    Args:
        n_channels: the number of inputs, M.
        timing: as for beamformer.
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
    ) -> None:
        arguments = {**locals(), "array": checks.antenna_count("n_channels", n_channels)}
        super().__init__(beam_settings(arguments), window_settings(arguments), timing)

    def set_reference(self, value: int) -> None:
        """Reference Antenna: an antenna from 0 to M - 1."""
        self.update(reference=value)
