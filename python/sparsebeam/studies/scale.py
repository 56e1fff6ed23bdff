"""Time, memory and quality as the array grows past where the optimum can be known."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..maths.metrics import decibels
from ..maths.mvdr import subset_powers
from .methods import DEFAULT, GREEDY, GREEDY_SWAPS, cpu_timed, select_by
from .quality import METHODS, Size, draw_scene
from .study import Claim, Effort, Experiment, Panel, Reading, Results, Study, Trial, Verdict
from .swap_baseline import multi_start_swaps

_LOSS, _TIME, _MEMORY = "loss to the best found (dB)", "CPU time (ms)", "peak arrays (MB)"
_STARTS = 100
RIVAL = f"swaps from {_STARTS} starts"
_SIZES = (Size(4, 12), Size(8, 32), Size(12, 64), Size(20, 100), Size(24, 160), Size(32, 256))
_TIE_DB = 0.01


def _measure(size: Size, trial: Trial) -> Iterator[Reading]:
    scene, covariance = draw_scene(size, trial.rng)
    problem, x = (covariance, scene.wanted, size.n_active), str(size)
    subsets = {}
    for name in METHODS:
        call = partial(select_by, name, *problem)
        yield Reading(_MEMORY, name, x, _peak_bytes(call) / 1e6)
        selection, seconds = cpu_timed(call)
        subsets[name] = selection.indices
        yield Reading(_TIME, name, x, seconds * 1e3)

    seed = trial.rng.integers(2**32)
    subsets[RIVAL], seconds = cpu_timed(
        lambda: multi_start_swaps(*problem, _STARTS, np.random.default_rng(seed))
    )
    yield Reading(_TIME, RIVAL, x, seconds * 1e3)

    powers = subset_powers(covariance, scene.wanted, list(subsets.values()))
    for name, loss in zip(subsets, decibels(powers / powers.min()), strict=True):
        yield Reading(_LOSS, name, x, loss)


def _peak_bytes(call: Callable[[], object]) -> int:
    """What Python and NumPy allocate. The C++ kernels add about one copy of R."""
    call()  # the first call imports and fills caches
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _keeps_up_with(rival: str, results: Results) -> Verdict:
    leads = results.lead(_LOSS, rival, over=DEFAULT)
    low, high = min(leads, key=leads.__getitem__), max(leads, key=leads.__getitem__)
    return Verdict(
        leads[low] >= -_TIE_DB,
        f"leads by {leads[low]:+.3f} ({low}) to {leads[high]:+.3f} dB ({high})",
    )


_PANELS = (
    Panel(_LOSS, "mean loss to the best found (dB)"),
    Panel(_LOSS, "worst loss to the best found (dB)", statistic=np.max),
    Panel(_TIME, _TIME, log_y=True),
    Panel(_MEMORY, _MEMORY, log_y=True),
)

SCALE = Study(
    "scale",
    "From 12 to 256 antennas",
    Experiment("scale", _measure, _SIZES, Effort(5), Effort(50)),
    "antennas",
    _PANELS,
    [
        Claim(
            "ours",
            f"At every size the default is on average as good as {rival}, to {_TIE_DB} dB",
            partial(_keeps_up_with, rival),
        )
        for rival in (GREEDY, GREEDY_SWAPS, RIVAL)
    ],
    tables=_PANELS,
)
