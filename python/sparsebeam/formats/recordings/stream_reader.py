"""Interleaved samples from a pipe: they can be read once, and nobody knows how many will come."""

import io
import os
import select
from collections.abc import Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...maths import checks
from ...maths.types import Samples
from ...solver.cancel import raise_if_cancelled
from ..notices import notice
from ..signatures import kind_of
from ..storage import Stored
from .midscale import zero_of
from .raw_reader import open_raw
from .readers import Reader, Shifted
from .recording import Recording
from .samples import SampleFile, from_components

# What a stream gives as its n_samples. Its chunks end when it does.
ENDLESS = 1 << 60
_HEAD_BYTES = 1 << 15  # a channel
_POLL_S = 0.1


def is_endless(recording: Recording) -> bool:
    """Also after it has been cut, or decimated by any likely factor."""
    return recording.n_samples > ENDLESS >> 24 and not recording.is_seekable


class Pipe:
    """A file descriptor whose silence does not keep a flowgraph from stopping."""

    def __init__(self, descriptor: int, name: str, path: Path) -> None:
        self.name, self.path = name, path
        self.has_ended = False  # set it to end the stream early
        self.is_taken = False
        self._descriptor, self._peeked = descriptor, b""

    def peek(self, n_bytes: int) -> bytes:
        content = self.read(n_bytes)
        self._peeked = content + self._peeked
        return content

    def read(self, n_bytes: int) -> bytes:
        """Fewer only at the end."""
        parts, self._peeked = [self._peeked[:n_bytes]], self._peeked[n_bytes:]
        missing = n_bytes - len(parts[0])
        while missing and self._wait():
            parts.append(os.read(self._descriptor, missing))
            missing -= len(parts[-1])
            self.has_ended |= not parts[-1]
        return b"".join(parts)

    def _wait(self) -> bool:
        try:
            while not self.has_ended and not select.select([self._descriptor], [], [], _POLL_S)[0]:
                raise_if_cancelled()
        except CancelledError:
            self.has_ended = True
        return not self.has_ended


def open_stream(pipe: Pipe, n_channels: int, sample_format: str | None = None) -> Recording:
    """Waits for the first samples, and checks them as those of a raw file."""
    n_channels = checks.antenna_count("n_channels", n_channels)
    head = pipe.peek(_HEAD_BYTES * n_channels)
    stored = Stored(pipe.name, pipe.path, len(head), lambda: io.BytesIO(head), is_seekable=False)
    if kind := kind_of(stored):
        raise ValueError(f"{pipe.name} is {kind}, but a pipe must carry raw samples: name the file")
    start = open_raw(stored, sample_format, n_channels, False, True)
    assert isinstance(start.reader, SampleFile)
    reader: Reader = _Stream(pipe, start.reader.component, n_channels)
    if start.is_unsigned_8_bit and (zero := zero_of(start.read())):
        reader = Shifted(reader, -zero)
    return replace(start, reader=reader)


@dataclass(frozen=True)
class _Stream:
    pipe: Pipe
    component: np.dtype
    n_channels: int
    n_samples: int = ENDLESS
    first: int = 0

    def excerpt(self, start: int, stop: int) -> "_Stream":
        return replace(self, first=self.first + start, n_samples=stop - start)

    def chunks(self, size: int) -> Iterator[Samples]:
        if self.pipe.is_taken:
            raise ValueError(f"{self.pipe.name} can be read only once: save it to a file")
        self.pipe.is_taken = True
        for _ in self._next(self.first, size):
            pass
        yield from self._next(self.n_samples, size)

    def _next(self, count: int, size: int) -> Iterator[Samples]:
        frame = 2 * self.component.itemsize * self.n_channels
        for start in range(0, count, size):
            wanted = min(size, count - start)
            content = self.pipe.read(wanted * frame)
            whole, spare = divmod(len(content), frame)
            if spare:
                notice(
                    f"{self.pipe.name} ends {spare} bytes into a {frame}-byte sample of "
                    f"{self.n_channels} channels: it was cut short, or has another format"
                )
            if whole:
                values = np.frombuffer(content, self.component, 2 * whole * self.n_channels)
                yield from_components(values).reshape(-1, self.n_channels).T
            if whole < wanted:
                return
