"""Form the beam of a multi-channel recording and save it as SigMF.

examples:
  sparsebeam process rec.sigmf-meta -p array.csv -c cal.json -L 4 --az 30 --el 10 -o beam
  sparsebeam process ch*.bin --ula 0.5 -L 4 --az -20,35 --null-az 60 -o two_beams
  sparsebeam process gps.sigmf-meta -L 4 --power-inversion --jobs 4 -o beam
"""

import argparse
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .beam_options import add_beam_options, require_one_way, warn
from .block_options import WAYS, add_block_options, block_factory
from .recording_options import add_recording_options, calibration_for, in_step, open_as_recorded

if TYPE_CHECKING:
    from ..batch.flowgraph import Piece
    from ..batch.history import History
    from ..formats.recordings.recording import Recording
    from ..formats.recordings.sigmf_writer import SigmfWriter

_PROGRESS_INTERVAL_S, _LOGGED_PROGRESS_INTERVAL_S = 0.1, 10.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording", nargs="+", help="a file of all channels, a file for each, or their folder"
    )
    parser.add_argument(
        "-o", "--output", required=True, metavar="NAME", help="writes NAME.sigmf-meta and -data"
    )
    parser.add_argument(
        "--spectrum", type=Path, metavar="PICTURE", help="save the spectrum before and after"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="no progress bar, no summary")
    add_block_options(parser, add_beam_options(parser, methods="exact or greedy"))
    add_recording_options(parser)
    where = parser.add_argument_group("long recordings").add_mutually_exclusive_group()
    where.add_argument("-j", "--jobs", type=int, default=1, metavar="N", help="cores to use")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def run(args: argparse.Namespace) -> int:
    import numpy as np

    from ..formats.recordings.sigmf_writer import write_sigmf
    from ..maths import checks
    from .process_report import fields, print_summary, print_warnings

    require_one_way(args, WAYS)
    checks.whole_number("--jobs", args.jobs, 1, 256)
    recorded = open_as_recorded(args)
    metadata_path = _checked_outputs(args, recorded)
    calibration = calibration_for(args, recorded)
    recording = in_step(args, recorded, calibration)
    make_block = block_factory(args, recording, calibration)
    n_beams = make_block().n_outputs  # and a bad setting shows before any work
    captures = recorded.captures
    if args.positions:  # which are east and north, wherever the array faces
        captures = tuple(replace(capture, aperture={}) for capture in captures)

    with (
        _terminate_as_interrupt(),
        _beams(args, recording, make_block) as pieces,
        write_sigmf(args.output, n_beams, recording.samp_rate, captures) as writer,
    ):
        history = _write(writer, pieces, recording, args.quiet)
        if args.pilot and not history.n_pilots:
            raise ValueError(
                f"the pilot is nowhere in {recording.name}. Check its sample rate, or allow a "
                "larger carrier offset with --max-carrier-turns"
            )
        if not history.was_solved:
            print_warnings(history)
            raise ValueError(f"no part of {recording.name} gave a beam: see the warnings above")
        # Taking out the delays leaves some channels short of the last few samples.
        writer.write(np.zeros((n_beams, recorded.n_samples - recording.n_samples)))
        writer.annotations = history.annotations(writer.n_samples)
        writer.fields = fields(args, history, n_beams)

    print_warnings(history)
    if not args.quiet:
        print_summary(args, history, n_beams)
        print(f"wrote     {metadata_path}: {n_beams} beam(s) of {writer.n_samples} samples")
    if args.spectrum:
        _draw(args, recording, metadata_path, n_beams)
    return 0


def _checked_outputs(args: argparse.Namespace, recording: "Recording") -> Path:
    from ..formats.paths import refuse_to_overwrite
    from ..formats.recordings.sigmf_dataset import DATA, META
    from ..formats.recordings.sigmf_writer import sigmf_paths

    outputs = list(sigmf_paths(args.output))
    if args.spectrum:
        from ..batch.spectra import check_picture_name

        check_picture_name(args.spectrum)
        outputs.append(args.spectrum)
    inputs = [*recording.files, args.positions, args.calibration, args.steering, args.pilot]
    if args.pilot:  # SigMF's two files go by any of three names
        stem = args.pilot.removesuffix(META).removesuffix(DATA)
        inputs += [stem + META, stem + DATA]
    refuse_to_overwrite(outputs, [path for path in inputs if path and Path(path).exists()])
    return outputs[0]


@contextmanager
def _beams(
    args: argparse.Namespace, recording: "Recording", make_block: "partial[Any]"
) -> "Iterator[Iterator[Piece]]":
    from ..batch.segments import Segment, cut, flat_memory, joined_beams
    from ..batch.workers import open_workers

    segments = cut(recording, make_block.keywords["snapshots"])
    is_shared = (args.jobs > 1 or args.scheduler is not None) and len(segments) > 1
    if cause := _why_unbroken(args, recording):
        if is_shared:
            warn(f"running on one core, here: {cause}")
        segments = [Segment(0, 0, recording.n_samples)]
    with ExitStack() as stack:
        stack.enter_context(flat_memory())
        workers = None
        if not cause and (is_shared or args.scheduler is not None):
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
    if args.pilot:
        return "--pilot keeps its beam for as long as the next packet takes to come"
    return None if recording.is_seekable else "a compressed archive has to be read in order"


def _write(
    writer: "SigmfWriter", pieces: "Iterator[Piece]", recording: "Recording", quiet: bool
) -> "History":
    from tqdm import tqdm

    from ..batch.history import History
    from ..formats.recordings.checksums import verifying

    history = History(recording.n_channels)
    interval = _PROGRESS_INTERVAL_S if sys.stderr.isatty() else _LOGGED_PROGRESS_INTERVAL_S
    style: dict[str, Any] = {"unit": "S", "unit_scale": True, "mininterval": interval}
    with (
        tqdm(total=recording.n_samples, disable=quiet, **style) as bar,
        verifying(recording.checksums) as verify_up_to,
    ):
        for piece in pieces:
            writer.write(piece.beams)
            for choice in piece.choices:
                history.add(choice)
            history.add_pilots(piece.pilots)
            history.add_log(piece.log)
            verify_up_to(piece.stop / recording.n_samples)
            bar.update(piece.stop - piece.start)
    history.advance(recording.n_samples)
    return history


def _draw(args: argparse.Namespace, recording: "Recording", output: Path, n_beams: int) -> None:
    from ..batch.spectra import draw_spectra
    from ..formats.recordings.recording_files import open_recording
    from .process_report import beam_names

    draw_spectra(args.spectrum, recording, open_recording(output), beam_names(args, n_beams))
    if not args.quiet:
        print(f"wrote     {args.spectrum}")


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """So that kill, too, leaves no partial file."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
