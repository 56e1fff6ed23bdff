"""How far to trust a recording's metadata. `open_recording` explains each choice."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    n_channels: int | None = None
    verify: bool = True
    align_phases: bool = True
    start_times: bool = True
    consecutive: bool = False
