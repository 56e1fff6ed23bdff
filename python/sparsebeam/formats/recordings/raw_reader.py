"""Samples with no header, as GNU Radio's File Sink and UHD's examples write them."""

import numpy as np

from ..storage import Stored
from .recording import Recording
from .samples import SampleFile, component_type, is_sample_format

_REAL_SUFFIXES = ("f32", "f64", "s16", "i16", "s8", "i8", "u8")
_HEAD_BYTES = 1 << 16


def open_raw(
    stored: Stored, sample_format: str | None, n_channels: int, planar: bool, may_be_cut: bool
) -> Recording:
    """Without sample_format the extension names the format; failing that it is cf32."""
    suffix = stored.path.suffix.lower().lstrip(".")
    if not sample_format and suffix in _REAL_SUFFIXES:
        raise ValueError(
            f"{stored.name} is named as real-valued data. If it is I/Q, give its format"
        )
    if _is_text(stored):
        raise ValueError(f"{stored.name} is text, not samples: save them with numpy.save")
    named = sample_format or (suffix if is_sample_format(suffix) else None)
    if not named:
        _refuse_unless_float32(stored)
    component = component_type(named or "cf32", stored.name)
    # In a planar file, the length says where each channel begins.
    file = SampleFile.filling(stored, component, n_channels, may_be_cut=may_be_cut and not planar)
    reader = file.as_planar() if planar else file
    return Recording.of(stored, reader, is_unsigned_8_bit=file.is_unsigned_8_bit)


def _is_text(stored: Stored) -> bool:
    head = stored.head(_HEAD_BYTES)
    is_printable = head.isascii() and b"".join(head.split()).decode().isprintable()
    return len(head) > 16 and is_printable and b"\n" in head


def _refuse_unless_float32(stored: Stored) -> None:
    """Integers and doubles, read as float32, have sizes that no signal has."""
    head = stored.head(_HEAD_BYTES)
    values = np.frombuffer(head, "<f4", len(head) // 4)
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if np.count_nonzero((sizes > 1e12) | (sizes < 1e-24)) > 0.1 * len(sizes):
        raise ValueError(
            f"{stored.name} does not look like cf32 samples: give its sample format, such as ci16"
        )
