"""Arguments that hold one value, or one for each source."""

from typing import Any

import numpy as np

from ..maths import checks
from ..maths.types import FloatArray


def per_source(name: str, value: Any, n_sources: int, low: float, high: float) -> FloatArray:
    """(n_sources,): the checked values."""
    values = checks.finite_array(name, value, np.float64)
    if values.shape not in ((), (1,), (n_sources,)) or ((values < low) | (values > high)).any():
        raise ValueError(
            f"{name} must be from {low:g} to {high:g}: "
            f"one value, or one for each of the {n_sources} sources"
        )
    return np.broadcast_to(values, n_sources).copy()
