"""A covariance matrix from an array file or text. Whether it is Hermitian is the solver's check."""

from pathlib import Path

import numpy as np

from ...maths import checks
from ...maths.types import ComplexArray
from ..array_files import Variable, pick_variable, read_variables
from ..paths import PathLike, as_path
from ..text import read_text
from .complex_rows import complex_rows, complex_values
from .table import MAX_LINES

MAX_COVARIANCE_BYTES = 32 << 20


def read_covariance(path: PathLike, variable: str | None = None) -> ComplexArray:
    """Shape (M, M). variable names the matrix in a file that has several."""
    file = as_path(path)
    if file.stat().st_size > MAX_COVARIANCE_BYTES:
        raise ValueError(f"{path} is over the limit of {MAX_COVARIANCE_BYTES >> 20} MiB")
    variables = read_variables(file) if file.is_file() else None
    matrix: Variable
    if variables is None:
        matrix = _read_text_matrix(file)
    else:
        square = [name for name, value in variables.items() if _is_square(value) and value.size > 1]
        matrix = pick_variable(file, variables, square, variable)
    if not _is_square(matrix):
        raise ValueError(f"{path} must hold a square matrix, not one of shape {matrix.shape}")
    checks.antenna_count(f"the size of the matrix in {path}", matrix.shape[0])
    return checks.finite_array(f"the matrix in {path}", matrix[...], np.complex128)


def _is_square(matrix: Variable) -> bool:
    return len(matrix.shape) == 2 and matrix.shape[0] == matrix.shape[1]


def _read_text_matrix(path: Path) -> ComplexArray:
    _, rows = complex_rows(read_text(path, MAX_COVARIANCE_BYTES), str(path), MAX_LINES)
    values = complex_values(rows, str(path))
    for row in rows:
        if len(row.cells) != len(rows):
            raise ValueError(
                f"{path}, line {row.line}: {len(row.cells)} numbers, but a square matrix of "
                f"{len(rows)} rows needs {len(rows)}. Write each as one cell, like 1.5-2j"
            )
    return np.array(values)
