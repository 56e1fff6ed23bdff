"""MIT Haystack's Digital RF, through its own library.

Each channel is a folder, and may have several subchannels. A sample's index is its Unix time
multiplied by the rate, so the channels are in step wherever they all have samples.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...maths.types import BoolArray, Samples
from ..notices import notice
from ..paths import natural_key
from .readers import InMemory, Reader, chain, stack
from .recording import Capture, Recording, without_repeats
from .samples import from_components, real_valued
from .times import iso_time

_PROPERTIES = "drf_properties.h5"
_READ_SAMPLES = 1 << 16  # each read looks for its files anew, so small ones are slow

Span = tuple[int, int]  # of sample indices


def channel_folders(path: Path) -> list[Path]:
    """Those that path stands for: a channel, its properties file, or the folder above them."""
    folder = path.parent if path.name == _PROPERTIES else path
    if (folder / _PROPERTIES).is_file():
        return [folder]
    return sorted((file.parent for file in folder.glob(f"*/{_PROPERTIES}")), key=natural_key)


def open_digital_rf(folders: Sequence[Path]) -> Recording:
    name = str(folders[0]) if len(folders) == 1 else f"{folders[0]} to {folders[-1]}"
    channels = [_Channel.at(folder) for folder in folders]
    if len({channel.rate for channel in channels}) > 1:
        raise ValueError(f"the channels {name} have different sample rates: list those of one rate")
    own_spans = [channel.spans() for channel in channels]
    if not (spans := reduce(_common, own_spans)):
        raise ValueError(f"the channels {name} have no samples from the same moment")
    if any(own != spans for own in own_spans):
        notice(f"the channels {name} cover different times: using those that all of them cover")

    tunings = [channel.tunings() for channel in channels]
    retunes = sorted({index for tuning in tunings for index, _ in tuning})
    captures, count, rate = [], 0, channels[0].rate
    for start, stop in spans:
        for index in (start, *(index for index in retunes if start < index < stop)):
            freq_hz = _frequency(tunings, index, name, must_agree=index == spans[0][0])
            captures.append(Capture(count + index - start, freq_hz, iso_time(index / rate), index))
        count += stop - start
    return Recording(
        name,
        tuple(folder / _PROPERTIES for folder in folders),
        chain([stack([channel.excerpt(*span) for channel in channels]) for span in spans]),
        float(rate),
        without_repeats(captures),
    )


@dataclass(frozen=True)
class _Channel:
    """A Reader. As opened, its sample 0 is at the Unix epoch."""

    folder: Path
    rate: Fraction
    n_channels: int
    is_padded: bool  # a continuous channel fills each file out, with NaN or the lowest integer
    first: int = 0
    n_samples: int = 0

    @classmethod
    def at(cls, folder: Path) -> "_Channel":
        folder = folder.resolve()
        with _opened(folder) as archive:
            stated = archive.get_properties(folder.name)
            rate = Fraction(
                *(int(stated[f"sample_rate_{k}"]) for k in ("numerator", "denominator"))
            )
            is_complex, count = stated["is_complex"], int(stated["num_subchannels"])
            channel = cls(folder, rate, count, bool(stated["is_continuous"]))
        if not is_complex:
            raise real_valued(str(folder), "a real Digital RF channel")
        return channel

    def excerpt(self, start: int, stop: int) -> Reader:
        return replace(self, first=self.first + start, n_samples=stop - start)

    def chunks(self, size: int) -> Iterator[Samples]:
        end, step = self.first + self.n_samples, size * -(-_READ_SAMPLES // size)
        with _opened(self.folder) as archive:
            for start in range(self.first, end, step):
                values = self._components(archive, start, min(start + step, end))
                samples = from_components(values)
                if self.is_padded:
                    samples = np.where(_is_padding(values)[:, None], np.complex64(0), samples)
                yield from InMemory(samples.T).chunks(size)

    def spans(self) -> list[Span]:
        """The stretches that hold samples."""
        with _opened(self.folder) as archive:
            first, last = archive.get_bounds(self.folder.name)
            if first is None:
                return []
            blocks = archive.get_continuous_blocks(first, last, self.folder.name)
            spans = [(int(start), int(start) + int(count)) for start, count in blocks.items()]
            if self.is_padded:
                spans = [self._without_padding(archive, *span) for span in spans]
        return [(start, stop) for start, stop in spans if start < stop]

    def tunings(self) -> list[tuple[int, float]]:
        """(index, frequency), from the metadata that gr-digital_rf writes.

        Not through the library, which deletes any metadata file that it cannot open.
        """
        import h5py

        found = []
        for path in (self.folder / "metadata").glob("*/*@*.h5"):
            try:
                with h5py.File(path, "r") as file:
                    for index, entry in file.items():
                        stated = np.ravel(entry.get("center_frequencies", ()))[:1]
                        found += [(int(index), float(hz)) for hz in stated if 0 < hz < np.inf]
            except (OSError, RuntimeError, AttributeError, TypeError, ValueError):
                notice(f"{path} is damaged, so a change of frequency may be missed")
        return sorted(found)

    def _without_padding(self, archive: Any, start: int, stop: int) -> Span:
        while start < stop:
            padding = _is_padding(
                self._components(archive, start, min(start + _READ_SAMPLES, stop))
            )
            start += len(padding) if padding.all() else int(padding.argmin())
            if not padding.all():
                break
        while start < stop:
            padding = _is_padding(self._components(archive, max(start, stop - _READ_SAMPLES), stop))
            stop -= len(padding) if padding.all() else int(padding[::-1].argmin())
            if not padding.all():
                break
        return start, stop

    def _components(self, archive: Any, start: int, stop: int) -> NDArray[Any]:
        """(samples, 2 × subchannels), with I and Q in turn."""
        blocks = list(archive.read(start, stop - 1, self.folder.name).values())
        if len(blocks) != 1 or len(blocks[0]) != stop - start:
            raise OSError("samples that were there on opening are gone")
        values = blocks[0]
        pair = (values["r"], values["i"]) if values.dtype.names else (values.real, values.imag)
        return np.stack(pair, axis=-1).reshape(stop - start, -1)


def _is_padding(components: NDArray[Any]) -> BoolArray:
    if components.dtype.kind == "f":
        return np.isnan(components).all(axis=1)
    return (components == np.iinfo(components.dtype).min).all(axis=1)


def _common(ours: list[Span], theirs: list[Span]) -> list[Span]:
    common, i, j = [], 0, 0
    while i < len(ours) and j < len(theirs):
        start, stop = max(ours[i][0], theirs[j][0]), min(ours[i][1], theirs[j][1])
        if start < stop:
            common.append((start, stop))
        i, j = i + (ours[i][1] == stop), j + (theirs[j][1] == stop)
    return common


def _frequency(
    tunings: list[list[tuple[int, float]]], index: int, name: str, must_agree: bool
) -> float | None:
    """The first tuned channel's. Later on, the others may follow a retune a few samples late."""
    values = [t[max(0, bisect_right(t, (index, np.inf)) - 1)][1] for t in tunings if t]
    if must_agree and not np.allclose(values, values[:1], rtol=1e-6):
        raise ValueError(f"the channels {name} have different frequencies: list those of one")
    return values[0] if values else None


@contextmanager
def _opened(folder: Path) -> Iterator[Any]:
    try:
        from digital_rf import DigitalRFReader
    except ImportError:
        raise ValueError(f"{folder} is Digital RF, which needs: pip install digital_rf") from None
    try:
        archive = DigitalRFReader(str(folder.parent))
        try:
            yield archive
        finally:
            archive.close()
    except (OSError, RuntimeError, KeyError, IndexError, TypeError, ValueError) as error:
        raise ValueError(f"{folder} is damaged or is not readable Digital RF ({error})") from None
