"""Writes that happen whole or not at all."""

import fcntl
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from .paths import PathLike, as_path

_PARTIAL = re.compile(r"\.(.+)\.[0-9a-f]{8}\.partial", re.DOTALL)
_NAME_LENGTH = 56  # at four bytes a character, the partial file's name still fits in 255
# Another computer's lock may not show on a shared disk, so others' files must also have lain idle.
_IDLE_S = 3600
_MARK = "user.sparsebeam.written"  # an extended attribute, since raw samples have no header


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """A binary file that takes the place of path when the block ends without an exception.

    Until then, and after any failure, whatever was at path stays as it was. A process that is
    killed leaves a hidden partial file, which the next write to path removes.
    """
    target = writable_target(path)
    _remove_abandoned(target)
    partial, file = _create_partial(target, shown_as=path)
    try:
        with file:
            yield file
            file.flush()
            with suppress(OSError, AttributeError):  # not every system or disk has them
                os.setxattr(partial, _MARK, _mark_for(partial))
            os.fsync(file.fileno())
            if target.exists():
                with suppress(PermissionError):  # FAT, as on a memory card, has no modes
                    shutil.copymode(target, partial)
            partial.replace(target)  # while it is still locked
    finally:
        partial.unlink(missing_ok=True)
    _sync_folder(target.parent)


def writable_target(path: PathLike) -> Path:
    """The file that a write to path would replace. A symbolic link keeps pointing at it."""
    named = as_path(path)
    try:
        target = named.resolve()
    except RuntimeError:
        raise ValueError(f"cannot write {path}: its links form a loop") from None
    if not target.exists():
        return target
    if not target.is_file():
        raise ValueError(f"cannot write {path}: it is not a regular file")
    if not os.access(target, os.W_OK):
        raise ValueError(f"cannot write {path}: it is read-only")
    if named.suffix and target.suffix and named.suffix.lower() not in target.name.lower():
        raise ValueError(
            f"writing {path} would overwrite {target}, a file of another kind that it links to"
        )
    return target


def was_written_by_us(path: Path) -> bool:
    """And not changed since. False too where the file system cannot say."""
    try:
        return os.getxattr(path, _MARK) == _mark_for(path)
    except (OSError, AttributeError):
        return False


def keep_copy(path: PathLike) -> Path | None:
    """Copies cal.json to cal.old1.json, or the next free number. None if it is absent or empty."""
    named = as_path(path)
    if not named.is_file() or not named.stat().st_size:
        return None
    for number in count(1):
        copy = named.with_name(f"{named.stem}.old{number}{named.suffix}")
        if not os.path.lexists(copy):
            break
    with atomic_write(copy) as file, named.open("rb") as original:
        shutil.copyfileobj(original, file)
    return copy


def _mark_for(path: Path) -> bytes:
    status = path.stat()
    return f"{status.st_size} {status.st_mtime_ns}".encode()


def _create_partial(target: Path, shown_as: PathLike) -> tuple[Path, BinaryIO]:
    """Locked for as long as it is open, which tells other writers that it is not abandoned."""
    while True:
        partial = target.with_name(f".{target.name[:_NAME_LENGTH]}.{secrets.token_hex(4)}.partial")
        try:
            file = partial.open("xb")
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(shown_as)) from None
        with suppress(OSError):  # where there are no locks, nothing is removed either
            fcntl.flock(file, fcntl.LOCK_EX)
        if partial.exists():
            return partial, file
        file.close()  # another writer removed it before it was locked


def _remove_abandoned(target: Path) -> None:
    for path in target.parent.glob(".*.partial"):
        if not (match := _PARTIAL.fullmatch(path.name)):
            continue
        with suppress(OSError):
            is_ours = match[1] == target.name[:_NAME_LENGTH]
            if path.is_file() and (is_ours or time.time() - path.stat().st_mtime > _IDLE_S):
                with path.open("r+b") as file:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    path.unlink()


def _sync_folder(folder: Path) -> None:
    """So that the new name outlasts a power cut. Some file systems cannot."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
