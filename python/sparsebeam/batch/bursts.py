"""The bursts that a block has marked, kept small until they become annotations."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..blocks.common.messages import Pmt, read_entries

MAX_BURSTS = 200_000  # 24 MB of metadata, which SigMF's readers can still open
_ROW = np.dtype([("offset", "i8"), ("beam", "i2"), ("length", "i8"), ("snr_db", "f4")])


class Burst(NamedTuple):
    offset: int
    beam: int
    length: int
    snr_db: float

    @classmethod
    def of(cls, tag: Pmt, offset: int) -> "Burst":
        entries = read_entries(tag, "output", "length", "snr_db")
        return cls(offset, entries["output"], entries["length"], entries["snr_db"])


class Bursts:
    """All are counted, and the first MAX_BURSTS are kept."""

    def __init__(self) -> None:
        self.count = 0
        self._rows = np.empty(MAX_BURSTS, _ROW)  # takes memory only as it is filled

    def add(self, bursts: list[Burst]) -> None:
        kept = sorted(bursts)[: max(0, MAX_BURSTS - self.count)]
        self._rows[self.count :][: len(kept)] = kept
        self.count += len(bursts)

    def annotations(self, n_samples: int, n_beams: int) -> Iterator[dict[str, Any]]:
        for row in self._rows[: self.count]:
            burst = Burst(*row.item())
            note: dict[str, Any] = {
                "core:sample_start": burst.offset,
                "core:sample_count": min(burst.length, n_samples - burst.offset),
                "core:label": "burst" if n_beams == 1 else f"burst on beam {burst.beam}",
            }
            if math.isfinite(burst.snr_db):
                note["sparsebeam:snr_db"] = round(burst.snr_db, 1)
            yield note
