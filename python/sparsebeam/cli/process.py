"""Form the beam of a multi-channel recording and save it as SigMF.

examples:
  sparsebeam process rec.sigmf-meta -p array.csv -c cal.json -L 4 --az 30 --el 10 -o beam
  sparsebeam process ch*.bin --ula 0.5 -L 4 --az -20 35 --null-az 60 -o two_beams
"""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .beam_options import add_beam_options, build_array, elevations, given, warn

if TYPE_CHECKING:
    from ..blocks.beamformer import beamformer
    from ..formats.recordings.recording import Recording

_TOLERANCES = {
    "pointing_tolerance_deg": ("DEG", "how far off the look direction may be"),
    "phase_tolerance_deg": ("DEG", "phase error left in each channel"),
    "gain_tolerance_db": ("DB", "gain error left in each channel"),
}
_PASSED_ON = ("method", "loading", "include", "exclude", "snapshots", "robust", *_TOLERANCES)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording", nargs="+", help="SigMF, .npy, .mat, or one raw file for each channel"
    )
    parser.add_argument(
        "-o", "--output", required=True, metavar="NAME", help="writes NAME.sigmf-meta and -data"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="no progress bar, no summary")
    add_beam_options(parser, methods="exact or greedy")

    group = parser.add_argument_group("adaptation")
    group.add_argument("--snapshots", type=int, metavar="N", help="samples in each window")
    group.add_argument("--wideband", action="store_true", help="weights for each sub-band")
    group.add_argument("--n-bands", type=int, metavar="N", help="how many; implies --wideband")
    for name, (unit, help_text) in _TOLERANCES.items():
        group.add_argument(f"--{name.replace('_', '-')}", type=float, metavar=unit, help=help_text)
    group.add_argument(
        "--no-robust", dest="robust", action="store_false", help="trust the steering vector fully"
    )

    group = parser.add_argument_group("the recording")
    group.add_argument("--samp-rate", type=float, metavar="HZ", help="overrides the metadata")
    group.add_argument(
        "--sample-format", metavar="FORMAT", help="of raw files: cf32, cf64, ci16, ci8 or cu8"
    )
    group.add_argument(
        "--interleaved", type=int, metavar="M", help="one raw file holds this many channels"
    )
    group.add_argument("--variable", metavar="NAME", help="which array of a .mat file")
    group.add_argument(
        "--no-verify", dest="verify", action="store_false", help="ignore SigMF's checksum"
    )


def run(args: argparse.Namespace) -> int:
    from .. import __version__
    from ..formats.paths import refuse_to_overwrite
    from ..formats.recordings.sigmf_writer import sigmf_paths, write_sigmf
    from .file_flowgraph import beamform_into

    recording = _open(args)
    outputs = sigmf_paths(args.output)
    tables = [path for path in (args.positions, args.calibration) if path]
    refuse_to_overwrite(outputs, [*recording.files, *tables])
    el_deg = elevations("--el", args.az, args.el)
    block = _make_beamformer(args, recording, el_deg)

    with write_sigmf(args.output, len(args.az), recording.samp_rate, recording.captures) as writer:
        history = beamform_into(writer, recording, block, show_progress=not args.quiet)
        writer.annotations = history.annotations()
        writer.fields = {
            "core:recorder": f"gr-sparsebeam {__version__}",
            "sparsebeam:az_deg": args.az,
            "sparsebeam:el_deg": el_deg,
            "sparsebeam:antennas": history.antennas,
            "sparsebeam:antenna_use": history.shares(),
        }
    if not args.quiet:
        count = f"{len(history.antennas)} of {recording.n_channels}"
        changes = f", after {history.n_changes} change(s)" if history.n_changes else ""
        print(f"antennas  {' '.join(map(str, history.antennas))}  ({count}{changes})")
        print(f"status    {block.plan.status}")
        print(f"wrote     {outputs[0]}: {len(args.az)} beam(s) of {recording.n_samples} samples")
    return 0


def _open(args: argparse.Namespace) -> "Recording":
    from ..formats.recordings.recording_files import open_recording
    from ..maths import checks

    recording = open_recording(
        args.recording,
        args.interleaved,
        sample_format=args.sample_format,
        interleaved=args.interleaved is not None,
        variable=args.variable,
        verify=args.verify,
    )
    if recording.n_channels == 1:
        raise ValueError(
            f"{recording.name} has 1 channel, and a beam needs several. Give one file a channel, "
            "or --interleaved M for a raw file that holds them all"
        )
    if args.samp_rate is not None:
        recording = replace(recording, samp_rate=checks.positive("--samp-rate", args.samp_rate))
    if args.freq_hz is not None:
        freq_hz = checks.positive("--freq-hz", args.freq_hz)
        captures = tuple(replace(capture, freq_hz=freq_hz) for capture in recording.captures)
        recording = replace(recording, captures=captures)
    return recording


def _make_beamformer(
    args: argparse.Namespace, recording: "Recording", el_deg: list[float]
) -> "beamformer":
    from ..blocks.beamformer import beamformer
    from ..formats.tables.calibration_file import read_calibration

    array = build_array(args, recording.n_channels, recording.freq_hz)
    options: dict[str, Any] = {
        **given(args, _PASSED_ON),
        "timing": "blockwise",
        "null_az_deg": args.null_az,
        "null_el_deg": elevations("--null-el", args.null_az, args.null_el),
    }
    if args.calibration:
        options["calibration"] = calibration = read_calibration(args.calibration, len(array))
        if any(calibration.delays):
            warn(f"{args.calibration} lists channel delays; the recording must be aligned already")
    if not args.wideband and args.n_bands is None:
        return beamformer(array, args.n_active, args.az, el_deg, **options)

    if not (recording.samp_rate and recording.freq_hz):
        raise ValueError("--wideband needs --samp-rate and --freq-hz where the metadata lacks them")
    from ..blocks.wideband_beamformer import wideband_beamformer  # slow to import

    options.update(given(args, ["n_bands"]), samp_rate=recording.samp_rate)
    return wideband_beamformer(array, args.n_active, args.az, el_deg, **options)
