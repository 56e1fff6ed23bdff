"""Streams samples into a SigMF recording that appears only when it is whole."""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timezone
from itertools import chain, islice
from pathlib import Path
from typing import Any, BinaryIO

from ..atomic import atomic_write
from ..paths import PathLike, as_path
from .raw_writer import DATATYPES, RawWriter
from .recording import Capture
from .sigmf_dataset import DATA, META
from .sigmf_reader import ARCHIVES, COLLECTION
from .sigmf_spatial import EXTENSION as SPATIAL
from .sigmf_spatial import GEOMETRY

# The version of our sparsebeam: fields.
_EXTENSION = {"name": "sparsebeam", "version": "1.1.0", "optional": True}
_VALIDATED_ANNOTATIONS = 1000  # the schema is slow, and the rest are of the same kinds
_SIGMF_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z")


class SigmfWriter(RawWriter):
    """Fill in fields and annotations at any time before the recording is closed."""

    def __init__(
        self, file: BinaryIO, n_channels: int, sample_format: str, samp_rate: float | None
    ) -> None:
        super().__init__(file, n_channels, sample_format, samp_rate)
        self.fields: dict[str, Any] = {}
        self.annotations: Iterable[dict[str, Any]] = ()  # in order
        self._digest = hashlib.sha512()

    def _put(self, content: memoryview) -> None:
        super()._put(content)
        self._digest.update(content)

    def _metadata(self, samp_rate: float | None, captures: Sequence[Capture]) -> dict[str, Any]:
        fields = {
            "core:datatype": DATATYPES[self.sample_format],
            "core:num_channels": self._n_channels,
            "core:sample_rate": samp_rate,
            "core:sha512": self._digest.hexdigest(),
            "core:extensions": [_EXTENSION, SPATIAL],
            "spatial:num_elements": self._n_channels,
            "spatial:channel_index": 0,
            "sparsebeam:scale": [list(gains or (1.0, 1.0)) for gains in self.gains] or None,
        }
        # `spatial` requires a geometry where there is no collection. A beam has no one place.
        geometry = {GEOMETRY: [{"unknown": True}] * self._n_channels}
        return {
            "global": _known(fields | self.fields),
            "captures": [_segment(capture) | geometry for capture in captures],
        }


def sigmf_paths(path: PathLike) -> tuple[Path, Path]:
    """The metadata and data files for a name, given with either extension or none."""
    stem = as_path(path)
    if stem.is_dir() or stem.name.endswith((COLLECTION, *ARCHIVES)):
        raise ValueError(f"the output is a pair of files: give a name such as beam, not {path}")
    if stem.suffix in (META, DATA):
        stem = stem.with_suffix("")
    return Path(f"{stem}{META}"), Path(f"{stem}{DATA}")


@contextmanager
def write_sigmf(
    path: PathLike,
    n_channels: int = 1,
    samp_rate: float | None = None,
    captures: Sequence[Capture] = (Capture(),),
    sample_format: str = "cf32",
) -> Iterator[SigmfWriter]:
    """If the block raises, nothing is left behind and an older recording at path is kept."""
    from jsonschema import ValidationError
    from sigmf import SigMFFile

    meta_path, data_path = sigmf_paths(path)
    with atomic_write(meta_path) as meta_file, atomic_write(data_path) as data_file:
        writer = SigmfWriter(data_file, n_channels, sample_format, samp_rate)
        yield writer
        writer.finish()
        notes = iter(writer.annotations)
        first = list(islice(notes, _VALIDATED_ANNOTATIONS))
        fields = writer._metadata(samp_rate, captures)
        metadata = SigMFFile(metadata=fields | {"annotations": first})
        try:
            metadata.validate()
        except ValidationError as error:
            raise ValueError(f"{meta_path} would not be valid SigMF: {error.message}") from None
        _dump(meta_file, json.loads(metadata.dumps()), chain(first, notes))
        meta_file.flush()
        os.fsync(meta_file.fileno())  # a full disk must show before the data replaces anything


def _dump(file: BinaryIO, document: dict[str, Any], notes: Iterable[dict[str, Any]]) -> None:
    """An annotation a line, so that a great many need little room, on disk or in memory."""
    head = {"global": document["global"], "captures": document["captures"]}
    file.write(json.dumps(head, indent=4).removesuffix("\n}").encode() + b',\n    "annotations": [')
    for n, note in enumerate(notes):
        file.write(b"," * (n > 0) + b"\n        " + json.dumps(note, allow_nan=False).encode())
    file.write(b"\n    ]\n}\n")


def _segment(capture: Capture) -> dict[str, Any]:
    return _known(
        {
            "core:sample_start": capture.start,
            "core:frequency": capture.freq_hz,
            "core:datetime": _in_utc(capture.time or ""),
            "core:global_index": capture.global_index,
            **capture.aperture,
        }
    )


def _in_utc(time: str) -> str | None:
    """SigMF allows one spelling. A time without a zone cannot be converted, and is left out."""
    if _SIGMF_TIME.fullmatch(time):
        return time
    try:
        moment = datetime.strptime(
            time.replace(" ", "T"), "%Y-%m-%dT%H:%M:%S" + ".%f" * ("." in time) + "%z"
        )
        return moment.astimezone(timezone.utc).isoformat().replace("+00:00", "Z")
    except (ValueError, OverflowError):  # such as the year 1, east of Greenwich
        return None


def _known(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}
