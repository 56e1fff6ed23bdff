"""MATLAB's .mat, up to version 7."""

import struct
import warnings
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

_MAT_COMPRESSED = 15


def read_mat(path: Path) -> dict[str, NDArray[Any]]:
    """The numeric variables, loaded whole: each is compressed as one piece, I before Q."""
    from scipy.io import loadmat

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            _verify_compressed_variables(file)
            variables = loadmat(file)
        except Exception as error:  # SciPy reports damage with whatever its parser ran into
            raise ValueError(f"{path} is truncated or is not a MATLAB file ({error})") from None
    return {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and name[:2] != "__"
    }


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
