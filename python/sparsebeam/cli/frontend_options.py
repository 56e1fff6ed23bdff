"""The options that put the Aligner and the Tuner before a recording."""

import argparse
import re
import sys
from typing import TYPE_CHECKING

from .beam_options import warn
from .values import hertz

if TYPE_CHECKING:
    from ..formats.recordings.recording import Recording

_FLAGS = {"offset_hz": "--tune", "bandwidth_hz": "--bandwidth"}


def add_frontend_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("before anything else")
    group.add_argument(
        "--align", action="store_true", help="bring separate receivers on one clock into step"
    )
    group.add_argument(
        "--tune", type=hertz, metavar="HZ", help="keep the band at this offset from the centre"
    )
    group.add_argument("--bandwidth", type=hertz, metavar="HZ", help="the width of that band")


def through_frontend(args: argparse.Namespace, recording: "Recording") -> "Recording":
    """Aligned first, since the whole band shows delays best. What that found goes to stderr."""
    from ..batch.aligned import aligned

    _tuned(args, recording)  # a slip in these flags must not cost the reading that aligning takes
    if args.align:
        recording = in_step = aligned(recording)
        for line in in_step.report():
            print(f"sparsebeam: {line}", file=sys.stderr)
        for sentence in in_step.alignment.warnings():
            warn(sentence)
    return _tuned(args, recording)


def _tuned(args: argparse.Namespace, recording: "Recording") -> "Recording":
    from ..batch.tuned import tuned

    if args.bandwidth is None:
        if args.tune is not None:
            raise ValueError("--tune needs --bandwidth. `sparsebeam scan` gives each signal's")
        return recording
    if not (rate := recording.samp_rate):
        raise ValueError(f"--bandwidth needs --samp-rate, since {recording.name} does not state it")
    offset_hz, centre_hz = args.tune or 0.0, recording.freq_hz
    if centre_hz and abs(offset_hz - centre_hz) < rate / 2 < abs(offset_hz):
        raise ValueError(
            f"--tune is an offset from the centre, {centre_hz:.12g} Hz. "
            f"For {offset_hz:.12g} Hz, give --tune {offset_hz - centre_hz:.12g}"
        )
    try:
        return tuned(recording, offset_hz, args.bandwidth)
    except ValueError as error:
        raise ValueError(re.sub("|".join(_FLAGS), lambda m: _FLAGS[m[0]], str(error))) from None
