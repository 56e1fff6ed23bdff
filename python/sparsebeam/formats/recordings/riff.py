"""Where a WAV file's samples are, whatever its header claims.

Sizes have 32 bits and are written last. So past 4 GiB they wrap or stick, and a recorder that is
killed leaves them 0 or stale. libsndfile believes them.
"""

import re
import struct
from dataclasses import dataclass
from typing import IO

from ..storage import Stored

_FIRST_CHUNK = 12  # after "RIFF", a size and "WAVE"
_CHUNK = struct.Struct("<4sI")  # name and size
_CHUNK_NAME = re.compile(rb"[\x20-\x7e]{4}")
_MOST_CHUNKS, _KEPT_BYTES = 256, 256
_WRAP = 1 << 32


@dataclass(frozen=True)
class Riff:
    chunks: dict[bytes, bytes]  # the start of each that comes before the samples, by name
    offset: int  # of the samples
    stated_bytes: int
    n_bytes: int


def read_riff(stored: Stored) -> Riff | None:
    """None unless it is little-endian RIFF or RF64, with a data chunk."""
    with stored.open() as file:
        head, at = file.read(_FIRST_CHUNK), _FIRST_CHUNK
        if head[:4] not in (b"RIFF", b"RF64", b"BW64"):
            return None
        chunks: dict[bytes, bytes] = {}
        for _ in range(_MOST_CHUNKS):
            if not (chunk := _chunk_at(file, at)):
                break
            name, size = chunk
            at += _CHUNK.size
            if name == b"data":
                total = int.from_bytes(head[4:8], "little")
                if size == _WRAP - 1 and len(sizes := chunks.get(b"ds64", b"")) >= 16:
                    total, size = struct.unpack_from("<QQ", sizes)
                is_finished = 0 < size <= stored.size - at and total + 8 == stored.size
                found = size if is_finished else _data_bytes(file, at, size, stored.size)
                return Riff(chunks, at, size, found)
            chunks[name] = file.read(min(size, _KEPT_BYTES))
            at += size + size % 2
    return None


def _data_bytes(file: IO[bytes], offset: int, stated: int, file_bytes: int) -> int:
    """The stated size, give or take wraps, if only chunks follow it. Otherwise all that is left."""
    for size in range(stated, file_bytes - offset, _WRAP):
        if _are_chunks(file, offset + size + size % 2, file_bytes):
            return size
    return file_bytes - offset


def _are_chunks(file: IO[bytes], at: int, end: int) -> bool:
    for _ in range(_MOST_CHUNKS):
        if not (chunk := _chunk_at(file, at)):
            break
        name, size = chunk
        if name in (b"ID3\3", b"ID3\4") or (name[:3] == b"TAG" and end - at == 128):
            return True  # a music library's label
        if not _CHUNK_NAME.fullmatch(name):
            return False
        at += _CHUNK.size + size + size % 2
    return at - end in (0, 1)  # the last chunk's padding may be missing


def _chunk_at(file: IO[bytes], at: int) -> tuple[bytes, int] | None:
    file.seek(at)
    content = file.read(_CHUNK.size)
    return _CHUNK.unpack(content) if len(content) == _CHUNK.size else None
