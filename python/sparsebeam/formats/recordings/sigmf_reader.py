"""SigMF recordings, collections and archives.

The sigmf library interprets the metadata. The samples are streamed here: the library maps or
unpacks whole datasets, reads them once more to hash them, and sees one recording in an archive.
"""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...maths import checks
from ..paths import differ_only_in_numbers, natural_key
from ..text import decode, parse_json_object
from .recording import Capture, Recording, side_by_side
from .samples import SampleFile, component_type
from .storage import Stored, archive_members, plain_file

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
MAX_METADATA_BYTES = 64 << 20

_Finder = Callable[[str], Stored]


def open_sigmf(path: Path, verify: bool) -> Recording:
    if path.name.endswith(ARCHIVES):
        return _open_archive(path, verify)
    name = str(path.with_suffix(META) if path.suffix == DATA else path)
    read = _open_collection if path.suffix == COLLECTION else _open_pair
    return read(name, lambda name: plain_file(Path(name)), verify)


def _open_archive(path: Path, verify: bool) -> Recording:
    members = archive_members(path)

    def find(name: str) -> Stored:
        """A collection may sit at the top, with each recording in a folder of its own."""
        alike = [key for key in members if Path(key).name == Path(name).name]
        key = alike[0] if len(alike) == 1 else os.path.normpath(name)
        if key not in members:
            raise ValueError(f"{path} lacks {name}")
        return members[key]

    # macOS adds a hidden ._ twin of each file.
    names = sorted((name for name in members if Path(name).name[0] != "."), key=natural_key)
    collections = [name for name in names if name.endswith(COLLECTION)]
    pairs = [name for name in names if name.endswith(META)]
    if len(collections) > 1 or not pairs:
        raise ValueError(f"{path} must hold SigMF recordings and at most one collection")
    if collections:
        return _open_collection(collections[0], find, verify)
    if not differ_only_in_numbers(pairs):
        raise ValueError(f"{path} has no collection, and its names give no channel order")
    return side_by_side([_open_pair(name, find, verify) for name in pairs])


def _open_collection(name: str, find: _Finder, verify: bool) -> Recording:
    stored = find(name)
    collection = _read_json(stored).get("collection")
    streams = collection.get("core:streams") if isinstance(collection, dict) else None
    if not (isinstance(streams, list) and 0 < len(streams) <= checks.MAX_ANTENNAS):
        raise ValueError(f"{stored.name}: core:streams must list 1 to {checks.MAX_ANTENNAS} names")
    stems = [_stream_name(stream, stored) for stream in streams]
    if len(set(stems)) < len(stems):
        raise ValueError(f"{stored.name} lists a recording twice")
    folder = Path(name).parent
    joined = side_by_side([_open_pair(str(folder / (s + META)), find, verify) for s in stems])
    return replace(joined, name=stored.name, files=(stored.path, *joined.files))


def _stream_name(stream: Any, collection: Stored) -> str:
    """SigMF 1.0 wrote [name, hash], later versions an object."""
    match stream:
        case {"name": str(name)} | [str(name), *_]:
            return name.removesuffix(META)
    raise ValueError(f"{collection.name}: each of core:streams must have a name")


def _open_pair(name: str, find: _Finder, verify: bool) -> Recording:
    stored = find(name)
    metadata = _read_metadata(stored)

    def field(key: str, default: Any = None) -> Any:
        value = metadata.get_global_field(key)
        return default if value is None else value

    def count(key: str, source: dict[str, Any]) -> int:
        return checks.whole_number(f"{stored.name}: {key}", source.get(key) or 0, 0)

    component = component_type(field("core:datatype"), stored.name)
    n_channels = checks.antenna_count(
        f"{stored.name}: core:num_channels", field("core:num_channels", 1)
    )
    headers = [count("core:header_bytes", capture) for capture in metadata.get_captures()]
    if any(headers[1:]):
        raise ValueError(f"{stored.name}: only the first capture may have core:header_bytes")
    dataset = str(field("core:dataset") or Path(name).with_suffix(DATA).name)
    samples = SampleFile.filling(
        find(str(Path(name).parent / dataset)),
        component,
        n_channels,
        header=sum(headers),
        trailer=count("core:trailing_bytes", metadata.get_global_info()),
        sha512=str(field("core:sha512", "")).strip().lower() if verify else None,
    )
    recording = Recording.of(samples)

    # Sample indices count from core:offset, though many writers count from the file's start.
    segments = metadata.get_captures() + metadata.get_annotations()
    starts = [count("core:sample_start", segment) for segment in segments]
    offset = min([count("core:offset", metadata.get_global_info()), *starts])
    for start, segment in zip(starts, segments, strict=True):
        end = start - offset + count("core:sample_count", segment)
        if verify and end > samples.n_samples:
            raise ValueError(
                f"{recording.name} is truncated: it has {samples.n_samples} samples, "
                f"but its metadata describes {end}"
            )
    rate = field("core:sample_rate")
    return replace(
        recording,
        files=(stored.path, *recording.files),
        samp_rate=checks.positive(f"{stored.name}: core:sample_rate", rate) if rate else None,
        captures=_captures(metadata.get_captures(), offset, samples.n_samples, stored.name),
    )


def _captures(
    segments: list[dict[str, Any]], offset: int, n_samples: int, name: str
) -> tuple[Capture, ...]:
    by_start = {0: Capture()}
    freq_hz = None
    for segment in sorted(segments, key=lambda segment: segment.get("core:sample_start") or 0):
        if segment.get("core:frequency"):  # 0 stands for unknown
            freq_hz = checks.positive(f"{name}: core:frequency", segment["core:frequency"])
        start, time = (
            int(segment.get("core:sample_start") or 0) - offset,
            segment.get("core:datetime"),
        )
        if start < n_samples:
            by_start[start] = Capture(start, freq_hz, time if isinstance(time, str) else None)
    return tuple(by_start.values())


def _read_metadata(stored: Stored) -> Any:
    """Not held to the schema, which many real files miss in fields that do not matter here."""
    from sigmf import SigMFFile

    document = _read_json(stored)
    for key in ("captures", "annotations"):
        document[key] = document.get(key) or []
        if not (
            isinstance(document[key], list) and all(isinstance(s, dict) for s in document[key])
        ):
            raise ValueError(f"{stored.name}: {key} must be a list of objects")
    if not isinstance(document.get("global"), dict):
        raise ValueError(f"{stored.name} is not SigMF metadata: it has no global object")
    for section in [document, document["global"], *document["captures"]]:
        for key in section:
            meant = key.strip().lower()
            if key != meant and meant.startswith(("core:", "captures")):
                raise ValueError(f"{stored.name}: {key!r} must be spelled {meant!r}")
    return SigMFFile(metadata=document)


def _read_json(stored: Stored) -> dict[str, Any]:
    if stored.size > MAX_METADATA_BYTES:
        raise ValueError(f"{stored.name} is over the limit of {MAX_METADATA_BYTES >> 20} MiB")
    return parse_json_object(decode(stored.head(stored.size), stored.name), stored.name)
