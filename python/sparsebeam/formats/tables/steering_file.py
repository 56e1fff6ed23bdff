"""Measured steering vectors: one complex entry a channel, for each beam."""

import numpy as np

from ...maths import checks
from ...maths.types import ComplexArray
from ..array_files import read_small_array
from ..paths import PathLike, as_path
from ..recordings.samples import is_sample_format
from ..sequence_file import read_sequence
from ..text import read_text
from .calibration_file import read_calibration
from .calibration_table import names_its_columns
from .complex_rows import complex_rows, complex_table, holds_complex
from .table import MAX_LINES


def read_steering(path: PathLike, n_channels: int) -> ComplexArray:
    """Shape (beams, M). One vector may be in any form of calibration that names its columns."""
    file = as_path(path)
    values = read_small_array(file, checks.MAX_ANTENNAS**2)
    if values is None and is_sample_format(file.suffix[1:]):
        values = read_sequence(file, checks.MAX_ANTENNAS)
    if values is None:
        values = _from_text(path)
    vectors = np.atleast_2d(checks.finite_array(f"the steering in {path}", values, np.complex128))
    if values.dtype.kind != "c" and vectors.shape == (n_channels, 2):
        raise ValueError(f"{path} has two real columns: save complex numbers, or name the columns")
    if vectors.ndim != 2 or n_channels not in vectors.shape:
        raise ValueError(
            f"{path} must hold {n_channels} entries for each beam, not shape {values.shape}"
        )
    return vectors if vectors.shape[1] == n_channels else vectors.T


def _from_text(path: PathLike) -> np.ndarray:
    text = read_text(path)
    if "{" in text or names_its_columns(text, str(path)):
        return read_calibration(path).response
    _, rows = complex_rows(text, str(path), MAX_LINES)
    values = complex_table(rows, str(path))
    return values if holds_complex(text) else values.real
