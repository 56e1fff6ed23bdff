"""WAV and RF64, as SDR programs save them: I and Q of each antenna are two audio channels."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...maths.types import Samples
from ..notices import notice
from ..storage import Stored
from .readers import Reader
from .recording import Capture, Recording
from .samples import real_valued

_LONGEST_HEADER = 1 << 16
_FIRST_CHUNK = 12  # after "RIFF", a size and "WAVE"
_CHUNK = struct.Struct("<4sI")  # name and size
_AUXI = struct.Struct("<H30xI")  # the year, the rest of two time stamps, and the frequency


def open_wav(stored: Stored) -> Recording:
    with _opened(stored) as sound:
        n_audio, n_samples, rate = sound.channels, sound.frames, sound.samplerate
        is_cut = any(
            line.startswith("data") and "should" in line for line in sound.extra_info.split("\n")
        )
    if n_audio % 2:
        raise real_valued(stored.name, f"{n_audio} audio channel(s), not I/Q pairs")
    if is_cut:
        notice(f"{stored.name} is not as long as its header says. Using its {n_samples} samples")
    reader, capture = _Sound(stored, n_audio // 2, n_samples), Capture(freq_hz=_tuning_hz(stored))
    return Recording.of(stored, reader, samp_rate=float(rate), captures=(capture,))


def _tuning_hz(stored: Stored) -> float | None:
    """From the `auxi` chunk that SDR programs add, and libsndfile skips."""
    header, at = stored.head(_LONGEST_HEADER), _FIRST_CHUNK
    while at + _CHUNK.size + _AUXI.size <= len(header):
        name, size = _CHUNK.unpack_from(header, at)
        at += _CHUNK.size
        if name == b"data":
            break
        if name == b"auxi" and size >= _AUXI.size:
            year, freq_hz = _AUXI.unpack_from(header, at)
            # Some programs put XML there instead.
            return float(freq_hz) if freq_hz and 1900 < year < 3000 else None
        at += size + size % 2
    return None


@dataclass(frozen=True)
class _Sound:
    stored: Stored
    n_channels: int
    n_samples: int
    first: int = 0

    def chunks(self, size: int) -> Iterator[Samples]:
        with _opened(self.stored) as sound:
            sound.seek(self.first)
            for start in range(0, self.n_samples, size):
                count = min(size, self.n_samples - start)
                frames = sound.read(count, "float32")
                if len(frames) < count:
                    raise ValueError(f"{self.stored.name} was truncated while it was being read")
                yield frames.view(np.complex64).T

    def excerpt(self, start: int, stop: int) -> Reader:
        return replace(self, first=self.first + start, n_samples=stop - start)


@contextmanager
def _opened(stored: Stored) -> Iterator[Any]:
    import soundfile

    try:
        with stored.open() as file, soundfile.SoundFile(file.fileno(), closefd=False) as sound:
            yield sound
    except RuntimeError as error:
        cause = getattr(error, "error_string", error)
        raise ValueError(f"{stored.name} is not a readable WAV file ({cause})") from None
