"""NumPy's .npy, alone or inside an .npz."""

import math
from dataclasses import dataclass
from tokenize import TokenError
from types import EllipsisType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .storage import Stored


@dataclass(frozen=True)
class NpyArray:
    stored: Stored
    shape: tuple[int, ...]
    is_fortran: bool
    dtype: np.dtype
    offset: int

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __getitem__(self, _: EllipsisType) -> NDArray[Any]:
        with self.stored.open() as file:
            return np.lib.format.read_array(file, allow_pickle=False)


def npy_array(stored: Stored, any_type: bool = False) -> NpyArray:
    """What the header says, checked against the size of the file."""
    with stored.open() as file:
        try:
            is_first_version = np.lib.format.read_magic(file) == (1, 0)
            read_header = (
                np.lib.format.read_array_header_1_0
                if is_first_version
                else np.lib.format.read_array_header_2_0
            )
            shape, is_fortran, dtype = read_header(file)
            array = NpyArray(stored, shape, is_fortran, dtype, offset=file.tell())
        except (ValueError, SyntaxError, TokenError) as error:
            raise ValueError(f"{stored.name} is not a readable .npy file ({error})") from None
    if array.dtype.kind not in "iufc":
        if any_type:
            return array
        raise ValueError(f"{stored.name} must hold an array of numbers, not of {array.dtype}")
    expected = array.offset + array.size * array.dtype.itemsize
    if stored.size != expected:
        fault = "is truncated" if stored.size < expected else "holds more than one array"
        raise ValueError(
            f"{stored.name} {fault}: {stored.size} bytes, where shape {array.shape} has {expected}"
        )
    return array
