"""Warnings that a fault repeated at sample rate cannot flood the log with."""

import time
from collections.abc import Callable

# (topic, text). Topics come from a small fixed set; the text gives the details.
Warn = Callable[[str, str], None]

BAD_SAMPLES = "bad samples"
_QUIET_S = 10.0


class RateLimited:
    """Passes on at most one warning a topic in ten seconds, and counts the rest."""

    def __init__(self, log: Callable[[str], None]) -> None:
        self.log = log
        self._topics: dict[str, tuple[float, int]] = {}  # quiet until, warnings held back

    def __call__(self, topic: str, text: str) -> None:
        now = time.monotonic()
        quiet_until, held = self._topics.get(topic, (now, 0))
        if now < quiet_until:
            self._topics[topic] = quiet_until, held + 1
            return
        self._topics[topic] = now + _QUIET_S, 0
        self.log(f"{text} ({held} more like it since the last report)" if held else text)
