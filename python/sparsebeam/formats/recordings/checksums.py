"""SHA-512 of whole files, taken in step with their reading, so that the disk is read once."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import IO

from ..storage import Stored

_PIECE_BYTES = 1 << 18


@dataclass(frozen=True)
class Checksum:
    stored: Stored
    sha512: str
    begins: float = 0.0  # the shares of the recording at which the file begins and ends
    ends: float = 1.0

    def during(self, begins: float, ends: float) -> "Checksum":
        return replace(self, begins=begins, ends=ends)


@contextmanager
def verifying(checksums: Sequence[Checksum]) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share that has been read. Raises at the end."""
    hashes = [_Hash(checksum) for checksum in checksums]

    def advance(share: float) -> None:
        for running in hashes:
            running.advance(share)

    try:
        yield advance
        advance(1.0)
    finally:
        for running in hashes:
            running.close()
    for running in hashes:
        if running.digest.hexdigest() != running.checksum.sha512:
            raise ValueError(
                f"{running.checksum.stored.name} is truncated or damaged: it fails the checksum "
                "in its metadata"
            )


class _Hash:
    """Its file is open only while it is being read, since a recording may have thousands."""

    def __init__(self, checksum: Checksum) -> None:
        self.checksum, self.digest = checksum, hashlib.sha512()
        self._stack, self._is_done = ExitStack(), False
        self._file: IO[bytes] | None = None

    def advance(self, share: float) -> None:
        stored, begins, ends = self.checksum.stored, self.checksum.begins, self.checksum.ends
        if self._is_done or share <= begins:
            return
        self._file = self._file or self._stack.enter_context(stored.open())
        goal = min(1, (share - begins) / (ends - begins)) * stored.size
        while self._file.tell() < goal and (piece := self._file.read(_PIECE_BYTES)):
            self.digest.update(piece)
        if share >= ends:
            self.close()

    def close(self) -> None:
        self._is_done = True
        self._stack.close()
