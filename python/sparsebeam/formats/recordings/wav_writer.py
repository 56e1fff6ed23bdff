"""Writes 16-bit I/Q WAV, as SDR programs play it: I and Q of each channel are two audio channels.

libsndfile can neither write WAV to a pipe nor add the `auxi` chunk, which holds the frequency.
"""

import fcntl
import os
import struct
from typing import BinaryIO

from .raw_writer import RawWriter
from .recording import Capture

_UNKNOWN = 0xFFFFFFFF  # as a size: see the ds64 chunk, or else read to the end
_PCM, _BITS = 1, 16
_DS64 = struct.Struct("<QQQI")  # the sizes of file and data, the frames, and an empty table
_AUXI = struct.Struct("<8H8HII28x")  # the times of start and stop, the frequency and the rate
_NO_TIME = (1970, 1, 4, 1, 0, 0, 0, 0)  # year, month, weekday, day...: readers look for a date


class WavWriter(RawWriter):
    """Past 4 GiB the file becomes RF64. On a pipe the header leaves the length open."""

    def __init__(self, file: BinaryIO, n_channels: int, samp_rate: float, first: Capture) -> None:
        super().__init__(file, n_channels, "ci16", samp_rate)
        self._rate, self._frame_bytes = round(samp_rate), 2 * n_channels * _BITS // 8
        if not 1 <= self._rate <= _UNKNOWN:
            raise ValueError(f"WAV cannot hold a sample rate of {samp_rate:g}: write SigMF")
        self._freq_hz = round(first.freq_hz or 0)
        is_appended = fcntl.fcntl(file, fcntl.F_GETFL) & os.O_APPEND
        self._origin = file.tell() if file.seekable() and not is_appended else None
        file.write(self._header(None))

    def finish(self) -> None:
        super().finish()
        self._file.flush()
        if self._origin is not None:
            os.pwrite(self._file.fileno(), self._header(self.n_samples), self._origin)

    def _header(self, n_frames: int | None) -> bytes:
        """Always of one length. `fmt ` comes first where it may, since some players assume so."""
        rate, size = self._rate, self._frame_bytes
        layout = (_PCM, 2 * self._n_channels, rate, min(rate * size, _UNKNOWN), size, _BITS)
        about = _chunk(b"fmt ", struct.pack("<HHIIHH", *layout))
        if 0 < self._freq_hz <= _UNKNOWN:
            about += _chunk(b"auxi", _AUXI.pack(*_NO_TIME, *_NO_TIME, self._freq_hz, rate))
        spare = _chunk(b"JUNK", bytes(_DS64.size))
        data_size = (n_frames or 0) * size
        file_size = len(b"WAVE" + about + spare + _start(b"data", 0)) + data_size
        if n_frames is None:
            return _start(b"RIFF", _UNKNOWN) + b"WAVE" + about + spare + _start(b"data", _UNKNOWN)
        if file_size < _UNKNOWN:
            return _start(b"RIFF", file_size) + b"WAVE" + about + spare + _start(b"data", data_size)
        sizes = _chunk(b"ds64", _DS64.pack(file_size, data_size, n_frames, 0))
        return _start(b"RF64", _UNKNOWN) + b"WAVE" + sizes + about + _start(b"data", _UNKNOWN)


def _start(name: bytes, size: int) -> bytes:
    return struct.pack("<4sI", name, size)


def _chunk(name: bytes, content: bytes) -> bytes:
    return _start(name, len(content)) + content
