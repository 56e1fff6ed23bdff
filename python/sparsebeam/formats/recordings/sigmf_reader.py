"""SigMF recordings, collections and archives."""

import hashlib
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...maths import checks
from ..notices import notice
from ..paths import natural_key
from ..storage import Stored, archive_members, plain_file
from .consecutive import joined
from .options import ReadOptions
from .recording import Recording
from .side_by_side import require_order
from .sigmf_dataset import DATA, META, Finder, open_dataset, read_json, require_known_extensions
from .sigmf_spatial import GEOMETRY

COLLECTION = ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")


def open_sigmf(path: Path, options: ReadOptions) -> Recording:
    name = str(path.with_suffix(META) if path.suffix == DATA else path)
    read = _open_collection if path.suffix == COLLECTION else open_dataset
    return read(name, lambda name: plain_file(Path(name)), options)


def metadata_of(path: Path) -> Path | None:
    """The metadata beside a file of any name, if it has that file as its dataset."""
    for beside in (path.with_suffix(META), Path(f"{path}{META}")):
        fields = read_json(plain_file(beside)).get("global") if beside.is_file() else None
        if isinstance(fields, dict) and fields.get("core:dataset") == path.name:
            return beside
    return None


def is_our_output(path: Path) -> bool:
    """Whether it is either file of a recording that `process` wrote."""
    if path.suffix not in (META, DATA):
        return False
    try:
        fields = read_json(plain_file(path.with_suffix(META))).get("global")
    except (OSError, ValueError):  # opening it will say what is wrong
        return False
    return isinstance(fields, dict) and str(fields.get("core:recorder")).startswith("gr-sparsebeam")


def open_archive(path: Path, options: ReadOptions) -> Recording:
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
        raise ValueError(
            f"{path} must hold SigMF recordings and at most one collection. Otherwise unpack it"
        )
    if collections:
        return _open_collection(collections[0], find, options)
    parts = {open_dataset(name, find, options): name for name in pairs}
    return joined(
        list(parts), options, lambda some: require_order(some, [parts[p] for p in some], str(path))
    )


def _open_collection(name: str, find: Finder, options: ReadOptions) -> Recording:
    stored = find(name)
    collection = read_json(stored).get("collection")
    if not isinstance(collection, dict):
        raise ValueError(f"{stored.name} is not a SigMF collection: it has no collection object")
    require_known_extensions(collection, stored.name, options.verify)
    streams = collection.get("core:streams")
    if not (isinstance(streams, list) and 0 < len(streams) <= checks.MAX_ANTENNAS):
        raise ValueError(f"{stored.name}: core:streams must list 1 to {checks.MAX_ANTENNAS} names")
    hashes = dict(_name_and_hash(stream, stored) for stream in streams)
    if len(hashes) < len(streams):
        raise ValueError(f"{stored.name} lists a recording twice")

    parts: list[Recording] = []
    for stem, sha512 in hashes.items():
        member = str(Path(name).parent / (stem + META))
        place = sum(part.n_channels for part in parts)
        parts.append(open_dataset(member, find, options, collection.get(GEOMETRY), place))
        if options.verify and sha512:
            _check_hash(find(member), sha512, stored)
    whole = joined(parts, options)
    return replace(whole, name=stored.name, files=(stored.path, *whole.files))


def _name_and_hash(stream: Any, collection: Stored) -> tuple[str, Any]:
    """SigMF 1.0 wrote [name, hash], later versions an object."""
    match stream:
        case {"name": str(name)}:
            return name.removesuffix(META), stream.get("hash")
        case [str(name), *rest]:
            return name.removesuffix(META), rest[0] if rest else None
    raise ValueError(f"{collection.name}: each of core:streams must have a name")


def _check_hash(metadata: Stored, stated: Any, collection: Stored) -> None:
    sha512 = str(stated).strip().lower()
    if not re.fullmatch("[0-9a-f]{128}", sha512):
        notice(f"{collection.name} has hashes that are not SHA-512, so they were not checked")
    elif hashlib.sha512(metadata.head(metadata.size)).hexdigest() != sha512:
        raise ValueError(
            f"{metadata.name} does not match its hash in {collection.name}: it was edited or "
            "belongs to another recording. If it was edited, --no-verify (verify=False) accepts it"
        )
