"""Which files a name, a pattern or a folder stands for."""

import glob
from collections.abc import Iterable
from pathlib import Path

from ..atomic import was_written_by_us
from ..notices import notice
from ..paths import PathLike, as_path, natural_key
from .digital_rf_reader import channel_folders
from .sigmf_dataset import DATA, META
from .sigmf_reader import COLLECTION, is_our_output

DETACHED = ".hdr"  # a File Meta Sink's headers
_NOT_SAMPLES = {".cfg", ".csv", ".grc", ".ini", ".json", ".log", ".md", ".py", ".tsv", ".txt"}
_NOT_SAMPLES |= {".xml", ".yml", DETACHED}
_NOT_SAMPLES |= {".eps", ".jpeg", ".jpg", ".pdf", ".png", ".ps", ".svg", ".tif", ".tiff", ".webp"}


def list_files(paths: PathLike | Iterable[PathLike]) -> dict[Path, list[Path]]:
    """The files that each of paths stands for. A Digital RF channel's folder counts as a file."""
    given = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    found = {path: _expand(path) for path in map(as_path, given)}
    files = [file for group in found.values() for file in group]
    if len(found) < len(given) or len({file.resolve() for file in files}) < len(files):
        raise ValueError("a file of the recording is named twice")
    # A pattern such as rec.* names each SigMF recording twice, and the members of a collection too.
    named = set(_without_our_outputs(files))
    repeats = {f for f in files if f.suffix == DATA and f.with_suffix(META) in named}
    repeats |= {f for f in files if f.suffix == DETACHED and f.with_suffix("") in named}
    wanted = {file for file in files if file.suffix == COLLECTION} or named - repeats
    return {
        place: [_with_samples(file) for file in group if file in wanted]
        for place, group in found.items()
    }


def _with_samples(file: Path) -> Path:
    return file.with_suffix("") if file.suffix == DETACHED else file


def _expand(path: Path) -> list[Path]:
    if channels := channel_folders(path):
        return channels
    if path.is_dir():
        found = [
            file
            for file in path.iterdir()
            if file.is_file() and file.name[0] != "."
            if file.suffix.lower() not in _NOT_SAMPLES
        ]
        found = _without_our_outputs(found)
        found = [file for file in found if file.suffix in (META, COLLECTION)] or found
    elif path.exists():
        return [path]
    elif Path(f"{path}{META}").exists():
        return [Path(f"{path}{META}")]
    else:
        found = [Path(match) for match in glob.glob(str(path))]
    if not found:
        raise ValueError(f"there is no recording at {path}")
    return sorted(found, key=natural_key)


def _is_output(file: Path) -> bool:
    return is_our_output(file) if file.suffix in (META, DATA) else was_written_by_us(file)


def _without_our_outputs(files: list[Path]) -> list[Path]:
    """A beam that was saved beside its recording is no part of it."""
    outputs = set(filter(_is_output, files)) if len(files) > 1 else set()
    if not outputs or len(outputs) == len(files):
        return files
    names = sorted({str(file).removesuffix(META).removesuffix(DATA) for file in outputs})
    notice(f"left out {', '.join(names)}, which sparsebeam wrote")
    return [file for file in files if file not in outputs]
