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


def refuse_to_overwrite(outputs: Iterable[PathLike], inputs: Collection[PathLike | None]) -> None:
    """Sees through links and other spellings of one path. Inputs that are absent do not matter.

    Either file of a SigMF recording, or their stem, stands for both.
    """
    named = [as_path(path) for path in inputs if path]
    stems = [re.sub(r"\.sigmf-(meta|data)$", "", str(path)) for path in named]
    named += [Path(f"{stem}.sigmf-{half}") for stem in stems for half in ("meta", "data")]
    sources = {_identity(path): path for path in reversed(named) if path.exists()}
    targets: dict[str, Path] = {}
    for output in map(as_path, outputs):
        if output.exists() and (source := sources.get(_identity(output))):
            raise ValueError(f"the output would overwrite the input {source}: name it otherwise")
        if (first := targets.setdefault(os.path.realpath(output), output)) is not output:
            raise ValueError(f"the outputs {first} and {output} are one file: name one otherwise")


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino
