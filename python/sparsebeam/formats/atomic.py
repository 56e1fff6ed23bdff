"""Writes that happen whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .paths import PathLike, as_path


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """A binary file that takes the place of path when the block ends without an exception.

    Until then, and after any failure, whatever was at path stays as it was.
    """
    target = as_path(path).resolve()  # a symbolic link keeps pointing at the file
    if target.exists() and not target.is_file():
        raise ValueError(f"cannot write {path}: it is not a regular file")
    partial = Path(target.parent, f".{target.name[:64]}.{secrets.token_hex(4)}.partial")
    try:
        with _create(partial, shown_as=path) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        if partial.exists():
            partial.unlink()


def _create(path: Path, shown_as: PathLike) -> BinaryIO:
    try:
        return path.open("xb")
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(shown_as)) from None
