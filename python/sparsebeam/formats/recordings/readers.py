"""Sources of samples, and the ways of joining them. All can be sent to another process."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Protocol

import numpy as np

from ...maths.types import ComplexArray, Samples


class Reader(Protocol):
    @property
    def n_channels(self) -> int: ...

    @property
    def n_samples(self) -> int: ...

    def chunks(self, size: int) -> Iterator[Samples]:
        """Arrays of shape (n_channels, size); the last may be shorter."""

    def excerpt(self, start: int, stop: int) -> "Reader":
        """Samples start..stop, where 0 <= start < stop <= n_samples. Nothing is read yet."""


def stack(parts: Sequence[Reader]) -> Reader:
    """The channels of all parts, which are of one length."""
    return parts[0] if len(parts) == 1 else _Stack(parts)


def chain(parts: Sequence[Reader]) -> Reader:
    """One part after another."""
    return parts[0] if len(parts) == 1 else _Chain(parts)


@dataclass(frozen=True, eq=False)
class InMemory:
    samples: Samples

    @property
    def n_channels(self) -> int:
        return len(self.samples)

    @property
    def n_samples(self) -> int:
        return self.samples.shape[1]

    def chunks(self, size: int) -> Iterator[Samples]:
        for start in range(0, self.n_samples, size):
            yield self.samples[:, start : start + size].astype(np.complex64)

    def excerpt(self, start: int, stop: int) -> Reader:
        return InMemory(self.samples[:, start:stop])


class Scaled:
    """Each channel times a factor."""

    def __init__(self, source: Reader, factors: ComplexArray) -> None:
        self.n_channels, self.n_samples = source.n_channels, source.n_samples
        self._source, self._factors = source, factors

    def chunks(self, size: int) -> Iterator[Samples]:
        column = self._factors.astype(np.complex64)[:, None]
        return (chunk * column for chunk in self._source.chunks(size))

    def excerpt(self, start: int, stop: int) -> Reader:
        return Scaled(self._source.excerpt(start, stop), self._factors)


@dataclass(frozen=True)
class Relayed(ABC):
    """A reader with its source's shape, which handles each chunk on its own."""

    source: Reader

    @abstractmethod
    def chunks(self, size: int) -> Iterator[Samples]: ...

    @property
    def n_channels(self) -> int:
        return self.source.n_channels

    @property
    def n_samples(self) -> int:
        return self.source.n_samples

    def excerpt(self, start: int, stop: int) -> Reader:
        return replace(self, source=self.source.excerpt(start, stop))


@dataclass(frozen=True)
class Shifted(Relayed):
    """Every sample plus a constant."""

    constant: complex

    def chunks(self, size: int) -> Iterator[Samples]:
        return (chunk + np.complex64(self.constant) for chunk in self.source.chunks(size))


@dataclass(frozen=True)
class Advanced:
    """Channel m from its sample lags[m] on, for as long as every channel lasts."""

    source: Reader
    lags: tuple[int, ...]

    @property
    def n_channels(self) -> int:
        return self.source.n_channels

    @property
    def n_samples(self) -> int:
        return self.source.n_samples - max(self.lags)

    def chunks(self, size: int) -> Iterator[Samples]:
        return in_chunks_of(size, self._aligned(size))

    def excerpt(self, start: int, stop: int) -> Reader:
        return replace(self, source=self.source.excerpt(start, stop + max(self.lags)))

    def _aligned(self, size: int) -> Iterator[Samples]:
        held = np.empty((self.n_channels, 0), np.complex64)
        for chunk in self.source.chunks(size):
            held = np.hstack([held, chunk])
            if (count := held.shape[1] - max(self.lags)) > 0:
                yield np.array([held[m, lag : lag + count] for m, lag in enumerate(self.lags)])
                held = held[:, count:]


class _Stack:
    def __init__(self, parts: Sequence[Reader]) -> None:
        self.n_channels = sum(part.n_channels for part in parts)
        self.n_samples = parts[0].n_samples
        self._parts = parts

    def chunks(self, size: int) -> Iterator[Samples]:
        return map(np.concatenate, zip(*(part.chunks(size) for part in self._parts), strict=True))

    def excerpt(self, start: int, stop: int) -> Reader:
        return _Stack([part.excerpt(start, stop) for part in self._parts])


class _Chain:
    def __init__(self, parts: Sequence[Reader]) -> None:
        self._parts, self._starts = parts, [0, *accumulate(part.n_samples for part in parts)]
        self.n_channels = parts[0].n_channels if parts else 1
        self.n_samples = self._starts[-1]

    def chunks(self, size: int) -> Iterator[Samples]:
        return in_chunks_of(size, (chunk for part in self._parts for chunk in part.chunks(size)))

    def excerpt(self, start: int, stop: int) -> Reader:
        parts, n = [], bisect_right(self._starts, start) - 1
        while (first := self._starts[n]) < stop:
            last = min(stop, self._starts[n + 1])
            parts.append(self._parts[n].excerpt(max(start - first, 0), last - first))
            n += 1
        return chain(parts)


def in_chunks_of(size: int, pieces: Iterable[Samples]) -> Iterator[Samples]:
    """No piece may be longer than size."""
    held: list[Samples] = []
    count = 0
    for piece in pieces:
        held.append(piece)
        count += piece.shape[1]
        if count >= size:
            joined = piece if len(held) == 1 else np.hstack(held)
            yield joined[:, :size]
            count -= size
            held = [joined[:, size:]] if count else []
    if count:
        yield np.hstack(held)
