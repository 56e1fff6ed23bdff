"""Form the beam of a multi-channel recording or pipe, and save it or pipe it on.

examples:
  sparsebeam process ch0.wav ch1.wav --diversity -o beam.wav --output-format wav
  sparsebeam process rec.sigmf-meta -p array.csv -c cal.json -L 4 --az 30 --el 10 -o beam
  sparsebeam process ch*.bin --ula 0.5 -L 4 --az -20,35 --null-az 60 -o two_beams
  sparsebeam process gps.sigmf-meta -L 4 --power-inversion --jobs 4 -o beam
  sparsebeam process - --interleaved 2 --power-inversion --output-format cu8 -o - | rtl_433 -r cu8:-
"""

import argparse
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .beam_options import add_beam_options, warn
from .block_options import add_block_options, block_factory, is_blind, settle_the_way
from .frontend_options import add_frontend_options
from .output_options import Destination, add_output_options, open_destination
from .process_input import open_input
from .recording_options import add_recording_options, calibration_for, in_step

if TYPE_CHECKING:
    from ..batch.fault_watch import FaultWatch
    from ..batch.flowgraph import Piece
    from ..batch.history import History
    from ..batch.tap import Listener
    from ..formats.recordings.recording import Recording
    from ..formats.recordings.stream_reader import Pipe

_PROGRESS_INTERVAL_S, _LOGGED_PROGRESS_INTERVAL_S = 0.1, 10.0
_WARNING_INTERVAL_S = 5.0  # a pipe may never end, so its warnings cannot wait for that


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        nargs="+",
        help="a file of all channels, a file for each, their folder, or - for standard input",
    )
    add_output_options(parser)
    add_block_options(parser, add_beam_options(parser, "exact or greedy", needs_count=False))
    add_recording_options(parser)
    add_frontend_options(parser)
    where = parser.add_argument_group("long recordings").add_mutually_exclusive_group()
    where.add_argument("-j", "--jobs", type=int, default=1, metavar="N", help="cores to use")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def run(args: argparse.Namespace) -> int:
    from ..maths import checks

    settle_the_way(args)
    checks.whole_number("--jobs", args.jobs, 1, 256)
    with open_destination(args) as destination, open_input(args) as (recorded, pipe):
        _check_outputs(args, recorded, destination)
        with _handling_signals(pipe, destination):
            _process(args, recorded, destination)
    _warn_if_taken_for_a_channel(args, destination)
    return 0


def _process(args: argparse.Namespace, recorded: "Recording", destination: Destination) -> None:
    import numpy as np

    from ..formats.recordings.sigmf_writer import SigmfWriter
    from .process_frontend import aligned_and_tuned, watch_for_faults
    from .process_picture import Picture
    from .process_report import beam_names, fields, print_scale, print_summary, print_warnings

    calibration = calibration_for(args, recorded)
    watch = watch_for_faults(args, in_step(args, recorded, calibration))
    recording = aligned_and_tuned(args, watch.recording)
    # Taking out a calibration's delays leaves some channels short of the last few samples.
    n_missing = recorded.n_samples - recording.n_samples if recording is watch.recording else 0
    make_block = block_factory(args, recording, calibration)
    n_beams = make_block().n_outputs  # and a bad setting shows before any work
    captures = recording.captures
    if args.positions:  # which are east and north, wherever the array faces
        captures = tuple(replace(capture, aperture={}) for capture in captures)

    # No output replaces an older one until all are whole.
    with (
        Picture(args.spectrum, recording, beam_names(args, n_beams)) as picture,
        _beams(args, picture.recording, make_block) as pieces,
        destination.writer(n_beams, recording.samp_rate, captures) as writer,
    ):
        is_silent = args.quiet or destination.pipe is not None  # the terminal is the decoder's
        listeners: list[Listener] = [writer.write, picture.hear_beams]
        history = _follow(pieces, recording, listeners, watch, is_silent)
        _require_a_beam(args, history, recording.name)
        writer.write(np.zeros((n_beams, n_missing)))
        if isinstance(writer, SigmfWriter):
            writer.annotations = history.with_bursts(writer.n_samples, n_beams)
            writer.fields = fields(args, history, n_beams)
        picture.draw()

    print_warnings(history)
    if not args.quiet:
        print_summary(args, history, n_beams)
        print_scale(writer)
        rate = f" at {recording.samp_rate:.10g} S/s" if recording.samp_rate else ""
        about = "" if destination.is_sigmf else f", {destination.sample_format}{rate}"
        print(
            f"wrote     {destination.name}: {n_beams} beam(s) of {writer.n_samples} samples{about}"
        )
        if args.spectrum:
            print(f"wrote     {args.spectrum}")


def _check_outputs(
    args: argparse.Namespace, recording: "Recording", destination: Destination
) -> None:
    from ..formats.paths import refuse_to_overwrite

    outputs = [*destination.paths, *filter(None, [args.spectrum])]
    inputs = [*recording.files, args.positions, args.calibration, args.steering, args.pilot]
    refuse_to_overwrite(outputs, inputs)


