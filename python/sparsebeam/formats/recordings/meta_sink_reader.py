"""What GNU Radio's File Meta Sink writes: stretches of samples, each with a header.

The headers are serialised PMT dicts, among the samples or in a .hdr file beside them. The few
entries that matter are found by their keys, so this needs no GNU Radio.
"""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import IO, Any

from ...maths import checks
from ..notices import notice
from ..storage import Stored
from .readers import chain
from .recording import Capture, Recording, without_repeats
from .samples import SampleFile, component_type
from .times import iso_time

_FIXED_BYTES = 149  # then come the extra entries, which hold the latest tag of each key
_MOST_HEADER_BYTES = 1 << 26
_TYPES = {0: "i8", 1: "i16", 2: "i32", 3: "i32", 5: "f32", 6: "f64"}  # by gr_file_types
_NUMBER_FORMATS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}  # by PMT's serial tags
_TRUE, _TUPLE = 0x00, 0x0C
_YEAR_2000_S, _YEAR_3000_S = 9.5e8, 3.3e10


@dataclass(frozen=True)
class _Stretch:
    samples: SampleFile
    samp_rate: float
    freq_hz: float | None
    time: tuple[int, float]  # whole seconds and their fraction


def open_meta_sink(data: Stored, headers: Stored, sample_format: str | None) -> Recording:
    """A vector's elements are channels. headers is data itself, unless they are detached."""
    every = list(_stretches(data, headers, sample_format))
    stretches = [stretch for stretch in every if stretch.samples.n_samples]
    if not stretches:
        raise ValueError(f"{data.name} holds no samples")
    if len({(stretch.samp_rate, stretch.samples.n_channels) for stretch in stretches}) > 1:
        raise ValueError(f"the sample rate or the item size changes within {data.name}")
    if rate := _rate_by_the_clock(every):
        notice(
            f"{data.name} states {stretches[0].samp_rate:g} S/s, but its time stamps advance at "
            f"{rate:g}, as the File Meta Sink's relative rate makes them. Using {rate:g}"
        )
        stretches = [replace(stretch, samp_rate=rate) for stretch in stretches]
    return Recording(
        data.name,
        (data.path, headers.path),
        chain([stretch.samples for stretch in stretches]),
        stretches[0].samp_rate,
        without_repeats(list(_captures(stretches))),
    )


def _stretches(data: Stored, headers: Stored, sample_format: str | None) -> Iterator[_Stretch]:
    is_inline, header_at, data_at = headers is data, 0, 0
    with headers.open() as file:
        while header_at + _FIXED_BYTES <= headers.size:
            header = _read_header(file, header_at)
            if header is None:
                raise ValueError(f"{headers.name} has no File Meta Sink header at byte {header_at}")
            header_at += len(header)
            if is_inline:
                data_at = header_at
            n_bytes, left = _entry(header, "bytes") or 0, max(0, data.size - data_at)
            # A sink that is never closed leaves 0 in its last header.
            is_open = not n_bytes and _read_header(file, header_at) is None
            n_bytes = left if is_open else min(n_bytes, left)
            yield _stretch(header, data, data_at, n_bytes, sample_format)
            data_at += n_bytes
            if is_inline:
                header_at = data_at


def _read_header(file: IO[bytes], offset: int) -> bytes | None:
    file.seek(offset)
    header = file.read(_FIXED_BYTES)
    length = _entry(header, "strt")
    if not (isinstance(length, int) and _FIXED_BYTES <= length <= _MOST_HEADER_BYTES):
        return None
    return header + file.read(length - _FIXED_BYTES)


