"""M channels of samples on disk, whatever their format."""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...maths import checks
from ...maths.types import Samples
from .samples import SampleFile

_CHUNK_SAMPLES = 1 << 18  # over all channels: 2 MiB
_SAME_SETTING = 1e-6  # radios report a rate or a frequency a little off the one asked for


@dataclass(frozen=True)
class Capture:
    """A stretch recorded without a break, from sample `start` to the next capture."""

    start: int = 0
    freq_hz: float | None = None
    time: str | None = None  # ISO 8601


@dataclass(frozen=True)
class Recording:
    name: str
    files: tuple[Path, ...]
    n_channels: int
    n_samples: int  # in each channel
    readers: tuple[Callable[[int], Iterator[Samples]], ...]  # each gives some of the channels
    samp_rate: float | None = None
    captures: tuple[Capture, ...] = (Capture(),)

    def __post_init__(self) -> None:
        checks.antenna_count(f"the number of channels in {self.name}", self.n_channels)
        if not self.n_samples:
            raise ValueError(f"{self.name} holds no samples")

    @classmethod
    def of(cls, *parts: SampleFile) -> "Recording":
        """Parts of one file, of one length."""
        stored, n_channels = parts[0].stored, sum(part.n_channels for part in parts)
        readers = tuple(part.chunks for part in parts)
        return cls(stored.name, (stored.path,), n_channels, parts[0].n_samples, readers)

    @property
    def freq_hz(self) -> float | None:
        """The frequency at the start, if the metadata has it."""
        return self.captures[0].freq_hz

    def chunks(self, size: int | None = None) -> Generator[Samples, None, None]:
        """Arrays of shape (M, size), in constant memory. The last may be shorter.

        Raises ValueError after the last one if the data fails its checksum.
        """
        if size is None:
            size = _CHUNK_SAMPLES // self.n_channels
        size = checks.whole_number("size", size, 1)
        # strict also runs every reader to its end, where it verifies its checksum.
        for parts in zip(*(reader(size) for reader in self.readers), strict=True):
            yield parts[0] if len(parts) == 1 else np.concatenate(parts)

    def read(self) -> Samples:
        """Everything at once, shape (M, n_samples)."""
        return np.concatenate(list(self.chunks()), axis=1)


def side_by_side(parts: Sequence[Recording]) -> Recording:
    """One recording with the channels of all parts, which must match in length and tuning."""
    first = parts[0]
    if len(parts) == 1:
        return first
    for part in parts:
        if part.n_samples != first.n_samples:
            raise ValueError(
                f"the channels have unequal lengths: {first.name} has {first.n_samples} samples, "
                f"but {part.name} has {part.n_samples}"
            )
    rated = next((part for part in parts if part.samp_rate), first)
    tuned = next((part for part in parts if part.freq_hz), first)
    for part in parts:
        if _differ(part.samp_rate, rated.samp_rate):
            raise ValueError(f"{rated.name} and {part.name} have different sample rates")
        for start in {capture.start for capture in part.captures + tuned.captures}:
            if _differ(_freq_at(part, start), _freq_at(tuned, start)):
                raise ValueError(f"{tuned.name} and {part.name} have different frequencies")
    return Recording(
        f"{first.name} to {parts[-1].name}",
        tuple(file for part in parts for file in part.files),
        sum(part.n_channels for part in parts),
        first.n_samples,
        tuple(reader for part in parts for reader in part.readers),
        rated.samp_rate,
        tuned.captures,
    )


def _freq_at(recording: Recording, sample: int) -> float | None:
    return [capture for capture in recording.captures if capture.start <= sample][-1].freq_hz


def _differ(a: float | None, b: float | None) -> bool:
    return a is not None and b is not None and not math.isclose(a, b, rel_tol=_SAME_SETTING)