def _warn_if_taken_for_a_channel(args: argparse.Namespace, destination: Destination) -> None:
    """Bare samples can be marked as ours only where the disk has extended attributes."""
    from ..formats.atomic import was_written_by_us

    folders = {Path(name).expanduser().resolve() for name in args.recording}
    for path in () if destination.is_sigmf else destination.paths:
        if path.parent.resolve() in folders and not was_written_by_us(path):
            warn(f"move {path} out of the recording's folder, or it will be read as a channel")


def _require_a_beam(args: argparse.Namespace, history: "History", name: str) -> None:
    from .process_report import print_warnings

    if args.pilot and not history.n_pilots:
        for fault in history.faults.values():
            warn(fault)
        raise ValueError(
            f"the pilot is nowhere in {name}. Check its sample rate, or allow a "
            "larger carrier offset with --max-carrier-turns"
        )
    if not history.was_solved:
        print_warnings(history)
        raise ValueError(f"no part of {name} gave a beam: see the warnings above")


@contextmanager
def _beams(
    args: argparse.Namespace, recording: "Recording", make_block: "partial[Any]"
) -> "Iterator[Iterator[Piece]]":
    from ..batch.segments import Segment, cut, flat_memory, joined_beams
    from ..batch.workers import open_workers

    is_shared = args.jobs > 1 or args.scheduler is not None
    if cause := _why_unbroken(args, recording):
        if is_shared:
            warn(f"running on one core, here: {cause}")
        segments = [Segment(0, 0, recording.n_samples)]
    else:
        segments = cut(recording, make_block.keywords["snapshots"])
    with ExitStack() as stack:
        stack.enter_context(flat_memory())
        workers = None
        if not cause and ((is_shared and len(segments) > 1) or args.scheduler is not None):
            jobs = min(args.jobs, len(segments))
            workers = stack.enter_context(open_workers(jobs, args.scheduler))
        # Otherwise gain and phase are fixed by the settings, and cannot differ at a join.
        is_learnt = args.robust and not args.power_inversion
        yield stack.enter_context(
            closing(joined_beams(recording, segments, make_block, workers, is_learnt))
        )


def _why_unbroken(args: argparse.Namespace, recording: "Recording") -> str | None:
    if args.track:
        return "--track needs all that came before, to know where the source is"
    if is_blind(args):
        return "each signal keeps its phase only within one unbroken run"
    if args.pilot:
        return "--pilot keeps its beam for as long as the next packet takes to come"
    return None if recording.is_seekable else f"{recording.name} has to be read in order"


def _follow(
    pieces: "Iterator[Piece]",
    recording: "Recording",
    listeners: "list[Listener]",
    watch: "FaultWatch",
    quiet: bool,
) -> "History":
    """Hands the beams to the listeners, and keeps the rest of what the pieces say."""
    from tqdm import tqdm

    from ..batch.history import History
    from ..formats.recordings.checksums import verifying
    from ..formats.recordings.stream_reader import is_endless
    from .process_report import warning_lines

    history, reached = History(recording.n_channels), 0
    total = None if is_endless(recording) else recording.n_samples
    said: set[str] = set()
    said_at = time.monotonic()
    interval = _PROGRESS_INTERVAL_S if sys.stderr.isatty() else _LOGGED_PROGRESS_INTERVAL_S
    style: dict[str, Any] = {"unit": "S", "unit_scale": True, "mininterval": interval}
    with (
        tqdm(total=total, disable=quiet, **style) as bar,
        verifying(recording.checksums) as verify_up_to,
    ):
        for piece in pieces:
            for listener in listeners:
                listener(piece.beams)
            for choice in piece.choices:
                history.add(choice)
            history.advance(reached := piece.stop)
            history.add_pilots(piece.pilots)
            history.bursts.add(piece.bursts)
            history.add_log(piece.log)
            verify_up_to(reached / recording.n_samples)
            watch.advance(reached / recording.n_samples)
            history.faults = watch.faults
            bar.update(reached - piece.start)
            if total is None and time.monotonic() > said_at + _WARNING_INTERVAL_S:
                lines, said_at = warning_lines(history), time.monotonic()
                for text in [text for text in lines if text not in said]:
                    warn(lines[text])
                said.update(lines)
    watch.finish()
    history.faults = watch.faults
    return history


@contextmanager
def _handling_signals(pipe: "Pipe | None", destination: Destination) -> Iterator[None]:
    """kill is like Ctrl-C, so that it too leaves no partial file.

    A live stream cannot be played again. So there the first Ctrl-C only ends the input, and the
    beam so far is saved, unless it would replace an earlier output.
    """

    def end_input(*_: Any) -> None:
        assert pipe
        pipe.has_ended = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    handlers: dict[signal.Signals, Any] = {signal.SIGTERM: signal.default_int_handler}
    if pipe and not destination.pipe and not any(path.exists() for path in destination.paths):
        handlers[signal.SIGINT] = end_input
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number, handler in handlers.items():
                stack.callback(signal.signal, number, signal.signal(number, handler))
        yield
