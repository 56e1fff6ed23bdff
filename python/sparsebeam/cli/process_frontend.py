"""What comes between the input of `process` and its block: the fault watch, aligner and tuner."""

import argparse
import math
import sys

from ..batch.aligned_stream import aligned_stream
from ..batch.fault_watch import FaultWatch
from ..formats.recordings.recording import Recording
from ..formats.recordings.stream_reader import is_endless
from ..maths.geometry import SPEED_OF_LIGHT
from .beam_options import array_as_given, warn
from .block_options import filter_bands
from .frontend_options import through_frontend
from .scan_faults import CURED_BY_ALIGNING


def watch_for_faults(args: argparse.Namespace, recording: Recording) -> FaultWatch:
    return FaultWatch(recording, _spread(args, recording), CURED_BY_ALIGNING if args.align else ())


def aligned_and_tuned(args: argparse.Namespace, recording: Recording) -> Recording:
    if args.align and is_endless(recording):
        recording = aligned_stream(recording, _report, warn)
        args = argparse.Namespace(**vars(args) | {"align": False})
    return through_frontend(args, recording)


def _report(line: str) -> None:
    print(f"sparsebeam: {line}", file=sys.stderr)


def _spread(args: argparse.Namespace, recording: Recording) -> int:
    """In samples: the delay between channels that is no fault."""
    freq_hz, rate = recording.freq_hz, recording.samp_rate
    array = freq_hz and array_as_given(args, recording.n_channels, freq_hz, recording.positions_m)
    across = math.floor(2 * array.radius_m / SPEED_OF_LIGHT * rate) if array and rate else 0
    # Filters take up the delays of echoes, which can look like a channel out of step.
    return 1 + across + filter_bands(args) // 4
