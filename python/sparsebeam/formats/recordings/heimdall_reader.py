"""Frames from Heimdall, the firmware of the KrakenSDR and the KerberosSDR: one a file, or many.

A frame is a header of 1024 bytes, then all of one channel, then all of the next.
"""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timezone

import numpy as np

from ...maths import checks
from ..notices import notice
from ..storage import Stored
from .readers import chain
from .recording import Capture, Recording, without_repeats
from .samples import SampleFile

# The fields that we use, where iq_header.h in heimdall_daq_fw puts them.
_HEADER = struct.Struct("<II20xI8xQ8xQI4xQ4xI12xII128xII4xI772x")
_SYNC_WORD = 0x2BF7B95A
_DATA_FRAME = 0
_COMPONENTS: dict[int, np.dtype] = {8: np.dtype("u1"), 32: np.dtype("<f4")}  # by bits
_YEAR_2000_S, _YEAR_3000_S = 9.5e8, 3.3e10


@dataclass(frozen=True)
class _Frame:
    samples: SampleFile
    is_from_antennas: bool  # and not from the noise source, or a dummy
    is_in_sync: bool
    freq_hz: int
    samp_rate: int
    end_ms: int  # Unix time
    number: int
    overdriven: int  # a bit for each channel whose converter reached full scale


def open_heimdall(files: Sequence[Stored]) -> Recording:
    """The data frames, in the order given. Those left out or lost become gaps."""
    name = files[0].name if len(files) == 1 else f"{files[0].name} to {files[-1].name}"
    every = [frame for stored in files for frame in _frames(stored)]
    data = [frame for frame in every if frame.is_from_antennas]
    if not data:
        raise ValueError(f"{name} holds no data frames from Heimdall, only calibration or dummies")
    frames = [frame for frame in data if frame.is_in_sync]
    if not frames:
        frames = data
        notice(f"Heimdall had not aligned the channels in {name}, so they need a calibration")
    if len(frames) < len(every):
        notice(
            f"left out {len(every) - len(frames)} of the {len(every)} frames in {name}, which "
            "Heimdall took while it calibrated"
        )
    if len({(frame.samples.n_channels, frame.samp_rate) for frame in frames}) > 1:
        raise ValueError(f"the frames in {name} differ in their channels or their sample rate")
    _report_clipping(frames, name)

    captures, start = [], 0
    for frame in frames:
        length = frame.samples.n_samples
        captures.append(Capture(start, frame.freq_hz or None, _time(frame), frame.number * length))
        start += length
    return Recording(
        name,
        tuple(stored.path for stored in files),
        chain([frame.samples.as_planar() for frame in frames]),
        float(frames[0].samp_rate) or None,
        without_repeats(captures),
        has_host_time=True,
        is_unsigned_8_bit=all(frame.samples.is_unsigned_8_bit for frame in frames),
    )


def _report_clipping(frames: Sequence[_Frame], name: str) -> None:
    """Heimdall filters the samples before it saves them, so only its flags can show this."""
    counts = [
        f"channel {m} in {count}"
        for m in range(frames[0].samples.n_channels)
        if (count := sum(frame.overdriven >> m & 1 for frame in frames))
    ]
    if counts:
        notice(
            f"clipping in {name}: Heimdall flagged overdrive on {', '.join(counts)} of the "
            f"{len(frames)} frames. That makes nulls shallow and adds false sources: lower the gain"
        )


def _frames(stored: Stored) -> Iterator[_Frame]:
    offset = 0
    with stored.open() as file:
        while offset + _HEADER.size <= stored.size:
            file.seek(offset)
            sync, kind, n_channels, freq_hz, rate, length, end_ms, number, bits, *flags = (
                _HEADER.unpack(file.read(_HEADER.size))
            )
            if sync != _SYNC_WORD or (length and bits not in _COMPONENTS):
                raise ValueError(f"{stored.name} has no sound Heimdall header at byte {offset}")
            checks.antenna_count(f"the number of channels in {stored.name}", n_channels)
            offset += _HEADER.size
            samples = SampleFile(
                stored, _COMPONENTS[bits if length else 8], n_channels, length, offset
            )
            offset += length * samples.frame_bytes
            if offset > stored.size:
                break
            overdriven, delays_agree, phases_agree, noise_is_on = flags
            is_from_antennas = kind == _DATA_FRAME and length > 0 and not noise_is_on
            is_in_sync = bool(delays_agree and phases_agree)
            yield _Frame(
                samples, is_from_antennas, is_in_sync, freq_hz, rate, end_ms, number, overdriven
            )
    if offset != stored.size:
        notice(f"{stored.name} is truncated: left out its last frame")


def _time(frame: _Frame) -> str | None:
    start_s = frame.end_ms / 1000 - frame.samples.n_samples / (frame.samp_rate or np.inf)
    if not _YEAR_2000_S < start_s < _YEAR_3000_S:
        return None
    return datetime.fromtimestamp(start_s, timezone.utc).isoformat(timespec="milliseconds")
