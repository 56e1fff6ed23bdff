"""What the receivers did wrong in a recording, by topic."""

import math

from ..batch.fault_watch import FaultWatch
from ..formats.recordings.recording import Recording
from ..maths.geometry import SPEED_OF_LIGHT, Array

CURED_BY_ALIGNING = ("out of step", "frequency offsets")

_MOST_TESTED = 1 << 23  # samples × channels. A longer recording is tested at intervals


def receiver_faults(recording: Recording, array: Array | None, is_aligned: bool) -> dict[str, str]:
    """Give it the samples as recorded: any filter would hide clipping."""
    spread, rate = 1, recording.samp_rate
    if array and array.freq_hz and rate:  # a wave takes time to cross a large array
        spread += math.floor(2 * array.radius_m / SPEED_OF_LIGHT * rate)
    watch = FaultWatch(recording, spread, CURED_BY_ALIGNING if is_aligned else (), _MOST_TESTED)
    watch.finish()
    return watch.faults
