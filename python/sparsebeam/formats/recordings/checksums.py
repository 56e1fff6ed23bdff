"""SHA-512 of whole files, taken in step with their reading, so that the disk is read once."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from ..storage import Stored

_PIECE_BYTES = 1 << 18


@dataclass(frozen=True)
class Checksum:
    stored: Stored
    sha512: str


@contextmanager
def verifying(checksums: Sequence[Checksum]) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share that has been read. Raises at the end."""
    digests = [hashlib.sha512() for _ in checksums]
    with ExitStack() as stack:
        files = [stack.enter_context(checksum.stored.open()) for checksum in checksums]

        def advance(share: float) -> None:
            for checksum, file, digest in zip(checksums, files, digests, strict=True):
                goal = share * checksum.stored.size
                while file.tell() < goal and (piece := file.read(_PIECE_BYTES)):
                    digest.update(piece)

        yield advance
        advance(1.0)
    for checksum, digest in zip(checksums, digests, strict=True):
        if digest.hexdigest() != checksum.sha512:
            raise ValueError(
                f"{checksum.stored.name} is truncated or damaged: it fails the checksum in its "
                "metadata"
            )
