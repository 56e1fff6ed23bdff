"""The recent samples of M channels, addressed by their place in the stream."""

import numpy as np

from ..maths.types import Channels, Samples
from .lags import Whitened, finite


class History:
    """It holds samples first..end. NaN and Inf become zero, or a long filter would spread them."""

    def __init__(self, n_channels: int, first: int = 0) -> None:
        self._samples = np.empty((n_channels, 0), np.complex64)
        self._origin = self.first = self.end = first  # _origin is the place of column 0
        # By (channel, start, length). Every follower searches for the same piece of the reference.
        self.whitened: dict[tuple[int, int, int], dict[int, Whitened]] = {}

    def append(self, channels: Channels) -> None:
        count = len(channels[0])
        if self.end + count - self._origin > self._samples.shape[1]:
            held = self._samples[:, self.first - self._origin : self.end - self._origin]
            if (needed := held.shape[1] + count) > self._samples.shape[1] // 2:
                self._samples = np.empty((len(held), 9 * needed // 4), np.complex64)
            self._samples[:, : held.shape[1]], self._origin = held, self.first
        for row, channel in zip(self._samples, channels, strict=True):
            fresh = finite(np.ascontiguousarray(channel, np.complex64))
            row[self.end - self._origin :][:count] = fresh
        self.end += count

    def forget_before(self, position: int) -> None:
        self.first = min(max(self.first, position), self.end)
        self.whitened.clear()

    def held(self, channel: int, start: int, stop: int) -> Samples:
        """As much of start..stop as there is: a view, good until the next append."""
        start = max(start, self.first)
        stop = max(min(stop, self.end), start)
        return self._samples[channel, start - self._origin : stop - self._origin]

    def padded(self, channel: int, start: int, stop: int) -> Samples:
        """A copy of start..stop, with zeros where there is nothing."""
        samples, held = np.zeros(stop - start, np.complex64), self.held(channel, start, stop)
        samples[max(self.first - start, 0) :][: len(held)] = held
        return samples
