"""Opens whatever names a recording: a file, several, a pattern or a folder."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ...maths import checks
from ..array_files import read_variables
from ..paths import PathLike, differ_only_in_numbers, natural_key
from ..signatures import kind_of
from ..storage import plain_file
from .array_reader import open_arrays
from .consecutive import joined
from .digital_rf_reader import channel_folders, open_digital_rf
from .heimdall_reader import open_heimdall
from .meta_sink_reader import open_meta_sink
from .midscale import centred
from .naming import DETACHED, list_files
from .options import ReadOptions
from .raw_reader import open_raw
from .recording import Recording
from .sdriq_reader import open_sdriq
from .side_by_side import require_order
from .sigmf_dataset import DATA, META
from .sigmf_reader import ARCHIVES, COLLECTION, metadata_of, open_archive, open_sigmf
from .wav_reader import open_wav

_MOST_FILES = 100_000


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
    start_times: bool = True,
    consecutive: bool = False,
) -> Recording:
    """Opens a recording in any format that we read, known by its content.

    The formats are SigMF, WAV, SDRangel, Digital RF, Heimdall, File Meta Sink, NumPy, MATLAB, HDF5
    and raw samples. Several files give their channels side by side, unless their times, counts or
    names (part1, part2) show that they follow one another.

    n_channels: refuse a recording with another count.
    sample_format: of raw files, such as "ci16". The default is the extension, or else "cf32".
    interleaved: one raw file holds all n_channels, sample by sample.
    planar: one raw file holds all n_channels, one whole channel after another.
    variable: which array of a file that has several.
    verify: hold the data to its checksums, its stated length and the other channels' lengths.
    align_phases: take SigMF's spatial:phase_offset out of the samples.
    start_times: put files in step, or in turn, by their time stamps.
    consecutive: the files follow one another, although nothing in them says so.
    """
    if n_channels is not None:
        n_channels = checks.antenna_count("n_channels", n_channels)
    found = list_files(paths)
    files = [file for group in found.values() for file in group]
    if differ_only_in_numbers(files):  # a shell puts ch10 before ch2
        files.sort(key=natural_key)
    if checks.flag("interleaved", interleaved) & checks.flag("planar", planar):
        raise ValueError("a file is interleaved or planar, not both")
    checks.whole_number("the number of files in a recording", len(files), 1, _MOST_FILES)
    holds_all_channels = checks.flag("consecutive", consecutive) or len(files) == 1
    if (interleaved or planar) and (n_channels is None or not holds_all_channels):
        layout = "planar" if planar else "interleaved"
        raise ValueError(f"{layout} needs n_channels and a single file, or consecutive files")
    expected = n_channels if holds_all_channels else None
    n_in_raw_file = expected if expected and (interleaved or planar) else 1
    start_times = checks.flag("start_times", start_times)
    options = ReadOptions(n_channels, verify, align_phases, start_times, consecutive)

    def open_file(path: Path) -> Recording:
        if path.suffix in (META, DATA, COLLECTION):
            return open_sigmf(path, options)
        if metadata := metadata_of(path):
            return open_sigmf(metadata, options)
        if (variables := read_variables(path)) is not None:
            return open_arrays(path, variables, expected, variable)
        stored, headers = plain_file(path), Path(f"{path}{DETACHED}")
        kind = kind_of(stored)
        if kind in ("tar", "zip") or path.name.endswith((*ARCHIVES, ".tar.gz", ".tar.xz", ".tgz")):
            return open_archive(path, options)
        if kind == "WAV":
            return open_wav(stored)
        if kind == "SDRangel":
            return open_sdriq(stored, verify)
        if kind == "File Meta Sink":
            return open_meta_sink(stored, stored, sample_format)
        if headers.is_file() and kind_of(plain_file(headers)) == "File Meta Sink":
            return open_meta_sink(stored, plain_file(headers), sample_format)
        if kind:
            raise ValueError(f"{path} is a {kind} file: unpack it, or convert it to SigMF")
        # Of several files, side_by_side compares the lengths.
        return open_raw(
            stored, sample_format, n_in_raw_file, planar, not (holds_all_channels and verify)
        )

    def check_order(parts: Sequence[Recording]) -> None:
        for place, group in found.items():
            own = [part for part in parts if file_of[part] in group]
            require_order(own, [file_of[part] for part in own], str(place))

    if all(channel_folders(file) == [file] for file in files):
        recording = open_digital_rf(files)
    elif kind_of(plain_file(files[0])) == "Heimdall" and files[0].suffix != DATA:
        for place, group in found.items():
            require_order([], group, str(place))
        recording = open_heimdall([plain_file(file) for file in files])
    else:
        file_of = {open_file(file): file for file in files}
        recording = joined(list(file_of), options, check_order)
    if n_channels not in (None, recording.n_channels):
        is_lone_file = recording.n_channels == len(recording.files) == 1
        raise ValueError(
            f"{recording.name} has {recording.n_channels} channel(s), but the array has "
            f"{n_channels}"
            + ". Give one file a channel, or say that a raw file is interleaved or planar"
            * is_lone_file
        )
    return centred(recording)
