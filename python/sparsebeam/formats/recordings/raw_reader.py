"""Samples with no header, as GNU Radio's File Sink writes them."""

from pathlib import Path

import numpy as np

from .recording import Recording
from .samples import SampleFile, component_type, is_sample_format
from .storage import Stored, plain_file

_REAL_SUFFIXES = ("f32", "f64", "s16", "i16", "s8", "i8", "u8")
_HEAD_BYTES = 1 << 16


def open_raw(path: Path, sample_format: str | None, n_channels: int) -> Recording:
    """Without sample_format the extension names the format; failing that it is cf32."""
    stored = plain_file(path)
    _refuse_headers(stored)
    suffix = path.suffix.lower().lstrip(".")
    if not sample_format and suffix in _REAL_SUFFIXES:
        raise ValueError(f"{path} is named as real-valued data. If it is I/Q, give its format")
    named = sample_format or (suffix if is_sample_format(suffix) else None)
    if not named:
        _refuse_unless_float32(stored)
    component = component_type(named or "cf32", stored.name)
    return Recording.of(SampleFile.filling(stored, component, n_channels))


def _refuse_headers(stored: Stored) -> None:
    head = stored.head(256)
    if head[:4] in (b"RIFF", b"RF64") and head[8:12] == b"WAVE":
        raise ValueError(f"{stored.name} is a WAV file: convert it with sigmf_convert")
    if b"rx_rate" in head and b"strt" in head:
        raise ValueError(
            f"{stored.name} has File Meta Sink headers among its samples: play it through a "
            "File Meta Source into a File Sink"
        )


def _refuse_unless_float32(stored: Stored) -> None:
    """Integers, doubles and text, read as float32, have sizes that no signal has."""
    head = stored.head(_HEAD_BYTES)
    values = np.frombuffer(head, "<f4", len(head) // 4)
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    is_text = len(head) > 16 and head.isascii() and b"\0" not in head and b"\n" in head
    if is_text or np.count_nonzero((sizes > 1e12) | (sizes < 1e-24)) > 0.1 * len(sizes):
        raise ValueError(
            f"{stored.name} does not look like cf32 samples: give its sample format, such as ci16"
        )