def _stretch(
    header: bytes, data: Stored, offset: int, n_bytes: int, sample_format: str | None
) -> _Stretch:
    stated = ("c" if _entry(header, "cplx") else "r") + _TYPES.get(_entry(header, "type"), "?")
    component = component_type(sample_format or stated, data.name)
    item_bytes = checks.whole_number(f"{data.name}: the item size", _entry(header, "size"), 1)
    n_channels = checks.antenna_count(
        f"the number of channels in {data.name}", item_bytes / (2 * component.itemsize)
    )
    freq_hz, time = _entry(header, "rx_freq"), _entry(header, "rx_time")
    if not (isinstance(time, tuple) and all(t is not None and abs(t) < 2**64 for t in time)):
        raise ValueError(f"{data.name} has a header with no sound rx_time")
    return _Stretch(
        SampleFile(data, component, n_channels, n_bytes // item_bytes, offset),
        checks.number(f"{data.name}: rx_rate", _entry(header, "rx_rate"), 1e-6, 1e12),
        checks.positive(f"{data.name}: rx_freq", freq_hz) if freq_hz else None,
        time,
    )


def _rate_by_the_clock(stretches: list[_Stretch]) -> float | None:
    """The true rate, if it is not the stated one.

    The sink applies its relative_rate to rx_rate tags, but without one it writes its samp_rate as
    it is. The factor then shows only in how far rx_time advances after each full stretch.
    """
    full = max(stretch.samples.n_samples for stretch in stretches)
    steps_s = [
        b.time[0] - a.time[0] + (b.time[1] - a.time[1])
        for a, b in pairwise(stretches)
        if a.samples.n_samples == full and a.time != b.time
    ]
    # The sink follows each full stretch with a header. Timed bursts of one length end without.
    if not steps_s or min(steps_s) < 1e-12 or stretches[-1].samples.n_samples == full:
        return None
    step_s, stated = min(steps_s), stretches[0].samp_rate  # a gap can only lengthen a step
    if abs(step_s * stated - full) < 0.5:
        return None
    if sum(math.isclose(step, step_s, rel_tol=1e-9) for step in steps_s) == 1:
        # One step may be a gap, unless no tag has set the clock and the factor is a resampler's.
        factor = full / step_s / stated
        ratio = max(factor, 1 / factor)
        is_simple = math.isclose(Fraction(ratio).limit_denominator(25), ratio, rel_tol=1e-9)
        if not is_simple or stretches[0].time != (0, 0):
            return None
    return float(f"{full / step_s:.10g}")


def _captures(stretches: list[_Stretch]) -> Iterator[Capture]:
    """rx_time, in samples, is the global index."""
    start = n_lost = 0
    stale_indices: tuple[int, ...] = ()
    for stretch in stretches:
        (whole, fraction), rate = stretch.time, stretch.samp_rate
        whole_samples = whole * int(rate)  # exact, where a float would not hold Unix time
        index = whole_samples + round(whole * (rate % 1) + fraction * rate)
        # The sink does not advance rx_time at other tags, and goes on from the stale value.
        if not any(abs(index - stale) <= 1 for stale in stale_indices):
            n_lost = index - start
        time = None
        if _YEAR_2000_S < whole + fraction < _YEAR_3000_S and n_lost == index - start:
            time = iso_time(Fraction(whole) + Fraction(fraction))
        yield Capture(start, stretch.freq_hz, time, max(0, start + n_lost))
        start += stretch.samples.n_samples
        stale_indices = index, index + stretch.samples.n_samples


def _entry(header: bytes, key: str) -> Any:
    """A number, a flag or a pair of numbers. None if it is absent or something else."""
    value = header.partition(b"\x07\x02" + struct.pack(">H", len(key)) + key.encode())[2]
    if value[:1] == bytes([_TUPLE]):  # of 2, as a uint64 and a double
        return _number(value[5:]), _number(value[14:])
    return value[:1] == bytes([_TRUE]) or _number(value)


def _number(value: bytes) -> Any:
    code = _NUMBER_FORMATS.get(value[0]) if value else None
    is_whole = code and len(value) > struct.calcsize(code)
    return struct.unpack_from(code, value, 1)[0] if code and is_whole else None
