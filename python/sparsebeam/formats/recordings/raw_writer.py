"""Writes interleaved I/Q with no header, to a file or a pipe. The other writers build on it."""

import os
from contextlib import suppress
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from ...maths import checks
from ...maths.types import Samples
from .scaler import Scaler

DATATYPES = {"cf32": "cf32_le", "ci16": "ci16_le", "ci8": "ci8", "cu8": "cu8"}  # in SigMF's words
_INTEGERS = {"ci16": "<i2", "ci8": "i1", "cu8": "u1"}
_USUAL_RATE = 1e6  # for the scaler's times, where the rate is unknown
# The first gain is set by this much: a longer look saves a step of gain, and starts a pipe later.
_FIRST_LOOK_S, _LONGEST_FIRST_LOOK = 0.25, 1 << 18
_WRITE_BACK_BYTES = 8 << 20


class RawWriter:
    """Integers are scaled, each channel by itself. Call `finish` after the last samples."""

    def __init__(
        self,
        file: BinaryIO,
        n_channels: int,
        sample_format: str = "cf32",
        samp_rate: float | None = None,
    ) -> None:
        self.sample_format = checks.one_of("sample_format", sample_format, DATATYPES)
        self.n_samples = 0
        self._file, self._n_channels = file, n_channels
        rate, component = samp_rate or _USUAL_RATE, _INTEGERS.get(sample_format)
        self._scalers = [Scaler(component, rate) for _ in range(n_channels)] if component else []
        self._first_look = min(_FIRST_LOOK_S * rate, _LONGEST_FIRST_LOOK) if component else 0
        self._held: list[Samples] = []
        self._bytes_on_their_way = 0

    @property
    def gains(self) -> list[tuple[float, float] | None]:
        """For each channel, the least and the most that it was scaled by. Empty for cf32."""
        return [scaler.gains for scaler in self._scalers]

    def write(self, samples: ArrayLike) -> None:
        """Appends samples of shape (n_channels, n)."""
        block = np.asarray(samples, np.complex64)
        if block.ndim != 2 or len(block) != self._n_channels:
            raise ValueError(f"samples must have shape ({self._n_channels}, n), not {block.shape}")
        self.n_samples += block.shape[1]
        if self.n_samples < self._first_look:
            self._held.append(block.copy())
        else:
            self._encode(np.hstack([*self._held, block]) if self._held else block)

    def finish(self) -> None:
        if self._held:
            self._encode(np.hstack(self._held))

    def _encode(self, block: Samples) -> None:
        self._held = []
        if not block.size:
            return
        if self._scalers:
            frames = np.stack([scale(x) for scale, x in zip(self._scalers, block, strict=True)], 1)
            self._put(frames.data)
        else:
            self._put(np.ascontiguousarray(block.T, "<c8").data)

    def _put(self, content: memoryview) -> None:
        self._file.write(content)
        self._file.flush()  # a decoder may be waiting
        with suppress(OSError):  # it is only advice, and a pipe takes none
            self._start_write_back()

    def _start_write_back(self) -> None:
        """Or the system would keep it all in memory, and the disk begin only at the end."""
        start, end = self._bytes_on_their_way, self._file.tell()
        if end - start >= _WRITE_BACK_BYTES and hasattr(os, "posix_fadvise"):
            os.posix_fadvise(self._file.fileno(), start, end - start, os.POSIX_FADV_DONTNEED)
            self._bytes_on_their_way = end
