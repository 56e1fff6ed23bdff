"""MATLAB's .mat, up to version 7."""

import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

_MAT_COMPRESSED = 15


def read_mat(path: Path) -> dict[str, NDArray[Any]]:
    """The numeric variables, loaded whole: each is compressed as one piece, I before Q.

    The fields of structs are named as in MATLAB: rec.x, or rec(2).x in an array of structs.
    """
    from scipy.io import loadmat

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            _verify_compressed_variables(file)
            variables = loadmat(file)
        except Exception as error:  # SciPy reports damage with whatever its parser ran into
            raise ValueError(f"{path} is truncated or is not a MATLAB file ({error})") from None
    return {
        name: array
        for key, value in variables.items()
        if key[:2] != "__"
        for name, array in _numeric(key, value)
    }


def _numeric(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    if type(value) is not np.ndarray:  # SciPy's subclasses hold objects and functions
        return
    if value.dtype.kind in "iufc":
        yield name, value
    elif value.dtype.names:
        for n, element in enumerate(value.ravel("F"), 1):
            owner = name if value.size == 1 else f"{name}({n})"
            for field in value.dtype.names:
                yield from _numeric(f"{owner}.{field}", element[field])


def _verify_compressed_variables(file: BinaryIO) -> None:
    """SciPy parses a variable before it reaches the checksum, and can crash on a damaged one."""
    order = {b"IM": "<", b"MI": ">"}.get(file.read(128)[126:])
    while order and len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        end = file.tell() + size
        if kind == _MAT_COMPRESSED:
            stream = zlib.decompressobj()
            while piece := file.read(min(1 << 14, end - file.tell())):
                stream.decompress(piece)
            if not stream.eof:
                raise ValueError("a compressed variable ends early")
        file.seek(end)
    file.seek(0)
