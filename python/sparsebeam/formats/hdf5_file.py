"""HDF5, which is also MATLAB's version 7.3."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# What writers call the halves of a complex number. h5py joins its own, r and i.
_PARTS = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"), ("real", "imaginary"))


@dataclass(frozen=True)
class Dataset:
    """Read on demand, and indexed as an array is."""

    path: Path
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    parts: tuple[str, ...]  # the fields that hold I and Q, if it has fields
    is_transposed: bool  # MATLAB stores its arrays so
    longest_chunk: int  # along any axis. A chunk is unpacked whole, to read any of it

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __getitem__(self, index: Any) -> NDArray[Any]:
        values = self.as_stored(index)
        return values[..., 0] + np.complex64(1j) * values[..., 1] if self.parts else values

    def as_stored(self, index: Any) -> NDArray[Any]:
        """Fields of I and Q keep their type, and lie along a new last axis."""
        if self.is_transposed and isinstance(index, tuple):
            index = (*index, *[slice(None)] * (len(self.shape) - len(index)))[::-1]
        with _opened(self.path) as file:
            values = np.asarray(file[self.name][index])
        values = values.T if self.is_transposed else values
        return np.stack([values[part] for part in self.parts], axis=-1) if self.parts else values


def read_hdf5(path: Path) -> dict[str, Dataset | NDArray[Any]]:
    """The numeric datasets, and the attributes that are one number, by their paths in the file."""
    found: dict[str, Dataset | NDArray[Any]] = {}

    def visit(name: str, node: Any) -> None:
        if name.startswith("#"):  # the insides of MATLAB's cells and objects
            return
        matlab_class = node.attrs.get("MATLAB_class")
        if getattr(node, "shape", None) is not None and matlab_class not in (b"char", b"logical"):
            parts, is_matlab = _complex_parts(node.dtype), matlab_class is not None
            dtype = np.dtype(complex) if parts else node.dtype
            if dtype.kind in "iufc":
                shape = node.shape[::-1] if is_matlab else node.shape
                chunk = max(node.chunks or (1,))
                found[name] = Dataset(path.absolute(), name, shape, dtype, parts, is_matlab, chunk)
        for key in node.attrs:
            attribute = node.attrs.get_id(key)
            is_number = attribute.dtype.kind in "iuf" and attribute.shape in ((), (1,))
            if is_number and not key.startswith("MATLAB_"):
                found[f"{name}/{key}".lstrip("/")] = np.asarray(node.attrs[key])

    with _opened(path) as file:
        visit("", file)
        file.visititems(visit)
    return found


def _complex_parts(dtype: np.dtype) -> tuple[str, ...]:
    fields = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    pair = next((pair for pair in _PARTS if fields.keys() == set(pair)), ())
    return tuple(fields[part] for part in pair)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise ValueError(
            f"{path} is HDF5 or MATLAB 7.3, which needs h5py: pip install h5py"
        ) from None
    try:
        with h5py.File(path, "r") as file:
            yield file
    except (OSError, RuntimeError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is truncated or is not readable HDF5 ({error})") from None
