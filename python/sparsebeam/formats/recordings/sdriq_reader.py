"""SDRangel's .sdriq: a header of 32 bytes, then one channel's I and Q."""

import struct
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..signatures import has_sdriq_checksum
from ..storage import Stored
from .readers import Reader, Scaled
from .recording import Capture, Recording
from .samples import SampleFile
from .times import iso_time

# FileRecord::Header in SDRangel's filerecord.h: rate, frequency, time, bits, filler and CRC-32.
_HEADER = struct.Struct("<IQQI8x")
_COMPONENTS: dict[int, np.dtype] = {16: np.dtype("<i2"), 24: np.dtype("<i4")}  # by bits
_MILLISECONDS_FROM = 10**11  # older versions count seconds, which will not reach this


def open_sdriq(stored: Stored, verify: bool) -> Recording:
    header = stored.head(_HEADER.size)
    if len(header) < _HEADER.size:
        raise ValueError(f"{stored.name} is truncated: it ends within its header")
    rate, freq_hz, stamp, bits = _HEADER.unpack(header)
    if bits not in _COMPONENTS:
        raise ValueError(
            f"{stored.name} has no sound SDRangel header: it states {bits}-bit samples"
        )
    if verify and not has_sdriq_checksum(header):
        raise ValueError(
            f"the header of {stored.name} fails its checksum. If {rate} S/s, {freq_hz} Hz and "
            f"{bits} bits are right, --no-verify (verify=False) accepts it"
        )
    file = SampleFile.filling(stored, _COMPONENTS[bits], 1, _HEADER.size, may_be_cut=True)
    reader: Reader = replace(file, offset=_HEADER.size)
    if bits == 24:  # in the low bits of 32
        reader = Scaled(reader, np.array([256], complex))
    digits = 3 if stamp >= _MILLISECONDS_FROM else 0
    time = iso_time(Fraction(stamp, 10**digits), digits) if stamp else None
    capture = Capture(0, float(freq_hz) or None, time)
    return Recording.of(
        stored, reader, samp_rate=float(rate) or None, captures=(capture,), has_host_time=True
    )
