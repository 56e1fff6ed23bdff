"""What one random scene showed of a block's verdict."""

from dataclasses import dataclass

WORSE_DB, OVERCLAIMED_DB, SOUND_DB = 3.0, 6.0, 3.0


@dataclass(frozen=True)
class Outcome:
    is_outnumbered: bool  # as many jammers as antennas
    is_sound: bool
    is_wrong: bool
    is_warned: bool
