"""File names as users give them."""

import os
import re
from collections.abc import Collection, Iterable
from pathlib import Path

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise ValueError(f"path must be the name of a file, not {path!r}")
    return Path(path).expanduser()


def natural_key(path: PathLike) -> list[str | int]:
    """Sorts ch2 before ch10."""
    parts = re.split(r"([0-9]+)", os.fspath(path))
    return [int(part) if n % 2 else part for n, part in enumerate(parts)]


def differ_only_in_numbers(paths: Iterable[PathLike]) -> bool:
    return len({tuple(natural_key(path)[::2]) for path in paths}) == 1


def refuse_to_overwrite(outputs: Iterable[Path], inputs: Collection[PathLike]) -> None:
    """Sees through links and other spellings of one path."""
    for output in filter(Path.exists, outputs):
        for source in map(as_path, inputs):
            if output.samefile(source):
                raise ValueError(
                    f"the output would overwrite the input {source}: name it otherwise"
                )
