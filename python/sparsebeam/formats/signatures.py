"""Knows a file by its first bytes, whatever its name."""

import zlib

from .storage import Stored

# Kind, offset and bytes. The first match holds: MATLAB 7.3 is HDF5 behind a MATLAB header.
_SIGNATURES = (
    ("npy", 0, b"\x93NUMPY"),
    *(("HDF5", offset, b"\x89HDF\r\n\x1a\n") for offset in (0, 512, 1024, 2048)),
    ("MATLAB", 0, b"MATLAB "),
    ("WAV", 8, b"WAVE"),  # after RIFF, RIFX or RF64
    ("WAV", 0, b"riff\x2e\x91\xcf\x11"),  # Wave64
    ("WAV", 0, b"fLaC\0"),
    ("Heimdall", 0, b"\x5a\xb9\xf7\x2b"),
    ("zip", 0, b"PK\x03\x04"),
    ("tar", 257, b"ustar"),
    ("gzip", 0, b"\x1f\x8b\x08"),
    ("xz", 0, b"\xfd7zXZ\0"),
    ("bzip2", 4, b"1AY&SY"),
    ("Zstandard", 0, b"\x28\xb5\x2f\xfd"),
    ("7-Zip", 0, b"7z\xbc\xaf\x27\x1c"),
    ("MIDAS Blue", 0, b"BLUE"),
    ("TDMS", 0, b"TDSm"),
    ("packet capture", 0, b"\xd4\xc3\xb2\xa1"),
    ("packet capture", 0, b"\x0a\x0d\x0d\x0a"),
    ("Python pickle", 0, b"\x80\x04\x95"),
    ("Python pickle", 0, b"\x80\x05\x95"),
    ("PNG", 0, b"\x89PNG"),
    ("PDF", 0, b"%PDF"),
)
# For a damaged file, and for MATLAB 4, which has no signature.
_KIND_BY_SUFFIX = {".npy": "npy", ".mat": "MATLAB", ".sdriq": "SDRangel"}
_HEAD_BYTES = 4096


def kind_of(stored: Stored) -> str | None:
    """None for text and for raw samples."""
    head = stored.head(_HEAD_BYTES)
    if has_sdriq_checksum(head):
        return "SDRangel"
    for kind, offset, signature in _SIGNATURES:
        if head.startswith(signature, offset):
            return kind
    if b"\x02\x00\x07rx_rate" in head[:256] and b"\x02\x00\x04strt" in head[:256]:
        return "File Meta Sink"
    return _KIND_BY_SUFFIX.get(stored.path.suffix.lower())


def has_sdriq_checksum(head: bytes) -> bool:
    """SDRangel's header has no fixed bytes, but ends with a CRC-32 of the rest."""
    return head[28:32] == zlib.crc32(head[:28]).to_bytes(4, "little")
