"""One verdict for all that the outputs carried in a stretch."""

from collections.abc import Sequence

import numpy as np

from ...maths.metrics import decibels
from ...steering.verdict import MEASURED, NO_SIGNAL, UNKNOWN, Verdict
from .tracks import Heard

CANNOT_SEPARATE = (
    "Cannot separate the sources: they outnumber the antennas, or are Gaussian with the same "
    "spectrum and timing. One output carries their mixture."
)
TOO_FEW_OUTPUTS = (
    "There are more signals than outputs, so one is nulled. To keep it, use the Separator with "
    "more outputs. If they are on different frequencies, use the Diversity Combiner without "
    "bursts=True."
)

_UNHEARD_DB = -20.0


def summary(carried: Sequence[Sequence[Heard]], left_out: Sequence[int]) -> tuple[Verdict, str]:
    """The verdict, from each output's median source, and the status.

    left_out counts the signals that had no output, in each hop.
    """
    sinr_db, gain_db = np.full(len(carried), _UNHEARD_DB), np.zeros(len(carried))
    states, is_mixed = [NO_SIGNAL] * len(carried), False
    for output, sources in enumerate(carried):
        if sources:
            measured = [heard for heard in sources if heard.is_measured]
            is_measured = 2 * len(measured) > len(sources)
            figures = [(heard.sinr, heard.gain) for heard in (measured if is_measured else sources)]
            sinr_db[output], gain_db[output] = decibels(np.median(figures, axis=0))
            states[output] = MEASURED if is_measured else UNKNOWN
            is_mixed |= 2 * sum(heard.is_mixture for heard in sources) > len(sources)
    in_use = sum(map(bool, carried))
    status = f"{in_use} of {len(carried)} outputs in use" if in_use else NO_SIGNAL
    is_crowded = 2 * int(np.count_nonzero(left_out)) >= max(len(left_out), 1)
    warnings = (CANNOT_SEPARATE,) * is_mixed + (TOO_FEW_OUTPUTS,) * is_crowded
    verdict = Verdict(sinr_db, gain_db, warnings, tuple(states))
    return verdict, "cannot separate" if is_mixed else status
