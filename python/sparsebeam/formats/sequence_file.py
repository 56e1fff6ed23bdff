"""One complex sequence, such as a preamble, from whatever kind of file holds it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..maths import checks
from ..maths.types import ComplexArray
from .array_files import read_small_array
from .paths import PathLike, as_path
from .recordings.recording_files import open_recording
from .recordings.sigmf_dataset import META
from .storage import plain_file
from .tables.complex_rows import complex_rows, complex_table, holds_complex
from .tables.labels import PARTS, meaning
from .tables.table_layout import may_be_header
from .text import read_text

_TEXT_SUFFIXES = (".txt", ".csv", ".tsv")
_MAX_TEXT_BYTES = 32 << 20


def read_sequence(path: PathLike, max_length: int = 2**20) -> ComplexArray:
    """Shape (N,), from an array file, text or a recording of one channel.

    Text has one number a line, or one row of them, or two columns: I and Q.
    """
    file = as_path(path)
    values = None
    if file.is_file() and file.suffix != META:
        if _is_text(file):
            values = _from_text(file, max_length)
        else:
            values = read_small_array(file, 2 * max_length)
    if values is None:
        recording = open_recording(file)
        _check_length(file, recording.n_samples, max_length)
        values = recording.read()
    if values.dtype.kind != "c" and values.ndim == 2 and values.shape[1] == 2 < len(values):
        values = values @ [1, 1j]
    if values.size != max(values.shape, default=1):
        raise ValueError(f"{path} must hold one sequence, not shape {values.shape}")
    _check_length(file, values.size, max_length)
    return checks.finite_array(f"the sequence in {path}", values.ravel(), np.complex128)


def _is_text(path: Path) -> bool:
    head = plain_file(path).head(256)
    is_printable = head.isascii() and b"".join(head.split()).decode().isprintable()
    return path.suffix.lower() in _TEXT_SUFFIXES or is_printable


def _from_text(path: Path, max_length: int) -> np.ndarray:
    text, name = read_text(path, _MAX_TEXT_BYTES), str(path)
    titles, rows = complex_rows(text, name, 2 * max_length)
    for title in titles:
        labels = [meaning(cell, PARTS)[0] for cell in title.cells]
        if PARTS.keys() <= set(labels):
            columns = [labels.index(part) for part in PARTS]
            rows = [replace(row, cells=[row.cell(n) for n in columns]) for row in rows]
            return complex_table(rows, name) @ [1, 1j]
    table = complex_table(rows, name)
    if holds_complex(text):
        return table
    if table.shape[1] == 2 and titles and may_be_header(titles[-1], rows[0], True, PARTS):
        raise ValueError(f"{path}, line {titles[-1].line}: two columns must be real and imag")
    return table.real


def _check_length(path: Path, length: int, max_length: int) -> None:
    if length > max_length:
        raise ValueError(f"{path} holds {length} samples; the limit is {max_length}")
