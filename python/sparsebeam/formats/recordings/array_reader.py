"""Recordings saved as an array, channels by samples or samples by channels."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...maths import checks
from ...maths.types import Samples
from ..array_files import Variable, Variables, pick_variable, prefer_plain
from ..hdf5_file import Dataset
from ..npy_file import NpyArray
from ..paths import differ_only_in_numbers, natural_key
from .readers import InMemory, Reader, stack
from .recording import Capture, Recording
from .samples import SampleFile, from_components, real_valued

_RATE_NAMES = ("fs", "samprate", "samplerate", "sampleratehz", "samplingrate", "samplingfrequency")
_FREQUENCY_NAMES = ("fc", "freqhz", "centerfreq", "centerfrequency", "centrefrequency")


def open_arrays(
    path: Path, variables: Variables, n_channels: int | None, variable: str | None
) -> Recording:
    """One array of all channels, or one for each, such as rx1 and rx2."""
    arrays = [name for name, value in variables.items() if value.size > 1]
    names = [name for name in arrays if variables[name].dtype.kind == "c"] or arrays
    names = prefer_plain(path, names)
    shapes = {variables[name].shape for name in names}
    is_one_each = len(shapes) == 1 and differ_only_in_numbers(names)
    if not variable and is_one_each and max(*shapes.pop(), 0) == variables[names[0]].size:
        chosen = [variables[name] for name in sorted(names, key=natural_key)]
    else:
        chosen = [pick_variable(path, variables, names, variable)]
    return Recording(
        str(path),
        (path,),
        stack([_reader(path, array, n_channels) for array in chosen]),
        _setting(path, variables, _RATE_NAMES),
        (Capture(freq_hz=_setting(path, variables, _FREQUENCY_NAMES)),),
        is_seekable=all(a.stored.is_seekable for a in chosen if isinstance(a, NpyArray)),
        is_unsigned_8_bit=all(array.dtype == np.uint8 for array in chosen),
    )


def _reader(path: Path, array: Variable, n_channels: int | None) -> Reader:
    shape, is_complex = array.shape, array.dtype.kind == "c"
    if not is_complex:
        if len(shape) != 3 or shape[-1] != 2:
            raise real_valued(str(path), array.dtype)
        shape = shape[:-1]  # I and Q along the last axis
    if len(shape) not in (1, 2) or 0 in shape:
        raise ValueError(f"{path} must hold channels by samples or the reverse, not shape {shape}")
    axis = _channel_axis(path, shape, n_channels) if len(shape) == 2 else None
    count, length = (1, shape[0]) if axis is None else (shape[axis], shape[1 - axis])

    if isinstance(array, Dataset):
        return _Slices(array, axis, count, length)
    if isinstance(array, NpyArray) and (is_complex or not array.is_fortran):
        kind = array.dtype
        component = np.dtype(f"{kind.str[0]}f{kind.itemsize // 2}") if is_complex else kind
        file = SampleFile(array.stored, component, count, length, array.offset)
        return file.as_planar() if axis == array.is_fortran else file
    return InMemory(_as_rows(array[...], axis))


@dataclass(frozen=True)
class _Slices:
    dataset: Dataset
    channel_axis: int | None
    n_channels: int
    n_samples: int
    first: int = 0

    def chunks(self, size: int) -> Iterator[Samples]:
        end = self.first + self.n_samples
        step = size * -(-self.dataset.longest_chunk // size)
        for start in range(self.first, end, step):
            span = slice(start, min(start + step, end))
            index = (slice(None), span) if self.channel_axis == 0 else (span,)
            values = self.dataset.as_stored(index)
            yield from InMemory(_as_rows(values, self.channel_axis)).chunks(size)

    def excerpt(self, start: int, stop: int) -> Reader:
        return replace(self, first=self.first + start, n_samples=stop - start)


def _as_rows(values: np.ndarray, channel_axis: int | None) -> Samples:
    if values.dtype.kind != "c":
        values = from_components(values)[..., 0]
    return values.T if channel_axis == 1 else np.atleast_2d(values)


def _channel_axis(path: Path, shape: tuple[int, ...], n_channels: int | None) -> int:
    if shape[0] == shape[1] > 1:
        raise ValueError(f"{path} is square, {shape}: either axis could be the channels")
    axis = shape.index(n_channels if n_channels in shape and 1 not in shape else min(shape))
    checks.antenna_count(f"the number of channels in {path}", shape[axis])
    return axis


def _setting(path: Path, variables: Variables, names: tuple[str, ...]) -> float | None:
    """None too if variables of these names disagree."""
    values = {
        checks.positive(f"{name} in {path}", number)
        for name, value in variables.items()
        if re.split("[/.]", name)[-1].lower().replace("_", "") in names
        if value.size == 1 and (number := value[...].item())
    }
    return values.pop() if len(values) == 1 else None
