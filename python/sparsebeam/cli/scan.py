"""Show what a recording or a covariance holds: its channels, signals and bearings.

examples:
  sparsebeam scan rec.sigmf-meta --ula 0.5 --picture scan.png
  sparsebeam scan ch*.cf32 --samp-rate 2.4M --squelch 10
  sparsebeam scan rec.sigmf-meta --uca 0.4 --align --tune 250k --bandwidth 200k
  sparsebeam scan R.npy -p array.csv -f 68.36M --json
"""

import argparse
import io
import json
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .beam_options import add_array_options, build_array, read_given_calibration
from .frontend_options import add_frontend_options, through_frontend
from .recording_options import add_recording_options, open_calibrated

if TYPE_CHECKING:
    from ..maths.types import ComplexArray
    from .scan_findings import Findings

_JSON_VERSION = 1
_HELD = "name", "n_channels", "n_samples", "samp_rate", "freq_hz"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording", nargs="+", help="as for process, or a covariance as for select"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument(
        "--picture", type=Path, metavar="FILE", help="save the bearings, frequencies and times"
    )
    parser.add_argument(
        "--snapshots", type=int, metavar="N", help="how many samples a covariance averages"
    )
    parser.add_argument(
        "--squelch",
        type=float,
        metavar="DB",
        help="list only signals this far over the noise in their own band (default: 0)",
    )
    add_array_options(parser)
    add_recording_options(parser)
    add_frontend_options(parser)


def run(args: argparse.Namespace) -> int:
    from ..batch.spectra import check_picture_name
    from .scan_advice import next_step
    from .scan_text import as_text

    if args.picture:
        check_picture_name(args.picture)
    _spare_from_the_picture(args, [*args.recording, args.positions, args.calibration])
    covariance = _covariance(args)
    held, findings = _in_recording(args) if covariance is None else _in_matrix(args, covariance)
    advice, command = next_step(args, findings)
    report = {"version": _JSON_VERSION, "input": held, **findings.report()}
    report |= {"advice": advice, "next": command}
    if isinstance(sys.stdout, io.TextIOWrapper):  # a file's name need not be UTF-8
        sys.stdout.reconfigure(errors="surrogateescape")
    print(json.dumps(report, allow_nan=False) if args.json else as_text(report))
    if args.picture:
        from .scan_picture import draw

        draw(args.picture, findings, Path(held["name"]).name)
    return 0


def _spare_from_the_picture(args: argparse.Namespace, inputs: Iterable[str | Path | None]) -> None:
    from ..formats.paths import refuse_to_overwrite

    if args.picture:
        refuse_to_overwrite([args.picture], [p for p in inputs if p and Path(p).exists()])


def _in_recording(args: argparse.Namespace) -> "tuple[dict[str, Any], Findings]":
    from .scan_faults import receiver_faults
    from .scan_findings import Findings
    from .scan_signals import survey_of
    from .scan_slices import Slices

    recording, calibration = open_calibrated(args)
    _spare_from_the_picture(args, recording.files)
    if args.snapshots is not None:
        raise ValueError(f"--snapshots is for a covariance, and {recording.name} holds samples")
    positions_m = recording.positions_m if recording.freq_hz else None
    array = build_array(args, recording.n_channels, recording.freq_hz, positions_m)
    as_recorded, recording = recording, through_frontend(args, recording)
    if array and recording.freq_hz and recording.freq_hz != as_recorded.freq_hz:
        array = array.retuned(recording.freq_hz)
    slices = Slices.of(recording)
    held = {name: getattr(recording, name) for name in _HELD} | {"n_scanned": slices.snapshots}
    findings = Findings.of(slices, array, calibration, slices.snapshots)
    findings = replace(findings, receiver_faults=receiver_faults(as_recorded, array, args.align))
    return held, findings.with_survey(survey_of(recording, findings, args.squelch), recording)


def _in_matrix(
    args: argparse.Namespace, covariance: "ComplexArray"
) -> "tuple[dict[str, Any], Findings]":
    from .scan_findings import Findings
    from .scan_slices import Slices

    for name in ("squelch", "tune", "bandwidth", "align"):
        if getattr(args, name) is not None and getattr(args, name) is not False:
            raise ValueError(f"--{name} is for samples, and {args.recording[0]} holds a covariance")
    size, freq_hz = len(covariance), args.freq_hz
    calibration = read_given_calibration(args, size, [freq_hz]) if args.calibration else None
    array = build_array(args, size, freq_hz)
    held: dict[str, Any] = dict.fromkeys(_HELD) | {"n_scanned": args.snapshots}
    held |= {"name": args.recording[0], "n_channels": size, "freq_hz": freq_hz}
    return held, Findings.of(Slices(covariance[None]), array, calibration, args.snapshots)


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
