"""Show what a recording or a covariance holds: its channels, and its sources' bearings.

examples:
  sparsebeam scan rec.sigmf-meta --ula 0.5 --picture scan.png
  sparsebeam scan ch*.cf32
  sparsebeam scan R.npy -p array.csv -f 68.36M --json
"""

import argparse
import itertools
import json
import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .beam_options import add_array_options, build_array, read_given_calibration
from .recording_options import add_recording_options, open_calibrated, recording_arguments

if TYPE_CHECKING:
    from ..maths.types import ComplexArray
    from .scan_findings import Findings

_JSON_VERSION = 1
_USUAL_ACTIVE = 4
_FOR_BEARINGS = "For bearings, give the array: --ula, --uca or --positions."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording", nargs="+", help="as for process, or a covariance as for select"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument(
        "--picture", type=Path, metavar="FILE", help="save power against direction and time"
    )
    parser.add_argument(
        "--snapshots", type=int, metavar="N", help="how many samples a covariance averages"
    )
    add_array_options(parser)
    add_recording_options(parser)


def run(args: argparse.Namespace) -> int:
    from ..batch.spectra import check_picture_name
    from ..formats.paths import refuse_to_overwrite
    from .scan_findings import Findings
    from .scan_slices import Slices
    from .scan_text import as_text

    held: dict[str, Any]
    if (covariance := _covariance(args)) is not None:
        size, files, snapshots = len(covariance), args.recording, args.snapshots
        held = {"name": files[0], "n_samples": None, "samp_rate": None, "freq_hz": args.freq_hz}
        calibration = (
            read_given_calibration(args, size, [args.freq_hz]) if args.calibration else None
        )
        array, slices = build_array(args, size, args.freq_hz), Slices(covariance[None])
    else:
        recording, calibration = open_calibrated(args)
        if args.snapshots is not None:
            raise ValueError(f"--snapshots is for a covariance, and {recording.name} holds samples")
        size, files = recording.n_channels, recording.files
        held = {
            name: getattr(recording, name) for name in ("name", "n_samples", "samp_rate", "freq_hz")
        }
        positions_m = recording.positions_m if recording.freq_hz else None
        array, slices = (
            build_array(args, size, recording.freq_hz, positions_m),
            Slices.of(recording),
        )
        snapshots = slices.snapshots
    if args.picture:
        check_picture_name(args.picture)
        refuse_to_overwrite(
            [args.picture], [*files, *filter(None, (args.positions, args.calibration))]
        )

    findings = Findings.of(slices, array, calibration, snapshots)
    advice, words = _next_step(args, findings, is_recording=covariance is None)
    report = {
        "version": _JSON_VERSION,
        "input": held | {"n_channels": size, "n_scanned": snapshots},
        **findings.report(),
        "advice": advice,
        "next": shlex.join([os.environ.get("SPARSEBEAM_COMMAND", "sparsebeam"), *words])
        if words
        else None,
    }
    print(json.dumps(report, allow_nan=False) if args.json else as_text(report))
    if args.picture:
        from .scan_picture import draw

        draw(args.picture, findings, Path(held["name"]).name, held["samp_rate"])
    return 0


def _covariance(args: argparse.Namespace) -> "ComplexArray | None":
    """The file's matrix, if that is what it holds. Samples are never square and Hermitian."""
    from ..formats.tables.covariance_file import read_covariance
    from ..solver.inputs import checked_covariances

    path, *others = map(Path, args.recording)
    about_samples = args.interleaved, args.planar, args.sample_format, args.samp_rate
    if others or any(about_samples) or not (args.verify and args.delays):
        return None
    try:
        return checked_covariances(read_covariance(path, args.variable))[0]
    except (ValueError, OSError):
        if path.suffix.lower() in (".csv", ".tsv", ".txt"):
            raise
        return None


def _next_step(
    args: argparse.Namespace, findings: "Findings", is_recording: bool
) -> tuple[str, list[str]]:
    """A sentence, and the words of a command if there is one to give."""
    if findings.heard is None:
        return "No beam can be formed.", []
    n_active = min(max(_USUAL_ACTIVE, findings.n_to_null + 1), len(findings.heard.channels))
    words = [
        "process" if is_recording else "select",
        *recording_arguments(args),
        "-L",
        str(n_active),
    ]
    if (source := findings.wanted) and findings.sources:
        advice = f"To take source {findings.sources.index(source) + 1}, or another by its --az:"
        words += ["--az", f"{source.az_deg:.1f}"]
        words += ["--el", f"{source.el_deg:.1f}"] * bool(round(source.el_deg, 1))
    else:
        advice = "There is no bearing to steer at." if findings.array else _FOR_BEARINGS
        if not is_recording:
            return advice, []
        advice += "\nIf your signal is below the noise, this nulls all that is above it:"
        words.append("--power-inversion")
    return advice, words + (["-o", _unused_name()] if is_recording else ["--mismatch", "0.05"])


def _unused_name() -> str:
    names = (f"beam{number if number > 1 else ''}" for number in itertools.count(1))
    return next(name for name in names if not any(Path().glob(f"{name}.sigmf*")))
