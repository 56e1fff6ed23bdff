"""NumPy's .npy and MATLAB's .mat files. Neither can run code: pickles are refused."""

import math
import struct
import warnings
import zlib
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

_MAT_COMPRESSED = 15


@dataclass(frozen=True)
class NpyLayout:
    shape: tuple[int, ...]
    is_fortran: bool
    dtype: np.dtype
    offset: int


def npy_layout(path: Path) -> NpyLayout:
    """What the header says, checked against the size of the file."""
    with path.open("rb") as file:
        try:
            is_first_version = np.lib.format.read_magic(file) == (1, 0)
            read_header = (
                np.lib.format.read_array_header_1_0
                if is_first_version
                else np.lib.format.read_array_header_2_0
            )
            shape, is_fortran, dtype = read_header(file)
            layout = NpyLayout(shape, is_fortran, dtype, offset=file.tell())
        except (ValueError, SyntaxError, TokenError) as error:
            raise ValueError(f"{path} is not a readable .npy file ({error})") from None
    if layout.dtype.kind not in "iufc":
        raise ValueError(f"{path} must hold an array of numbers, not of {layout.dtype}")
    expected = layout.offset + math.prod(layout.shape) * layout.dtype.itemsize
    size = path.stat().st_size
    if size != expected:
        fault = "is truncated" if size < expected else "holds more than one array"
        raise ValueError(f"{path} {fault}: {size} bytes, where shape {layout.shape} has {expected}")
    return layout


def read_mat(path: Path) -> dict[str, NDArray[Any]]:
    """The numeric variables."""
    from scipy.io import loadmat

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            _verify_compressed_variables(file)
            variables = loadmat(file)
        except NotImplementedError:
            raise ValueError(f"{path} is a MATLAB 7.3 file: save it with the -v7 option") from None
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


def pick_variable(
    path: Path, variables: dict[str, NDArray[Any]], candidates: list[str], wanted: str | None
) -> NDArray[Any]:
    """The variable that the user named, or else the only candidate."""
    if wanted in variables:
        return variables[wanted]
    if not wanted and len(candidates) == 1:
        return variables[candidates[0]]
    listing = ", ".join(f"{name} {value.shape}" for name, value in variables.items())
    fault = f"has no numeric variable {wanted!r}" if wanted else "needs a variable to be named"
    raise ValueError(f"{path} {fault}. Its numeric variables: {listing or 'none'}")
