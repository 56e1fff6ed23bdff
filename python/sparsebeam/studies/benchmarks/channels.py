"""The throughput benchmark on arrays of other sizes."""

from . import Rows
from .throughput import compare

_SIZES = (2, 2), (4, 4), (5, 3), (64, 8)  # (M, L)
_ROWS = "Beamformer, live", "Beamformer, blockwise", "three blocks"


def run(quick: bool) -> Rows:
    return [row for size in _SIZES for row in compare(*size, quick, _ROWS)]
