"""The preset of the blocks that are told nothing of the signals."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pmt

from ...blind.base import Blind, Burst
from ...maths import checks
from ...maths.geometry import Array
from ...settings.blind import BlindSettings
from ...settings.declare import declared, picked
from ...settings.window import WindowSettings
from ...streaming.estimator import Estimator
from ...streaming.planner import Plan
from ...streaming.stretches import Stretches, StretchTiming
from .arguments import SEARCH_KEYS
from .beam_block import BeamBlock
from .messages import to_pmt

BLIND = declared(BlindSettings)
BLIND_KEYS = (*(key for key in SEARCH_KEYS if key not in ("loading", "check_channels")), "bypass")

_ECHOES = 8  # samples. Antennas wherever they fit may hear a source by different paths
_BURST = pmt.intern("burst")


class BlindBlock(BeamBlock):
    """Subclasses write `make_steering`, which gives a Blind.

    Output sample n belongs to input sample n, and leaves at most `latency` samples after it came.
    """

    holds_samples = True
    live_timing = blockwise_timing = StretchTiming

    def __init__(self, arguments: Mapping[str, Any], n_outputs: int) -> None:
        count = checks.antenna_count("n_channels", arguments["n_channels"])
        n_outputs = checks.whole_number("n_outputs", n_outputs, 1, count)
        settings = BlindSettings(
            **picked(BLIND, arguments),
            array=Array.unplaced(count),
            steering=np.ones((n_outputs, count)),
            check_channels=False,  # a channel in a fade is not a faulty one
            is_live=arguments["timing"] == "live",
        )
        wanted = self.make_steering(settings, (0.0,))
        assert isinstance(wanted, Blind)
        self._span, self.latency = wanted.span, wanted.span.step + wanted.span.after
        super().__init__(settings, WindowSettings(), arguments["timing"])

    @property
    def harmless_delay(self) -> int:
        return _ECHOES

    def set_bypass(self, value: int | None) -> None:
        """Bypass: an antenna, or None or -1."""
        self.update(bypass=value)

    def make_segmenter(self, estimator: Estimator) -> Stretches:
        return Stretches(estimator, self._span, self.n_inputs)

    def most_held(self, window: WindowSettings) -> int:
        return self.latency

    def mark(self, cues: Sequence[Burst], plan: Plan) -> None:
        source = self.alias_pmt()
        for cue in cues:
            self._backlog.put_tag(cue.offset, _BURST, to_pmt(cue._asdict()), source, cue.output)
