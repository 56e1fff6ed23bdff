"""M channels of samples on disk, whatever their format."""

from bisect import bisect_right
from collections.abc import Container, Generator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ...maths import checks
from ...maths.geometry import SPEED_OF_LIGHT, Array
from ...maths.types import ComplexArray, FloatArray, Samples
from ..storage import Stored
from .checksums import Checksum, verifying
from .readers import Advanced, Reader
from .times import later, samples_lost

_CHUNK_SAMPLES = 1 << 17  # over all channels: 1 MiB, which stays in the cache


@dataclass(frozen=True)
class Capture:
    """A stretch recorded without a break, from sample `start` to the next capture."""

    start: int = 0
    freq_hz: float | None = None
    time: str | None = None  # ISO 8601
    global_index: int | None = None  # of its first sample, counting those that were lost
    aperture: Mapping[str, Any] = field(default_factory=dict)  # SigMF's spatial:aperture_ fields

    @property
    def n_lost(self) -> int:
        """How many samples are missing before it, in all."""
        return 0 if self.global_index is None else self.global_index - self.start


@dataclass(frozen=True, eq=False)
class Reference:
    """Samples of a calibration signal, which were left out of a recording."""

    reader: Reader
    freq_hz: float | None
    bearing_deg: tuple[float, float] | None = None  # azimuth and elevation of a distant source
    position_m: FloatArray | None = None  # of a near one. With neither, it came by a splitter

    def arrival_at(self, array: Array) -> ComplexArray:
        """(M,): how a source with a bearing or a position reaches each antenna."""
        if self.position_m is None:
            return array.steering(*self.bearing_deg or (0, 0))
        distances_m = np.linalg.norm(array.positions_m - self.position_m, axis=1)
        return np.exp(-2j * np.pi * distances_m * (array.freq_hz or 0) / SPEED_OF_LIGHT)


@dataclass(frozen=True, eq=False)
class Recording:
    name: str
    files: tuple[Path, ...]
    reader: Reader
    samp_rate: float | None = None
    captures: tuple[Capture, ...] = (Capture(),)
    checksums: tuple[Checksum, ...] = ()
    is_seekable: bool = True  # if not, an excerpt costs as much as all that comes before it
    positions_m: FloatArray | None = None  # (M, 3), if the metadata has them
    first_channel: int | None = None  # its place in the array, if the metadata has it
    reference: Reference | None = None
    offset: int = 0  # the number of its first sample, if it is one file of a longer recording
    has_inferred_gaps: bool = False  # its global indices come from times, which may be rough
    has_host_time: bool = False  # the times are a computer's, and not counted from the samples
    is_unsigned_8_bit: bool = False  # so the code that stands for zero is a matter of custom

    def __post_init__(self) -> None:
        if not self.n_samples:
            raise ValueError(f"{self.name} holds no samples")
        checks.antenna_count(f"the number of channels in {self.name}", self.n_channels)

    @classmethod
    def of(cls, stored: Stored, reader: Reader, **fields: Any) -> "Recording":
        return cls(stored.name, (stored.path,), reader, is_seekable=stored.is_seekable, **fields)

    @property
    def n_channels(self) -> int:
        return self.reader.n_channels

    @property
    def n_samples(self) -> int:
        """In each channel."""
        return self.reader.n_samples

    @property
    def freq_hz(self) -> float | None:
        """The frequency at the start, if the metadata has it."""
        return self.captures[0].freq_hz

    @property
    def gaps(self) -> list[int]:
        """The samples that do not follow on from the one before."""
        return [b.start for a, b in pairwise(self.captures) if a.n_lost != b.n_lost]

    def describe_gaps(self) -> str:
        """Empty if there are none."""
        if not (gaps := self.gaps):
            return ""
        n_lost = sum(max(0, b.n_lost - a.n_lost) for a, b in pairwise(self.captures))
        duration = f" ({n_lost / self.samp_rate:.6g} s)" if self.samp_rate else ""
        where = "a gap" if len(gaps) == 1 else f"{len(gaps)} gaps, the first"
        return (
            f"{self.name} has {where} before sample {gaps[0]}: by its counts or time stamps, "
            f"{n_lost} samples{duration} are missing. They are not filled in"
        )

    def capture_at(self, sample: int) -> Capture:
        return self.captures[bisect_right(self.captures, sample, key=lambda c: c.start) - 1]

    def chunks(self, size: int | None = None) -> Generator[Samples, None, None]:
        """Arrays of shape (M, size), in constant memory. The last may be shorter.

        Raises ValueError after the last one if the data fails its checksum.
        """
        if size is None:
            size = _CHUNK_SAMPLES // self.n_channels
        size = checks.whole_number("size", size, 1)
        with verifying(self.checksums) as advance:
            for n, chunk in enumerate(self.reader.chunks(size), 1):
                advance(n * size / self.n_samples)
                yield chunk

    def read(self) -> Samples:
        """Everything at once, shape (M, n_samples)."""
        return np.concatenate(list(self.chunks()), axis=1)

    def excerpt(self, start: int, stop: int) -> "Recording":
        """Samples start..stop, or as many of them as there are. No checksum covers it."""
        start = checks.whole_number("start", start, 0, self.n_samples - 1)
        stop = min(checks.whole_number("stop", stop, start + 1), self.n_samples)
        first = self.capture_at(start)
        if first.start < start:
            index = None if first.global_index is None else start + first.n_lost
            time = later(first.time, start - first.start, self.samp_rate)
            first = replace(first, start=start, time=time, global_index=index)
        captures = [first, *(c for c in self.captures if start < c.start < stop)]
        return replace(
            self,
            reader=self.reader.excerpt(start, stop),
            captures=tuple(replace(c, start=c.start - start) for c in captures),
            checksums=(),
        )

    def without_delays(self, delays: Sequence[int]) -> "Recording":
        """Each channel in step with the earliest. The end, which some channels lack, is cut."""
        lags = tuple(delay - min(delays) for delay in delays)
        if max(lags) >= self.n_samples:
            raise ValueError(
                f"a delay of {max(lags)} samples leaves none of the {self.n_samples} in {self.name}"
            )
        reader = Advanced(self.reader, lags)
        captures = tuple(c for c in self.captures if c.start < reader.n_samples)
        return replace(self, reader=reader, captures=captures)


def with_gaps_from_times(
    captures: Sequence[Capture], samp_rate: float | None, only_at: Container[int] | None = None
) -> tuple[Capture, ...]:
    """Counts the samples that the times show to be missing, before any capture or only some."""
    starts, times = [c.start for c in captures], [c.time for c in captures]
    lost = samples_lost(starts, times, samp_rate) if samp_rate else []
    if not any(lost):
        return tuple(captures)
    counted, n_lost = [], 0
    for capture, count in zip(captures, lost, strict=True):
        n_lost += count * (only_at is None or capture.start in only_at)
        counted.append(replace(capture, global_index=capture.start + capture.n_lost + n_lost))
    return tuple(counted)


def without_repeats(captures: Sequence[Capture]) -> tuple[Capture, ...]:
    """The first, and those that begin after a gap or a retune."""
    changed = (b for a, b in pairwise(captures) if (a.freq_hz, a.n_lost) != (b.freq_hz, b.n_lost))
    return (*captures[:1], *changed)
