"""Measure each channel's gain, phase and delay from a recording of one known source.

The source is noise or a tone through a splitter, or a distant transmitter at --az. If the
recording marks a calibration signal, that is the one used. -c compares the result with an earlier
calibration. An older cal.json is kept as cal.old1.json, and so on.

examples:
  sparsebeam calibrate noise.sigmf-meta -o cal.json
  sparsebeam calibrate beacon/ -p array.csv --az 150 -o cal.json
  sparsebeam process capture.sigmf-meta -p array.csv -c cal.json --az 30 -o beam
"""

import argparse
from itertools import pairwise
from typing import TYPE_CHECKING

from .beam_options import add_array_options, build_array, read_given_calibration, warn
from .recording_options import add_recording_options, open_as_recorded

if TYPE_CHECKING:
    from ..calibration.reference_fit import ReferenceFit
    from ..calibration.response import Calibration
    from ..formats.recordings.recording import Recording, Reference
    from ..maths.types import ComplexArray

_SNAPSHOTS = 1 << 16
_MOST_GATHERED = 1 << 24  # samples over all channels


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording", nargs="+", help="a file of all channels, a file for each, or their folder"
    )
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="such as cal.json")
    parser.add_argument("-q", "--quiet", action="store_true", help="no table")
    group = parser.add_argument_group("the source")
    group.add_argument("--az", "--az-deg", type=float, metavar="DEG", help="none for a splitter")
    group.add_argument("--el", "--el-deg", type=float, metavar="DEG", help="(default 0)")
    group.add_argument("--start", type=int, metavar="SAMPLE", help="where to begin measuring")
    group.add_argument(
        "--snapshots",
        type=int,
        metavar="N",
        help=f"samples to measure (default {_SNAPSHOTS}). Delays up to N / 4 are found",
    )
    group.add_argument(
        "--min-quality",
        type=float,
        metavar="SHARE",
        help="refuse if less than this of any channel's power is the source (default 0.8)",
    )
    add_array_options(parser)
    add_recording_options(parser)


def run(args: argparse.Namespace) -> int:
    from ..calibration.delays import describe_delays
    from ..formats.paths import refuse_to_overwrite
    from ..formats.tables.calibration_file import replace_calibration

    # A calibration takes the place of the metadata's phase offsets, so it must include them.
    recording = open_as_recorded(args, align_phases=False)
    refuse_to_overwrite([args.output], [*recording.files, args.positions])
    _refuse_to_replace_samples(args.output)
    reference, time = _reference(args, recording)
    earlier = None
    if args.calibration:
        earlier = read_given_calibration(args, recording.n_channels, [reference.freq_hz])
    fit = _fitted(args, reference, _arrival(args, reference, recording))
    calibration = fit.as_calibration(reference.freq_hz, time)
    copy = replace_calibration(args.output, calibration)

    if fit.second_source:
        warn(fit.second_source_warning)
    if not fit.delays_measured:
        warn(
            "the source is too narrow to show delays: the result holds if the channels are in step"
        )
    if not args.quiet:
        print(f"source    {_describe_source(reference)}\n\n{_table(fit, earlier)}\n")
        if any(fit.delays):
            print(f"delays    {describe_delays(fit.delays)}; `process -c` takes that out")
        if copy:
            print(f"kept      the older file as {copy}")
        print(f"wrote     {args.output}: quality {fit.quality:.3f}")
    return 0


def _refuse_to_replace_samples(output: str) -> None:
    from ..formats.paths import as_path
    from ..formats.text import MAX_TABLE_BYTES

    path = as_path(output)
    if path.suffix.startswith(".sigmf") or (
        path.is_file() and path.stat().st_size > MAX_TABLE_BYTES
    ):
        raise ValueError(f"{output} looks like a recording: name a file such as cal.json")


