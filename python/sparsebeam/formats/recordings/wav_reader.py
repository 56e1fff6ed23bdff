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
from .riff import Riff, read_riff
from .samples import INT24, SampleFile, real_valued
from .times import unix_seconds

_FORMAT = struct.Struct("<HHI4xH")  # the encoding, channels, rate and bytes in a frame
_INTEGERS, _FLOATS, _EXTENSIBLE = 1, 3, 0xFFFE
_COMPONENTS: dict[tuple[int, float], Any] = {  # by encoding and bytes
    **{(_INTEGERS, n): kind for n, kind in enumerate(("u1", "<i2", INT24, "<i4"), 1)},
    **{(_FLOATS, n): f"<f{n}" for n in (4, 8)},
}
_AUXI = struct.Struct("<HH2x5H16xI")  # the start from year to millisecond, and the frequency
_FASTEST_AUDIO = 96_000


def open_wav(stored: Stored) -> Recording:
    riff = read_riff(stored)
    reader, rate, remarks = (riff and _uncompressed(stored, riff)) or _decoded(stored)
    if reader.n_channels > 1 and rate <= _FASTEST_AUDIO:
        remarks.append(
            f"has {2 * reader.n_channels} channels at an audio rate, which were read as I and Q "
            f"of {reader.n_channels} antennas. If they are microphones, the result means nothing"
        )
    recording = Recording.of(
        stored,
        reader,
        samp_rate=float(rate) or None,
        captures=(_capture(riff.chunks.get(b"auxi", b"") if riff else b""),),
        has_host_time=True,
        is_unsigned_8_bit=isinstance(reader, SampleFile) and reader.is_unsigned_8_bit,
    )
    if remarks:
        notice(f"{stored.name} {'. It '.join(remarks)}")
    return recording


def _uncompressed(stored: Stored, riff: Riff) -> tuple[Reader, int, list[str]] | None:
    """The samples, their rate and what to tell the user. None for any other encoding."""
    stated = riff.chunks.get(b"fmt ", b"")
    if len(stated) < _FORMAT.size:
        return None
    encoding, n_audio, rate, frame_bytes = _FORMAT.unpack_from(stated)
    if encoding == _EXTENSIBLE:
        encoding = int.from_bytes(stated[24:26], "little")
    component = _COMPONENTS.get((encoding, frame_bytes / n_audio)) if n_audio else None
    if component is None:
        return None
    n_samples, remarks = riff.n_bytes // frame_bytes, []
    if riff.n_bytes < riff.stated_bytes:
        remarks.append(_is_cut(n_samples))
    elif riff.n_bytes > riff.stated_bytes:
        cause = "it is over 4 GiB" if riff.n_bytes >> 32 else "the recorder did not finish it"
        remarks.append(f"is longer than its header says: {cause}. Using all {n_samples} samples")
    count = _n_antennas(stored, n_audio)
    return SampleFile(stored, np.dtype(component), count, n_samples, riff.offset), rate, remarks


def _decoded(stored: Stored) -> tuple[Reader, int, list[str]]:
    """The same, for all else that libsndfile reads, such as Wave64 and FLAC."""
    with _opened(stored) as sound:
        reader = _Sound(stored, _n_antennas(stored, sound.channels), sound.frames)
        lines = sound.extra_info.split("\n")
        is_cut = any(line.startswith("data") and "should" in line for line in lines)
        return reader, sound.samplerate, [_is_cut(sound.frames)] * is_cut


def _is_cut(n_samples: int) -> str:
    return f"is not as long as its header says. Using its {n_samples} samples"


def _n_antennas(stored: Stored, n_audio: int) -> int:
    if n_audio % 2:
        raise real_valued(stored.name, f"{n_audio} audio channel(s), not I/Q pairs")
    return n_audio // 2


def _capture(auxi: bytes) -> Capture:
    """From the chunk that SDR programs add. It does not say what zone its time is in."""
    if len(auxi) < _AUXI.size:
        return Capture()
    year, *moment, freq_hz = _AUXI.unpack_from(auxi)
    if not 1900 < year < 3000:  # some programs put XML there instead
        return Capture()
    time = "{}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}".format(year, *moment)
    return Capture(0, float(freq_hz) or None, time if unix_seconds(time) else None)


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
