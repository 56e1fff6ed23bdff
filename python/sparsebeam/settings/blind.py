"""What a user can set on the blocks that are told nothing of the signals."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..maths import checks
from .beam import BeamSettings
from .declare import FLAG, Range, setting, store

_RANGES = "(low, high) in Hz from the centre, or a list of those"


@dataclass(frozen=True, eq=False)
class BlindSettings(BeamSettings):
    samp_rate: float = setting(
        1.0, "Sample Rate", Range("above 0", checks.positive), "It sets the time scales."
    )
    bursts: bool = setting(
        False, "Bursts", FLAG, "Give each burst weights from its own samples, and tag it."
    )
    bypass: int | None = setting(
        None, "Bypass", "an antenna, or None or -1", "Pass that antenna unchanged, to compare."
    )
    wanted_hz: Any = setting(
        (), "Wanted Ranges (Hz)", _RANGES, "Whatever is there is combined, however wide or faint."
    )
    unwanted_hz: Any = setting((), "Unwanted Ranges (Hz)", _RANGES, "Whatever is there is nulled.")
    is_live: bool = field(default=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bypass is not None:
            antenna = checks.whole_number("bypass", self.bypass, -1, len(self.array) - 1)
            store(self, bypass=antenna if antenna >= 0 else None)
        store(self, wanted_hz=self._ranges("wanted_hz"), unwanted_hz=self._ranges("unwanted_hz"))

    def _ranges(self, name: str) -> tuple[tuple[float, float], ...]:
        value = getattr(self, name)
        edges = checks.finite_array(name, () if value is None else value, np.float64)
        if edges.size % 2 or edges.ndim > 2 or (edges.ndim == 2 and edges.shape[1] != 2):
            raise ValueError(f"{name} must be {_RANGES}")
        ranges, half = tuple(map(tuple, edges.reshape(-1, 2).tolist())), self.samp_rate / 2
        for low, high in ranges:
            if not (low < high and low < half and high > -half):
                raise ValueError(
                    f"{name} must rise, and reach into the band of {-half:g} to {half:g} Hz, "
                    f"not ({low:g}, {high:g})"
                )
        return ranges
