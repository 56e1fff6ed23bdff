"""What `process` reads: a recording, or a pipe."""

import argparse
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from .recording_options import open_as_recorded

if TYPE_CHECKING:
    from ..formats.recordings.recording import Recording
    from ..formats.recordings.stream_reader import Pipe

_STDIN = 0


@contextmanager
def open_input(args: argparse.Namespace) -> "Iterator[tuple[Recording, Pipe | None]]":
    from ..formats.recordings.stream_reader import Pipe

    names = [name for name in args.recording if name in ("-", "/dev/stdin") or Path(name).is_fifo()]
    if not names:
        yield open_as_recorded(args), None
        return
    if len(args.recording) > 1:
        raise ValueError("a pipe must be the only input, and carry all the channels")
    if args.interleaved is None or args.interleaved < 2:
        raise ValueError(
            "a pipe carries 2 or more channels, sample by sample: give --interleaved M, and "
            "--sample-format unless they are cf32"
        )
    with ExitStack() as stack:
        if names[0] in ("-", "/dev/stdin"):
            if os.isatty(_STDIN):
                raise ValueError("- reads samples from standard input: pipe them in")
            pipe = Pipe(_STDIN, "standard input", Path("/dev/stdin"))
        else:
            path = Path(names[0])
            pipe = Pipe(stack.enter_context(path.open("rb")).fileno(), names[0], path)
        yield _described(args, pipe), pipe


def _described(args: argparse.Namespace, pipe: "Pipe") -> "Recording":
    from ..formats.recordings.recording import Capture
    from ..formats.recordings.stream_reader import open_stream
    from ..maths import checks

    rate = None if args.samp_rate is None else checks.positive("--samp-rate", args.samp_rate)
    freq_hz = None if args.freq_hz is None else checks.positive("--freq-hz", args.freq_hz)
    stream = open_stream(pipe, args.interleaved, args.sample_format)
    return replace(stream, samp_rate=rate, captures=(Capture(freq_hz=freq_hz),))
