"""Lets something else hear a recording as it is read, since a pipe cannot be read twice."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from ..formats.recordings.readers import Reader
from ..formats.recordings.recording import Recording
from ..maths.types import Samples

Listener = Callable[[Samples], None]


def tapped(recording: Recording, listener: Listener) -> Recording:
    """For one pass, in this process. The listener is called on the thread that reads."""
    return replace(recording, reader=_Tapped(recording.reader, listener))


@dataclass(frozen=True)
class _Tapped:
    source: Reader
    listener: Listener

    @property
    def n_channels(self) -> int:
        return self.source.n_channels

    @property
    def n_samples(self) -> int:
        return self.source.n_samples

    def chunks(self, size: int) -> Iterator[Samples]:
        for chunk in self.source.chunks(size):
            self.listener(chunk)
            yield chunk

    def excerpt(self, start: int, stop: int) -> Reader:
        return replace(self, source=self.source.excerpt(start, stop))
