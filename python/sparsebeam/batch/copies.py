"""Whether another computer has the same code and the same files as this one."""

import hashlib
import io
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from .. import __version__
from ..formats.recordings.digital_rf_reader import channel_folders

# The size, time of change and inode of each file. If they agree, it is one file on a shared disk.
Status = tuple[tuple[int, int, int], ...]


@cache
def build() -> str:
    """The version alone would pass a worker on another commit, whose beams may differ."""
    package, digest = Path(__file__).resolve().parents[1], hashlib.sha256()
    for source in sorted(package.rglob("*.py")):
        digest.update(source.read_bytes())
    return f"{__version__} ({digest.hexdigest()[:8]})"


def pickled_with_inputs(task: Any) -> tuple[bytes, set[Path]]:
    """Also the files that it will read. Readers hold theirs as absolute paths."""
    from cloudpickle import Pickler

    paths: set[Path] = set()

    class Noting(Pickler):
        def persistent_id(self, value: Any) -> None:
            if isinstance(value, Path) and value.is_absolute():
                paths.add(value)

    Noting(content := io.BytesIO()).dump(task)
    return content.getvalue(), {p for p in paths if p.is_file() or channel_folders(p) == [p]}


def status_of(path: Path) -> Status:
    return tuple((s.st_size, s.st_ctime_ns, s.st_ino) for s in map(Path.stat, _files(path)))


@lru_cache(maxsize=4096)
def digest_of(path: Path, status: Status) -> bytes:
    """Of all its bytes. They are read again only if the status has changed."""
    digest = hashlib.sha256()
    for name in _files(path):
        with name.open("rb") as file:
            while piece := file.read(1 << 20):
                digest.update(piece)
    return digest.digest()


def _files(path: Path) -> list[Path]:
    return sorted(path.glob("*/rf@*.h5")) if path.is_dir() else [path]
