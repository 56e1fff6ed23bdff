"""Opens whatever names a recording: a file, several, a pattern or a folder."""

import glob
from collections.abc import Iterable
from pathlib import Path

from ...maths import checks
from ..paths import PathLike, as_path, differ_only_in_numbers, natural_key
from .array_reader import open_mat, open_npy
from .raw_reader import open_raw
from .recording import Recording, side_by_side
from .sigmf_reader import ARCHIVES, COLLECTION, DATA, META, open_sigmf

_NOT_SAMPLES = (
    ".cfg",
    ".csv",
    ".grc",
    ".hdr",
    ".json",
    ".log",
    ".md",
    ".png",
    ".py",
    ".tsv",
    ".txt",
)


def open_recording(
    paths: PathLike | Iterable[PathLike],
    n_channels: int | None = None,
    *,
    sample_format: str | None = None,
    interleaved: bool = False,
    variable: str | None = None,
    verify: bool = True,
) -> Recording:
    """SigMF, raw, .npy or .mat samples. Several files give their channels side by side.

    n_channels: refuse a recording with another count.
    sample_format: of raw files, such as "ci16". The default is the extension, or else "cf32".
    interleaved: one raw file holds all n_channels, sample by sample.
    variable: which array of a .mat file, if it has several.
    verify: hold SigMF data to the checksum and the length in its metadata.
    """
    if n_channels is not None:
        n_channels = checks.antenna_count("n_channels", n_channels)
    files = _list_files(paths)
    if checks.flag("interleaved", interleaved) and (n_channels is None or len(files) > 1):
        raise ValueError("interleaved needs n_channels and a single file")
    expected = n_channels if len(files) == 1 else None

    def open_file(path: Path) -> Recording:
        if path.name.endswith((META, DATA, COLLECTION, *ARCHIVES)):
            return open_sigmf(path, verify)
        if path.suffix.lower() == ".npy":
            return open_npy(path, expected)
        if path.suffix.lower() == ".mat":
            return open_mat(path, expected, variable)
        return open_raw(path, sample_format, expected if expected and interleaved else 1)

    recording = side_by_side([open_file(path) for path in files])
    if n_channels not in (None, recording.n_channels):
        is_lone_raw_file = recording.n_channels == len(recording.files) == 1
        raise ValueError(
            f"{recording.name} has {recording.n_channels} channel(s), but the array has "
            f"{n_channels}"
            + (". Give one file a channel, or say that it is interleaved" * is_lone_raw_file)
        )
    return recording


def _list_files(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    given = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    files = [file for path in given for file in _expand(as_path(path))]
    # A pattern such as rec.* names each SigMF recording twice, and the members of a collection too.
    metadata = {file for file in files if file.suffix == META}
    files = [f for f in files if not (f.suffix == DATA and f.with_suffix(META) in metadata)]
    files = [file for file in files if file.suffix == COLLECTION] or files
    checks.antenna_count("the number of files in a recording", len(files))
    if len({file.resolve() for file in files}) < len(files):
        raise ValueError("a file of the recording is named twice")
    # A shell puts ch10 before ch2. Names that differ in more than numbers stay as given.
    if differ_only_in_numbers(files):
        files.sort(key=natural_key)
    return files


def _expand(path: Path) -> list[Path]:
    if path.is_dir():
        found = [
            file
            for file in path.iterdir()
            if file.is_file() and file.name[0] != "." and file.suffix.lower() not in _NOT_SAMPLES
        ]
        found = [file for file in found if file.suffix in (META, COLLECTION)] or found
    elif path.exists():
        return [path]
    elif Path(f"{path}{META}").exists():
        return [Path(f"{path}{META}")]
    else:
        found = [Path(match) for match in glob.glob(str(path))]
    if not found:
        raise ValueError(f"there is no recording at {path}")
    ordered = differ_only_in_numbers(str(file).replace(DATA, META) for file in found)
    if not ordered and not any(file.suffix == COLLECTION for file in found):
        names = ", ".join(sorted(file.name for file in found)[:6])
        raise ValueError(f"the names at {path} give no channel order ({names}): list the files")
    return sorted(found, key=natural_key)
