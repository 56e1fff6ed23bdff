"""Opens whatever names a recording: a file, several, a pattern or a folder."""

import glob
from collections.abc import Iterable
from pathlib import Path

from ...maths import checks
from ..array_files import read_variables
from ..paths import PathLike, as_path, differ_only_in_numbers, natural_key
from ..signatures import kind_of
from ..storage import plain_file
from .array_reader import open_arrays
from .heimdall_reader import open_heimdall
from .meta_sink_reader import open_meta_sink
from .raw_reader import open_raw
from .recording import Recording
from .side_by_side import require_order, side_by_side
from .sigmf_dataset import DATA, META, SigmfOptions
from .sigmf_reader import ARCHIVES, COLLECTION, metadata_of, open_archive, open_sigmf
from .wav_reader import open_wav

_DETACHED = ".hdr"  # a File Meta Sink's headers
_NOT_SAMPLES = {".cfg", ".csv", ".grc", ".ini", ".json", ".log", ".md", ".png", ".py", ".tsv"}
_NOT_SAMPLES |= {".txt", ".xml", ".yml", _DETACHED}


def open_recording(
    paths: PathLike | Iterable[PathLike],
    n_channels: int | None = None,
    *,
    sample_format: str | None = None,
    interleaved: bool = False,
    planar: bool = False,
    variable: str | None = None,
    verify: bool = True,
    align_phases: bool = True,
) -> Recording:
    """SigMF, WAV, Heimdall, File Meta Sink, NumPy, MATLAB, HDF5 or raw samples, known by content.

    Several files give their channels side by side, or their Heimdall frames in turn.

    n_channels: refuse a recording with another count.
    sample_format: of raw files, such as "ci16". The default is the extension, or else "cf32".
    interleaved: one raw file holds all n_channels, sample by sample.
    planar: one raw file holds all n_channels, one whole channel after another.
    variable: which array of a file that has several.
    verify: hold the data to its checksums, its stated length and the other channels' lengths.
    align_phases: take SigMF's spatial:phase_offset out of the samples.
    """
    if n_channels is not None:
        n_channels = checks.antenna_count("n_channels", n_channels)
    found = _list_files(paths)
    files = [file for group in found.values() for file in group]
    if differ_only_in_numbers(files):  # a shell puts ch10 before ch2
        files.sort(key=natural_key)
    if checks.flag("interleaved", interleaved) & checks.flag("planar", planar):
        raise ValueError("a file is interleaved or planar, not both")
    if (interleaved or planar) and (n_channels is None or len(files) > 1):
        layout = "planar" if planar else "interleaved"
        raise ValueError(f"{layout} needs n_channels and a single file")
    expected = n_channels if len(files) == 1 else None
    n_in_raw_file = expected if expected and (interleaved or planar) else 1
    options = SigmfOptions(verify, align_phases)

    def open_file(path: Path) -> Recording:
        if path.suffix in (META, DATA, COLLECTION):
            return open_sigmf(path, options)
        if metadata := metadata_of(path):
            return open_sigmf(metadata, options)
        if (variables := read_variables(path)) is not None:
            return open_arrays(path, variables, expected, variable)
        stored, headers = plain_file(path), Path(f"{path}{_DETACHED}")
        kind = kind_of(stored)
        if kind in ("tar", "zip") or path.name.endswith((*ARCHIVES, ".tar.gz", ".tar.xz", ".tgz")):
            return open_archive(path, options)
        if kind == "WAV":
            return open_wav(stored)
        if kind == "File Meta Sink":
            return open_meta_sink(stored, stored, sample_format)
        if headers.is_file() and kind_of(plain_file(headers)) == "File Meta Sink":
            return open_meta_sink(stored, plain_file(headers), sample_format)
        if kind:
            raise ValueError(f"{path} is a {kind} file: unpack it, or convert it to SigMF")
        # Of several files, side_by_side compares the lengths.
        return open_raw(stored, sample_format, n_in_raw_file, planar, len(files) > 1 or not verify)

    if files and kind_of(plain_file(files[0])) == "Heimdall" and files[0].suffix != DATA:
        for place, group in found.items():
            require_order([], group, str(place))
        recording = open_heimdall([plain_file(file) for file in files])
    else:
        checks.antenna_count("the number of files in a recording", len(files))
        parts = {file: open_file(file) for file in files}
        for place, group in found.items():
            require_order([parts[file] for file in group], group, str(place))
        recording = side_by_side(list(parts.values()), verify)
    if n_channels not in (None, recording.n_channels):
        is_lone_file = recording.n_channels == len(recording.files) == 1
        raise ValueError(
            f"{recording.name} has {recording.n_channels} channel(s), but the array has "
            f"{n_channels}"
            + ". Give one file a channel, or say that a raw file is interleaved or planar"
            * is_lone_file
        )
    return recording


def _list_files(paths: PathLike | Iterable[PathLike]) -> dict[Path, list[Path]]:
    """The files that each of paths stands for."""
    given = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    found = {path: _expand(path) for path in map(as_path, given)}
    files = [file for group in found.values() for file in group]
    if len(found) < len(given) or len({file.resolve() for file in files}) < len(files):
        raise ValueError("a file of the recording is named twice")
    # A pattern such as rec.* names each SigMF recording twice, and the members of a collection too.
    named = set(files)
    repeats = {f for f in files if f.suffix == DATA and f.with_suffix(META) in named}
    repeats |= {f for f in files if f.suffix == _DETACHED and f.with_suffix("") in named}
    wanted = {file for file in files if file.suffix == COLLECTION} or named - repeats
    return {
        place: [_with_samples(file) for file in group if file in wanted]
        for place, group in found.items()
    }


def _with_samples(file: Path) -> Path:
    return file.with_suffix("") if file.suffix == _DETACHED else file


def _expand(path: Path) -> list[Path]:
    if path.is_dir():
        found = [
            file
            for file in path.iterdir()
            if file.is_file() and file.name[0] != "."
            if file.suffix.lower() not in _NOT_SAMPLES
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
    return sorted(found, key=natural_key)