def _reference(args: argparse.Namespace, recording: "Recording") -> "tuple[Reference, str | None]":
    """The samples to measure, with no gap or retune among them, and when they were taken."""
    from dataclasses import replace

    from ..formats.recordings.recording import Reference, without_repeats
    from ..maths import checks

    reference, time = recording.reference, None
    if reference is None or args.start is not None:
        start = checks.whole_number("--start", args.start or 0, 0, recording.n_samples - 1)
        rest = recording.excerpt(start, recording.n_samples)
        edges = [*(capture.start for capture in without_repeats(rest.captures)), rest.n_samples]
        stretches = list(pairwise(edges))[: None if args.start is None else 1]
        enough = args.snapshots or _SNAPSHOTS
        chosen = rest.excerpt(*max(stretches, key=lambda edge: min(edge[1] - edge[0], enough)))
        reference, time = Reference(chosen.reader, chosen.freq_hz), chosen.captures[0].time
    if args.az is not None:
        bearing = checks.number("--az", args.az), checks.number("--el", args.el or 0, -90, 90)
        reference = replace(reference, bearing_deg=bearing, position_m=None)
    elif args.el is not None:
        raise ValueError("--el needs --az")
    return replace(reference, freq_hz=args.freq_hz or reference.freq_hz), time


def _arrival(
    args: argparse.Namespace, reference: "Reference", recording: "Recording"
) -> "ComplexArray | None":
    if reference.bearing_deg is None and reference.position_m is None:
        is_placed = (args.positions, args.ula, args.uca) != (None, None, None)
        if is_placed and recording.reference is None:
            raise ValueError("give the source's --az, or leave out the array if it is a splitter")
        return None
    array = build_array(args, recording.n_channels, reference.freq_hz, recording.positions_m)
    if array is None:
        raise ValueError("a source on the air needs the array: give --positions, --ula or --uca")
    if reference.position_m is not None and reference.freq_hz is None:
        raise ValueError("a source at a known position needs the frequency: give --freq-hz")
    return reference.arrival_at(array)


def _fitted(
    args: argparse.Namespace, reference: "Reference", arrival: "ComplexArray | None"
) -> "ReferenceFit":
    from ..calibration.reference_fit import FEWEST_SAMPLES, MIN_QUALITY, fit_reference
    from ..maths import checks
    from ..maths.health import describe

    reader = reference.reader
    most = _MOST_GATHERED // reader.n_channels
    wanted = min(_SNAPSHOTS, most) if args.snapshots is None else args.snapshots
    count = min(reader.n_samples, checks.whole_number("--snapshots", wanted, FEWEST_SAMPLES, most))
    if count < FEWEST_SAMPLES:
        raise ValueError(f"only {count} samples follow on without a gap; it takes {FEWEST_SAMPLES}")
    least = MIN_QUALITY if args.min_quality is None else args.min_quality
    fit = fit_reference(
        next(reader.excerpt(0, count).chunks(count)),
        arrival,
        min_quality=checks.fraction("--min-quality", least),
        max_delay=count // 4,
    )
    if fit.faults:
        raise ValueError(
            f"not calibrated, quality {fit.quality:.2f}: {describe(fit.faults)}. Every channel "
            "must hear one strong source, off the centre frequency if it is a tone. If it comes "
            "on later, give --start"
        )
    return fit


def _describe_source(reference: "Reference") -> str:
    if reference.position_m is not None:
        return "a transmitter at the position in the metadata"
    if reference.bearing_deg is None:
        return "through a splitter. For a transmitter, give the array and --az"
    return "a transmitter at azimuth {:g}, elevation {:g}".format(*reference.bearing_deg)


def _table(fit: "ReferenceFit", earlier: "Calibration | None") -> str:
    import numpy as np

    from ..maths.metrics import decibels

    def degrees(gains: "ComplexArray") -> list[str]:
        return [f"{angle:.1f}" for angle in np.angle(gains, deg=True).round(1) + 0]  # no -0.0

    columns = {
        "channel": [str(m) for m in range(len(fit.response))],
        "gain dB": [f"{db:.2f}" for db in decibels(abs(fit.response) ** 2).round(2) + 0],
        "phase deg": degrees(fit.response),
        "delay": [str(delay) if fit.delays_measured else "?" for delay in fit.delays],
        "quality": [f"{share:.3f}" for share in fit.channel_quality],
    }
    if earlier:
        columns["drift deg"] = degrees(fit.response * earlier.response.conj() * earlier.response[0])
    cells = [[text.rjust(len(title)) for text in (title, *rows)] for title, rows in columns.items()]
    return "\n".join("  ".join(row) for row in zip(*cells, strict=True))
