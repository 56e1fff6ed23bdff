"""Interleaved I/Q on disk, decoded a chunk at a time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...maths.types import Samples
from ..storage import Stored
from .readers import Reader, stack

INT24 = np.dtype("V3")  # little-endian, as WAV packs it

_FORMAT = re.compile(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(_le|_be)?")
# What UHD, SoapySDR and GNU Radio call the same formats.
ALIASES = {
    "fc32": "cf32",
    "cfile": "cf32",
    "fc64": "cf64",
    "sc16": "ci16",
    "cs16": "ci16",
    "sc8": "ci8",
    "cs8": "ci8",
}


def is_sample_format(text: str) -> bool:
    return text in ALIASES or _FORMAT.fullmatch(text) is not None


def component_type(sample_format: object, name: str) -> np.dtype:
    """The type of I and of Q, for a SigMF datatype such as ci16_le."""
    text = str(sample_format).strip().lower()
    match = _FORMAT.fullmatch(ALIASES.get(text, text))
    if not match:
        raise ValueError(
            f"{name}: the sample format must be cf32, cf64, ci32, ci16, ci8, cu32, cu16 or cu8, "
            f"with _le or _be if needed, not {sample_format!r}"
        )
    if match[1] == "r":
        raise real_valued(name, text)
    order = ">" if match[3] == "_be" else "<"
    return np.dtype(f"{order}{match[2][0]}{int(match[2][1:]) // 8}")


def real_valued(name: str, kind: object) -> ValueError:
    return ValueError(
        f"{name} holds real-valued samples ({kind}), but beamforming needs complex baseband I/Q"
    )


@dataclass(frozen=True)
class SampleFile:
    """A Reader of n_samples frames, each one I/Q pair a channel, from offset bytes into a file."""

    stored: Stored
    component: np.dtype
    n_channels: int
    n_samples: int
    offset: int = 0

    @classmethod
    def filling(
        cls,
        stored: Stored,
        component: np.dtype,
        n_channels: int,
        other_bytes: int = 0,
        may_be_cut: bool = False,
    ) -> "SampleFile":
        """As many frames as the file holds, besides its headers and trailer."""
        frame = 2 * component.itemsize * n_channels
        n_samples, spare = divmod(max(0, stored.size - other_bytes), frame)
        if spare and not may_be_cut:
            raise ValueError(
                f"{stored.name} is truncated or has another format: it ends {spare} bytes into a "
                f"{frame}-byte sample of {n_channels} channel(s)"
            )
        return cls(stored, component, n_channels, n_samples)

    @property
    def frame_bytes(self) -> int:
        return 2 * self.component.itemsize * self.n_channels

    @property
    def is_unsigned_8_bit(self) -> bool:
        return self.component == np.uint8

    def excerpt(self, start: int, stop: int) -> "SampleFile":
        return replace(self, n_samples=stop - start, offset=self.offset + start * self.frame_bytes)

    def as_planar(self) -> Reader:
        """The same bytes, holding all of one channel and then all of the next."""
        joined, length = replace(self, n_channels=1), self.n_samples
        return stack([joined.excerpt(m * length, (m + 1) * length) for m in range(self.n_channels)])

    def chunks(self, size: int) -> Iterator[Samples]:
        with self.stored.open() as file:
            file.seek(self.offset)
            for start in range(0, self.n_samples, size):
                n_bytes = min(size, self.n_samples - start) * self.frame_bytes
                content = file.read(n_bytes)
                if len(content) < n_bytes:
                    raise ValueError(f"{self.stored.name} was truncated while it was being read")
                values = np.frombuffer(content, self.component)
                yield from_components(values).reshape(-1, self.n_channels).T


def from_components(values: NDArray[Any]) -> Samples:
    """I and Q alternate along the last axis. Integers are scaled to ±1, as in `sigmf`."""
    if values.dtype == INT24:
        wide = np.zeros((*values.shape, 4), np.uint8)
        wide[..., 1:] = values.view(np.uint8).reshape(*values.shape, 3)
        values = wide.view("<i4")[..., 0]
    with np.errstate(over="ignore", invalid="ignore"):
        floats = np.ascontiguousarray(values, np.float32)
    if values.dtype.kind in "iu":
        floats *= np.float32(2.0 ** (1 - 8 * values.itemsize))
    if values.dtype.kind == "u":
        floats -= 1
    return floats.view(np.complex64)
