"""Bearings with their times: as a message, and as rows of a CSV file."""

import csv
import io
from datetime import datetime, timezone
from typing import Any

import numpy as np

from ..formats.paths import PathLike, as_path
from .bearings import Bearings
from .readout import Readout

_VERSION = 1
_HEADER = "time,sample,freq_hz,az_deg,el_deg,snr_db,match,warning,version"


def stamped(bearings: Bearings, readout: Readout, time_s: float) -> dict[str, Any]:
    """time_s is by the computer's clock. A match that cannot be judged is NaN."""
    when = datetime.fromtimestamp(time_s, timezone.utc).isoformat(timespec="milliseconds")
    columns = {
        name: np.array([getattr(source, name) for source in bearings.sources], float)
        for name in ("az_deg", "el_deg", "snr_db", "match")
    }
    return {
        "time": when.replace("+00:00", "Z"),
        "sample": readout.window_offset,
        "freq_hz": readout.array.freq_hz,
        **columns,
        "warning": "; ".join(bearings.doubts),
    }


class BearingLog:
    """A row for each source. It only ever adds to the file, and only to one that is such a log."""

    def __init__(self, path: PathLike) -> None:
        self._path = as_path(path).absolute()
        if self._path.exists() and not self._path.is_file():
            raise ValueError(f"log_path must be a regular file, and {path} is not")
        try:
            with self._path.open("ab+") as file:
                file.seek(0)
                first = file.readline(200).removeprefix(b"\xef\xbb\xbf").strip()
                is_empty = not file.tell()
        except OSError as error:
            raise ValueError(f"log_path {path} cannot be written: {error.strerror}") from None
        if not (is_empty or first == _HEADER.encode()):
            raise ValueError(f"log_path {path} holds something else. Name a new file")
        self._append("")

    def add(self, fields: dict[str, Any]) -> None:
        rows = io.StringIO()
        shared = fields["time"], fields["sample"], fields["freq_hz"]
        columns = (fields[name] for name in ("az_deg", "el_deg", "snr_db", "match"))
        for values in zip(*columns, strict=True):
            cells = ("" if np.isnan(value) else f"{value:.2f}" for value in values)
            row = [*shared, *cells, fields["warning"], _VERSION]
            csv.writer(rows, lineterminator="\n").writerow(row)
        self._append(rows.getvalue())

    def _append(self, text: str) -> None:
        """It opens the file each time, so that a log can be moved away while it runs."""
        with self._path.open("ab+") as file:
            if not file.tell():
                text = f"{_HEADER}\n{text}"
            else:
                file.seek(-1, io.SEEK_END)
                text = "\n" * (file.read(1) != b"\n") + text
            file.write(text.encode())
