"""What a display needs from the flowgraph that Companion generates. Companion imports it: no Qt."""

from collections.abc import Mapping
from typing import Any

from ..maths.geometry import Array


def array_among(variables: Mapping[str, Any], given: Any) -> Any:
    """For "auto", the flowgraph's one Array, or None if it has none or several."""
    if not (isinstance(given, str) and given == "auto"):
        return given
    arrays = {id(value): value for value in variables.values() if isinstance(value, Array)}
    return next(iter(arrays.values())) if len(arrays) == 1 else None
