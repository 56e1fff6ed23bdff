"""Lets something else hear a recording as it is read, since a pipe cannot be read twice."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from ..formats.recordings.readers import Relayed
from ..formats.recordings.recording import Recording
from ..maths.types import Samples

Listener = Callable[[Samples], None]


def tapped(recording: Recording, listener: Listener) -> Recording:
    """For one pass, in this process. The listener is called on the thread that reads."""
    return replace(recording, reader=_Tapped(recording.reader, listener))


@dataclass(frozen=True)
class _Tapped(Relayed):
    listener: Listener

    def chunks(self, size: int) -> Iterator[Samples]:
        for chunk in self.source.chunks(size):
            self.listener(chunk)
            yield chunk
