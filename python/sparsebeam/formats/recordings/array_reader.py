"""Recordings saved as an array, channels by samples or samples by channels."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...maths import checks
from ...maths.types import Samples
from ..array_files import npy_layout, pick_variable, read_mat
from .recording import Capture, Recording
from .samples import SampleFile, real_valued
from .storage import plain_file

_RATE_NAMES = ("fs", "samp_rate", "sample_rate", "samplerate")
_FREQUENCY_NAMES = ("fc", "freq_hz", "center_freq", "center_frequency", "centerfrequency")


def open_npy(path: Path, n_channels: int | None) -> Recording:
    stored, layout = plain_file(path), npy_layout(path)
    shape, component = layout.shape, layout.dtype
    if component.kind == "c":
        component = np.dtype(f"{component.str[0]}f{component.itemsize // 2}")
    elif len(shape) == 3 and shape[-1] == 2 and not layout.is_fortran:
        shape = shape[:-1]  # I and Q along the last axis
    else:
        raise real_valued(str(path), component)
    shape = _as_matrix(path, shape[::-1] if layout.is_fortran else shape)
    if _channel_axis(path, shape, n_channels) == 1:
        return Recording.of(SampleFile(stored, component, shape[1], shape[0], layout.offset))
    row_bytes = 2 * component.itemsize * shape[1]
    offsets = (layout.offset + row * row_bytes for row in range(shape[0]))
    return Recording.of(*(SampleFile(stored, component, 1, shape[1], at) for at in offsets))


def open_mat(path: Path, n_channels: int | None, variable: str | None) -> Recording:
    """Loaded whole: MATLAB compresses a variable as one piece, with all of I before any Q."""
    variables = read_mat(path)
    arrays = [name for name, value in variables.items() if value.size > 1]
    complex_arrays = [name for name in arrays if variables[name].dtype.kind == "c"]
    samples = pick_variable(path, variables, complex_arrays or arrays, variable)
    if samples.dtype.kind != "c":
        raise real_valued(str(path), samples.dtype)
    samples = samples.reshape(_as_matrix(path, samples.shape))
    if _channel_axis(path, samples.shape, n_channels) == 1:
        samples = samples.T

    def chunks(size: int) -> Iterator[Samples]:
        for start in range(0, samples.shape[1], size):
            yield samples[:, start : start + size].astype(np.complex64)

    return Recording(
        str(path),
        (path,),
        n_channels=samples.shape[0],
        n_samples=samples.shape[1],
        readers=(chunks,),
        samp_rate=_setting(path, variables, _RATE_NAMES),
        captures=(Capture(freq_hz=_setting(path, variables, _FREQUENCY_NAMES)),),
    )


def _as_matrix(path: Path, shape: tuple[int, ...]) -> tuple[int, ...]:
    if len(shape) not in (1, 2) or 0 in shape:
        raise ValueError(f"{path} must hold channels by samples or the reverse, not shape {shape}")
    return shape if len(shape) == 2 else (1, *shape)


def _channel_axis(path: Path, shape: tuple[int, ...], n_channels: int | None) -> int:
    if shape[0] == shape[1] > 1:
        raise ValueError(f"{path} is square, {shape}: either axis could be the channels")
    axis = shape.index(n_channels if n_channels in shape and 1 not in shape else min(shape))
    checks.antenna_count(f"the number of channels in {path}", shape[axis])
    return axis


def _setting(
    path: Path, variables: dict[str, NDArray[Any]], names: tuple[str, ...]
) -> float | None:
    for name, value in variables.items():
        if name.lower() in names and value.size == 1 and value.item():
            return checks.positive(f"{name} in {path}", value.item())
    return None
