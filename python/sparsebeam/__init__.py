"""Sparse array beamforming for GNU Radio: pick L of M antennas and null the interferers.

Names load on first use, so the maths works without GNU Radio and `sparsebeam doctor` runs
even when NumPy or the extension is broken.
"""

import ast
import importlib
from pathlib import Path
from typing import Any

__version__ = "0.1.0"

# The stub beside this file is the one list of exports: editors read it, and so does this.
_STUB = ast.parse(Path(__file__).with_suffix(".pyi").read_text("utf-8"))
_IMPORTS = [line for line in _STUB.body if isinstance(line, ast.ImportFrom)]
_HOMES = {entry.name: f".{line.module}" for line in _IMPORTS for entry in line.names}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(_HOMES[name], __name__), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
