"""Beams, tags and messages on their way to a block's outputs."""

import threading
from collections import deque
from collections.abc import Iterable

import numpy as np

from ...maths.types import Samples
from .base import Block
from .messages import SELECTION, Pmt


class Backlog:
    """One thread may put while another writes. Positions count samples from the first put."""

    def __init__(self) -> None:
        self._beams: deque[Samples] = deque()  # each (beams, n)
        self._tags: deque[tuple[int, Pmt, Pmt, Pmt, int | None]] = deque()
        self._selections: deque[Pmt] = deque()
        self._output: Samples | None = None
        self._progress = threading.Event()
        self.formed = self._written = 0

    def __len__(self) -> int:
        return self.formed - self._written

    def clear(self) -> None:
        for queue in (self._beams, self._tags, self._selections):
            queue.clear()
        self.formed = self._written = 0

    def offer(self, outputs: list[Samples]) -> None:
        """The next `write` will be on this thread and to these, with room for all."""
        self._output = outputs[0] if len(outputs) == 1 else None

    def space(self, n_beams: int, count: int) -> Samples:
        """Where to form the next beams: in the output itself if that was offered."""
        if self._output is None:
            return np.empty((n_beams, count), np.complex64)
        first = self.formed - self._written
        return self._output[None, first : first + count]

    def put_beams(self, beams: Samples) -> None:
        self._beams.append(beams)
        self.formed += beams.shape[1]

    def put_tag(
        self, position: int, key: Pmt, value: Pmt, source: Pmt, only: int | None = None
    ) -> None:
        self._tags.append((position, key, value, source, only))

    def put_tags(self, tags: Iterable[tuple[int, Pmt, Pmt]], source: Pmt) -> None:
        """Each (position, key, value), on no earlier sample than the next."""
        first = self.formed
        self._tags += [(max(at, first), key, value, source, None) for at, key, value in tags]

    def put_message(self, message: Pmt) -> None:
        """Publish it on `selection`."""
        self._selections.append(message)

    def put_selection(self, message: Pmt, source: Pmt, delay: int = 0) -> None:
        """Publish it, and tag the beams with it, delay samples after the next."""
        self.put_message(message)
        self.put_tag(self.formed + delay, SELECTION, message, source)

    def wait_until_below(self, length: int, timeout_s: float) -> bool:
        if len(self) < length:
            return True
        self._progress.clear()
        if len(self) >= length:
            self._progress.wait(timeout_s)
        return len(self) < length

    def write(self, block: Block, outputs: list[Samples]) -> int:
        """Call from the block's `process`. Returns the samples written."""
        room, count, self._output = len(outputs[0]), 0, None
        while self._beams and count < room:
            beams = self._beams.popleft()
            fits = min(beams.shape[1], room - count)
            for output, beam in zip(outputs, beams, strict=True):
                output[count : count + fits] = beam[:fits]  # free, if it was formed there
            if fits < beams.shape[1]:
                self._beams.appendleft(beams[:, fits:])
            count += fits
        # After the beams: tags are put first, so none that belongs to those can be missed.
        while self._tags:
            position, key, value, source, only = self._tags.popleft()
            block.tag_outputs(position - self._written, key, value, source, only)
        while self._selections:
            block.message_port_pub(SELECTION, self._selections.popleft())
        self._written += count
        if not self._progress.is_set():
            self._progress.set()
        return count
