"""The recent samples of M channels, addressed by their place in the stream."""

import numpy as np

from ..maths.held import Held
from ..maths.types import Channels, Samples
from .lags import Whitened, finite


class History(Held):
    """It holds samples first..end. NaN and Inf become zero, or a long filter would spread them."""

    def __init__(self, n_channels: int, first: int = 0) -> None:
        super().__init__(n_channels, first)
        # By (channel, start, length). Every follower searches for the same piece of the reference.
        self.whitened: dict[tuple[int, int, int], dict[int, Whitened]] = {}

    def extend(self, channels: Channels) -> None:
        fresh = [finite(np.ascontiguousarray(channel, np.complex64)) for channel in channels]
        self.append(fresh, 0, len(fresh[0]))

    def forget_before(self, position: int) -> None:
        self.first = min(max(self.first, position), self.end)
        self.whitened.clear()

    def held(self, channel: int, start: int, stop: int) -> Samples:
        """As much of start..stop as there is: a view, good until the next append."""
        start = max(start, self.first)
        stop = max(min(stop, self.end), start)
        return self.between(start, stop)[channel]

    def padded(self, channel: int, start: int, stop: int) -> Samples:
        """A copy of start..stop, with zeros where there is nothing."""
        samples, held = np.zeros(stop - start, np.complex64), self.held(channel, start, stop)
        samples[max(self.first - start, 0) :][: len(held)] = held
        return samples
