"""What the readers share whose samples are worked out from another reader's."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..formats.recordings.readers import Reader, in_chunks_of
from ..maths.types import Samples


@dataclass(frozen=True, eq=False)
class Derived(ABC):
    source: Reader
    first: int
    n_samples: int

    @abstractmethod
    def outputs(self) -> Iterator[Samples]:
        """n_samples from the first, in pieces of any length."""

    @property
    def n_channels(self) -> int:
        return self.source.n_channels

    def chunks(self, size: int) -> Iterator[Samples]:
        pieces = (x[:, n : n + size] for x in self.outputs() for n in range(0, x.shape[1], size))
        return in_chunks_of(size, pieces)

    def excerpt(self, start: int, stop: int) -> Reader:
        return replace(self, first=self.first + start, n_samples=stop - start)
