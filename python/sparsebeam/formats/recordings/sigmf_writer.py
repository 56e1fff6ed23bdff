"""Streams samples into a SigMF recording that appears only when it is whole."""

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timezone
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from ..atomic import atomic_write
from ..paths import PathLike, as_path
from .recording import Capture
from .sigmf_dataset import DATA, META
from .sigmf_reader import ARCHIVES, COLLECTION
from .sigmf_spatial import EXTENSION as SPATIAL

# The version of our sparsebeam: fields.
_EXTENSION = {"name": "sparsebeam", "version": "1.0.0", "optional": True}
_WRITE_BACK_BYTES = 8 << 20
_SIGMF_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z")


class SigmfWriter:
    """Fill in fields and annotations at any time before the recording is closed."""

    def __init__(self, file: BinaryIO, n_channels: int) -> None:
        self.fields: dict[str, Any] = {}
        self.annotations: list[dict[str, Any]] = []
        self.n_samples = 0
        self._file = file
        self._n_channels = n_channels
        self._digest = hashlib.sha512()
        self._bytes_on_their_way = 0

    def write(self, samples: ArrayLike) -> None:
        """Appends samples of shape (n_channels, n)."""
        frames = np.ascontiguousarray(np.transpose(samples), dtype="<c8")
        if frames.shape[1:] != (self._n_channels,):
            raise ValueError(
                f"samples must have shape ({self._n_channels}, n), not {frames.T.shape}"
            )
        self._file.write(frames.data)
        self._digest.update(frames.data)
        self.n_samples += len(frames)
        self._start_write_back()

    def _start_write_back(self) -> None:
        """Or the system would keep it all in memory, and the disk begin only at the end."""
        start, end = self._bytes_on_their_way, self._file.tell()
        if end - start >= _WRITE_BACK_BYTES and hasattr(os, "posix_fadvise"):
            os.posix_fadvise(self._file.fileno(), start, end - start, os.POSIX_FADV_DONTNEED)
            self._bytes_on_their_way = end

    def _metadata(self, samp_rate: float | None, captures: Sequence[Capture]) -> dict[str, Any]:
        fields = {
            "core:datatype": "cf32_le",
            "core:num_channels": self._n_channels,
            "core:sample_rate": samp_rate,
            "core:sha512": self._digest.hexdigest(),
            "core:extensions": [_EXTENSION, SPATIAL],
            "spatial:num_elements": self._n_channels,
            "spatial:channel_index": 0,
        }
        return {
            "global": _known(fields | self.fields),
            "captures": [_segment(capture) for capture in captures],
            "annotations": self.annotations,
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
) -> Iterator[SigmfWriter]:
    """If the block raises, nothing is left behind and an older recording at path is kept."""
    from jsonschema import ValidationError
    from sigmf import SigMFFile

    meta_path, data_path = sigmf_paths(path)
    with atomic_write(meta_path) as meta_file, atomic_write(data_path) as data_file:
        writer = SigmfWriter(data_file, n_channels)
        yield writer
        metadata = SigMFFile(metadata=writer._metadata(samp_rate, captures))
        try:
            metadata.validate()
        except ValidationError as error:
            raise ValueError(f"{meta_path} would not be valid SigMF: {error.message}") from None
        meta_file.write(metadata.dumps().encode() + b"\n")
        meta_file.flush()  # a full disk must show before the data replaces anything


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
    except ValueError:
        return None
    return moment.astimezone(timezone.utc).isoformat().replace("+00:00", "Z")


def _known(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}
