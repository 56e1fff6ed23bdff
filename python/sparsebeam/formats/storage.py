"""Bytes on disk, read the same way from a plain file or from inside an archive."""

import gzip
import io
import lzma
import os
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

_ARCHIVE_FAULTS = (
    *(tarfile.TarError, zipfile.BadZipFile, gzip.BadGzipFile),
    *(lzma.LZMAError, zlib.error, EOFError),
)


@dataclass(frozen=True)
class Stored:
    name: str  # for messages
    path: Path  # the file itself, or the archive that holds it
    size: int
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    is_seekable: bool = True  # if not, a seek unpacks all that comes before

    def head(self, n_bytes: int) -> bytes:
        with self.open() as file:
            return file.read(n_bytes)


def plain_file(path: Path) -> Stored:
    status = os.stat(path)
    if not stat.S_ISREG(status.st_mode):
        raise ValueError(f"{path} is not a regular file")
    return Stored(str(path), path, status.st_size, partial(_open_plain, path.absolute()))


def archive_members(path: Path) -> dict[str, Stored]:
    """The files in a tar (compressed or not) or zip archive. None is extracted."""
    head, whole_path = plain_file(path).head(262), path.absolute()
    is_zip, is_plain_tar = head.startswith(b"PK"), head[257:] == b"ustar"
    with _reporting_damage(path):
        if is_zip:
            with zipfile.ZipFile(path) as zipped:
                members = [
                    (entry.filename, entry.file_size, partial(_open_zipped, whole_path, entry))
                    for entry in zipped.infolist()
                    if not entry.is_dir()
                ]
        else:
            with tarfile.open(path) as tar:
                members = [
                    (member.name, member.size, partial(_open_tarred, whole_path, member))
                    for member in tar
                    if member.isfile()
                ]
                # The compressor's checksum comes after the end of the tar, where tarfile stops.
                while not is_plain_tar and tar.fileobj and tar.fileobj.read(1 << 20):
                    pass
    return {
        os.path.normpath(name): Stored(f"{name} in {path}", path, size, opener, is_plain_tar)
        for name, size, opener in members
    }


def _open_plain(path: Path) -> IO[bytes]:
    return path.open("rb")


@contextmanager
def _open_zipped(path: Path, entry: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    if entry.flag_bits & 1:
        raise ValueError(f"{path} is encrypted: unpack it first")
    with _reporting_damage(path), zipfile.ZipFile(path) as archive, archive.open(entry) as file:
        yield file


@contextmanager
def _open_tarred(path: Path, member: tarfile.TarInfo) -> Iterator[IO[bytes]]:
    with _reporting_damage(path), tarfile.open(path) as archive:
        yield archive.extractfile(member) or io.BytesIO()


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (*_ARCHIVE_FAULTS, NotImplementedError) as error:
        cause = str(error).partition("\n")[0].rstrip(":")
        raise ValueError(f"{path} is truncated or is not a readable archive ({cause})") from None
