"""The throughput benchmark on arrays of other sizes, and on a scene that keeps changing."""

import numpy as np

from ...maths.geometry import ula
from ...simulation.scene import Scene
from . import Rows
from .throughput import compare

_SIZES = (2, 2), (4, 4), (5, 3), (64, 8)  # (M, L)
_ROWS = "Beamformer, live", "Beamformer, blockwise", "three blocks"
_HOPS_DEG = -50, 35, -70, 55, -35, 75, -60, 45  # a jammer's direction, window by window


def run(quick: bool) -> Rows:
    rows = [row for size in _SIZES for row in compare(*size, quick, _ROWS)]
    rng = np.random.default_rng(0)
    hopping = np.hstack([Scene.of(ula(5), 0, 10, [az]).draw(4096, rng)[0] for az in _HOPS_DEG])
    changing = compare(5, 4, quick, ["Beamformer, blockwise"], hopping)
    return rows + [(f"{what}, a new jammer every window", result) for what, result in changing]
