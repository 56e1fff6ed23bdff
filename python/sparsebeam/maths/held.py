"""The newest stretch of M streams, addressed by position in the stream."""

import numpy as np

from .types import Channels, Samples


class Held:
    def __init__(self, n_channels: int, first: int = 0) -> None:
        self._store = np.empty((n_channels, 0), np.complex64)
        self.clear(first)

    def clear(self, first: int = 0) -> None:
        self.first = self.end = first  # it holds first..end
        self._origin = first  # the position of the store's first column

    def between(self, start: int, stop: int) -> Samples:
        """A view, good until the next append."""
        return self._store[:, start - self._origin : stop - self._origin]

    def append(self, channels: Channels, start: int, stop: int) -> None:
        count = stop - start
        if self.end + count - self._origin > self._store.shape[1]:
            kept = self.between(self.first, self.end)
            if (needed := kept.shape[1] + count) > self._store.shape[1] // 2:
                # With room to spare, or each slightly longer call would make a new store.
                self._store = np.empty((len(kept), 9 * needed // 4 + 8), np.complex64)
            self._store[:, : kept.shape[1]] = kept
            self._origin = self.first
        for row, channel in zip(self.between(self.end, self.end + count), channels, strict=True):
            row[:] = channel[start:stop]
        self.end += count
