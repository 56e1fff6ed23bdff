"""Interleaved I/Q on disk, decoded a chunk at a time."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...maths.types import Samples
from .storage import Stored

_FORMAT = re.compile(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(_le|_be)?")
# What UHD, SoapySDR and GNU Radio call the same formats.
ALIASES = {
    "fc32": "cf32",
    "cfile": "cf32",
    "fc64": "cf64",
    "sc16": "ci16",
    "cs16": "ci16",
    "sc8": "ci8",
    "cs8": "ci8",
}


def is_sample_format(text: str) -> bool:
    return text in ALIASES or _FORMAT.fullmatch(text) is not None


def component_type(sample_format: object, name: str) -> np.dtype:
    """The type of I and of Q, for a SigMF datatype such as ci16_le."""
    text = str(sample_format).strip().lower()
    match = _FORMAT.fullmatch(ALIASES.get(text, text))
    if not match:
        raise ValueError(
            f"{name}: the sample format must be cf32, cf64, ci32, ci16, ci8, cu32, cu16 or cu8, "
            f"with _le or _be if needed, not {sample_format!r}"
        )
    if match[1] == "r":
        raise real_valued(name, text)
    order = ">" if match[3] == "_be" else "<"
    return np.dtype(f"{order}{match[2][0]}{int(match[2][1:]) // 8}")


def real_valued(name: str, kind: object) -> ValueError:
    return ValueError(
        f"{name} holds real-valued samples ({kind}), but beamforming needs complex baseband I/Q"
    )


@dataclass(frozen=True)
class SampleFile:
    """n_samples frames, each one I/Q pair a channel, starting offset bytes into a file."""

    stored: Stored
    component: np.dtype
    n_channels: int
    n_samples: int
    offset: int = 0
    sha512: str | None = None  # of the whole file, checked once the last frame is read

    @classmethod
    def filling(
        cls,
        stored: Stored,
        component: np.dtype,
        n_channels: int,
        header: int = 0,
        trailer: int = 0,
        sha512: str | None = None,
    ) -> "SampleFile":
        """As many frames as lie between a header and a trailer."""
        frame = 2 * component.itemsize * n_channels
        n_samples, spare = divmod(max(0, stored.size - header - trailer), frame)
        if spare:
            raise ValueError(
                f"{stored.name} is truncated or has another format: it ends {spare} bytes into a "
                f"{frame}-byte sample of {n_channels} channel(s)"
            )
        return cls(stored, component, n_channels, n_samples, header, sha512)

    def chunks(self, size: int) -> Iterator[Samples]:
        """Arrays of shape (n_channels, size); the last may be shorter."""
        frame = 2 * self.component.itemsize * self.n_channels
        digest = hashlib.sha512()
        with self.stored.open() as file:
            if self.sha512:
                digest.update(file.read(self.offset))
            else:
                file.seek(self.offset)
            for start in range(0, self.n_samples, size):
                n_bytes = min(size, self.n_samples - start) * frame
                content = file.read(n_bytes)
                if len(content) < n_bytes:
                    raise ValueError(f"{self.stored.name} was truncated while it was being read")
                if self.sha512:
                    digest.update(content)
                yield _decode(content, self.component).reshape(-1, self.n_channels).T
            if self.sha512:
                digest.update(file.read())
        if self.sha512 and digest.hexdigest() != self.sha512:
            raise ValueError(
                f"{self.stored.name} is truncated or damaged: it fails the checksum in its metadata"
            )


def _decode(content: bytes, component: np.dtype) -> Samples:
    """Integers are scaled to ±1, as the sigmf library scales them."""
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.frombuffer(content, component).astype(np.float32, copy=False)
    if component.kind in "iu":
        values *= np.float32(2.0 ** (1 - 8 * component.itemsize))
    if component.kind == "u":
        values -= 1
    return values.view(np.complex64)
