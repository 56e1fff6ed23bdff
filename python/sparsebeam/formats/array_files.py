"""Files of named arrays: NumPy's, MATLAB's and HDF5. None can run code: pickles are refused."""

from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from .hdf5_file import Dataset, read_hdf5
from .mat_file import read_mat
from .npy_file import NpyArray, npy_array
from .signatures import kind_of
from .storage import archive_members, plain_file

# Each has a shape, a dtype, and `[...]` to load it.
Variable = NDArray[Any] | NpyArray | Dataset
Variables = dict[str, Variable]


def read_variables(path: Path) -> Variables | None:
    """The numeric arrays, or None if this is another kind of file."""
    stored = plain_file(path)
    kind = kind_of(stored)
    if kind == "npy":
        return {"": npy_array(stored)}
    if kind == "MATLAB":
        return dict(read_mat(path))
    if kind == "HDF5":
        return dict(read_hdf5(path))
    is_npz = kind == "zip" and b".npy" in stored.head(512)  # it opens with a member's name
    members = archive_members(path) if is_npz else {}
    if not members or not all(name.endswith(".npy") for name in members):
        return None
    arrays = {name.removesuffix(".npy"): npy_array(m, any_type=True) for name, m in members.items()}
    return {name: array for name, array in arrays.items() if array.dtype.kind in "iufc"}


def prefer_plain(path: Path, names: list[str]) -> list[str]:
    """A struct beside a plain MATLAB array holds its settings, and is no rival to it."""
    is_matlab = kind_of(plain_file(path)) == "MATLAB"
    return [name for name in names if not (is_matlab and "." in name)] or names


def pick_variable(
    path: Path, variables: Variables, candidates: list[str], wanted: str | None
) -> Variable:
    """The variable that the user named, or else the only candidate."""
    if "" in variables:
        return variables[""]
    if wanted:
        name = wanted.lstrip("/")
        for spelling in (name, name.replace(".", "/")):  # MATLAB 7.3 saves a struct as a group
            if spelling in variables:
                return variables[spelling]
        inside = [c for c in candidates if c.startswith((f"{name}.", f"{name}/"))]
        if len(inside) == 1:
            return variables[inside[0]]
    if not wanted and len(candidates) == 1:
        return variables[candidates[0]]
    listing = ", ".join(f"{name} {value.shape}" for name, value in list(variables.items())[:20])
    fault = f"has no numeric variable {wanted!r}" if wanted else "needs a variable to be named"
    raise ValueError(f"{path} {fault}. Its numeric variables: {listing or 'none'}")


def read_small_array(path: Path, max_size: int) -> NDArray[Any] | None:
    """The one array in a file, scalars aside; or None if this is another kind of file."""
    variables = read_variables(path) if path.is_file() else None
    if variables is None:
        return None
    arrays = [name for name, value in variables.items() if value.size > 1] or list(variables)
    arrays = prefer_plain(path, arrays)
    if len(arrays) != 1:
        raise ValueError(f"{path} must hold one array, not {len(arrays)}: {', '.join(arrays[:9])}")
    array = variables[arrays[0]]
    if not 0 < array.size <= max_size:
        raise ValueError(f"{path} must hold 1 to {max_size} numbers, not {array.size}")
    return array[...]
