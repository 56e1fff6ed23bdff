"""M streams and a set of weights in, the beam out."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..maths import checks
from ..maths.types import ComplexArray, Samples
from ..settings.beam import MAX_BEAMS
from ..streaming.transform import combine
from .common.controls import Controlled
from .common.messages import SELECTION, Pmt, checked_weights, read_entries, read_per_channel, to_pmt
from .common.tags import forward_tags, read_tags


class apply_weights(Controlled):
    """y = wᴴx, reading only the channels whose weight is not zero.

    Weights come from the `selection` port or set_weights. A `selection` tag marks each change.

    Args:
        n_channels: the number of inputs, M.
        weights: those to start with, (M,) or one row a beam. None passes channel 0 through.
        n_beams: the number of outputs, if weights does not tell it.
    """

    adjustable = ("weights",)

    def __init__(
        self, n_channels: int, weights: ArrayLike | None = None, *, n_beams: int | None = None
    ) -> None:
        n_channels = checks.antenna_count("n_channels", n_channels)
        given = None if weights is None else checked_weights(weights, n_channels)
        if n_beams is None:
            n_beams = 1 if given is None else len(given)
        n_beams = checks.whole_number("n_beams", n_beams, 1, MAX_BEAMS)
        super().__init__("apply_weights", n_channels, n_beams)
        self.listen(SELECTION, self._on_selection)
        self._in_use = self._checked(weights)
        self._next: tuple[ComplexArray, ComplexArray | None, Pmt] = self._in_use, None, None

    def set_weights(self, value: ArrayLike | None) -> None:
        """M complex values, or one such row a beam. None passes channel 0 through."""
        self.update(weights=value)

    def apply(self, changes: dict[str, Any]) -> None:
        if "weights" in changes:
            weights = self._checked(changes["weights"])
            fields = {
                "indices": np.flatnonzero(weights.any(axis=0)),
                "weights": weights[0] if self.n_outputs == 1 else weights,
                "status": "set",
            }
            self._next = weights, None, to_pmt(fields)

    def process(self, inputs: list[Samples], outputs: list[Samples]) -> tuple[int, int]:
        count = min(len(inputs[0]), len(outputs[0]))
        weights, dc, selection = self._next
        if weights is not self._in_use and not np.array_equal(weights, self._in_use):
            self.tag_outputs(0, SELECTION, selection)
        self._in_use = weights
        combine(inputs, 0, count, weights, [beam[:count] for beam in outputs], self.warn, dc)
        forward_tags(self, read_tags(self, count))
        return count, count

    def _on_selection(self, message: Pmt) -> None:
        entries = read_entries(message, "weights", "dc")
        if (weights := entries.get("weights")) is None:
            raise ValueError("a selection must have weights")
        self._next = self._checked(weights), read_per_channel(entries, "dc", self.n_inputs), message

    def _checked(self, weights: ArrayLike | None) -> ComplexArray:
        if weights is None:
            weights = np.tile(np.eye(1, self.n_inputs), (self.n_outputs, 1))
        rows = checked_weights(weights, self.n_inputs)
        if len(rows) != self.n_outputs:
            raise ValueError(f"weights has {len(rows)} beams, but n_beams is {self.n_outputs}")
        return rows
