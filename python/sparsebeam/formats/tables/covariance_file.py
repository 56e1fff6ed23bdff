"""A covariance matrix from .npy, .mat or text. Whether it is Hermitian is the solver's check."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...maths import checks
from ...maths.types import ComplexArray
from ..array_files import npy_layout, pick_variable, read_mat
from ..paths import PathLike, as_path
from ..text import read_text
from .cells import Row, split_rows
from .table import MAX_LINES

MAX_COVARIANCE_BYTES = 32 << 20

_AROUND_THE_SIGN = re.compile(r"(?<=[0-9.]) *([-+]) +(?=[0-9.])")  # MATLAB shows 1 + 2i


def read_covariance(path: PathLike, variable: str | None = None) -> ComplexArray:
    """Shape (M, M). variable names the matrix in a .mat file that has several."""
    file = as_path(path)
    if file.stat().st_size > MAX_COVARIANCE_BYTES:
        raise ValueError(f"{path} is over the limit of {MAX_COVARIANCE_BYTES >> 20} MiB")
    if file.suffix.lower() == ".npy":
        npy_layout(file)
        matrix = np.load(file, allow_pickle=False)
    elif file.suffix.lower() == ".mat":
        variables = read_mat(file)
        square = [name for name, value in variables.items() if _is_square(value) and value.size > 1]
        matrix = pick_variable(file, variables, square, variable)
    else:
        matrix = _read_text_matrix(file)
    if not _is_square(matrix):
        raise ValueError(f"{path} must hold a square matrix, not one of shape {matrix.shape}")
    checks.antenna_count(f"the size of the matrix in {path}", len(matrix))
    return checks.finite_array(f"the matrix in {path}", matrix, np.complex128)


def _is_square(matrix: NDArray[Any]) -> bool:
    return matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1]


def _read_text_matrix(path: Path) -> ComplexArray:
    text = _AROUND_THE_SIGN.sub(r"\1", read_text(path, MAX_COVARIANCE_BYTES))
    # numpy.savetxt writes (1+2j), and older versions (1+-2j).
    text = re.sub("[()]", "", text).replace("+-", "-")
    rows, _ = split_rows(text, str(path), MAX_LINES)
    rows = [row for row in rows if not row.is_comment]
    while rows and all(_value(cell) is None for cell in rows[0].cells[:2]):
        del rows[0]  # a title or a header; were it a damaged row, the rest would not be square
    if not rows:
        raise ValueError(f"{path} holds no rows of numbers")
    has_points = any("." in row.text for row in rows)
    return np.array([_values(path, row, len(rows), has_points) for row in rows])


def _values(path: Path, row: Row, size: int, has_points: bool) -> list[complex]:
    values = []
    for cell in row.cells:
        value = _value(cell)
        if value is None or (has_points and "," in cell):
            raise ValueError(f"{path}, line {row.line}: {cell[:40]!r} is not a number like 1.5-2j")
        values.append(value)
    if len(values) != size:
        raise ValueError(
            f"{path}, line {row.line}: {len(values)} numbers, but a square matrix of {size} rows "
            f"needs {size}. Write each as one cell, like 1.5-2j"
        )
    return values


def _value(cell: str) -> complex | None:
    try:
        return complex(re.sub("[iI]$", "j", cell.replace(",", ".")))
    except ValueError:
        return None
