"""The options of `process` that choose its block and set it up."""

import argparse
import inspect
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from .beam_options import array_for_beam, elevations, given, n_active, warn

if TYPE_CHECKING:
    from ..calibration.response import Calibration
    from ..formats.recordings.recording import Recording

WAYS = ("az", "steering", "pilot", "power_inversion")  # of naming the wanted signal

_TOLERANCES = {
    "pointing_tolerance_deg": ("DEG", "how far off the look direction may be"),
    "phase_tolerance_deg": ("DEG", "phase error left in each channel"),
    "gain_tolerance_db": ("DB", "gain error left in each channel"),
}
_SEARCH = ("method", "loading", "include", "exclude", "snapshots")
_PILOT = {
    "packet_length": (int, "N", "samples from a pilot's first in which no other comes"),
    "max_carrier_turns": (float, "TURNS", "the largest carrier offset, over the pilot's length"),
    "false_alarm_rate": (float, "RATE", "false pilots a sample"),
}
# An option, and the one that it makes no sense without.
_NEEDS = {"reference": "power_inversion", "track": "az", **dict.fromkeys(_PILOT, "pilot")}


def add_block_options(parser: argparse.ArgumentParser, wanted: Any) -> None:
    wanted.add_argument("--pilot", metavar="FILE", help="its preamble, at the recording's rate")
    wanted.add_argument(
        "--power-inversion", action="store_true", help="it is below the noise: null all above"
    )
    group = parser.add_argument_group("adaptation")
    group.add_argument("--snapshots", type=int, metavar="N", help="samples in each window")
    group.add_argument("--track", action="store_true", default=None, help="follow a moving source")
    group.add_argument(
        "--reference", type=int, metavar="N", help="power inversion's antenna (default 0)"
    )
    for name, (kind, unit, help_text) in _PILOT.items():
        group.add_argument(_flag(name), type=kind, metavar=unit, help=help_text)
    group.add_argument("--wideband", action="store_true", help="weights for each sub-band")
    group.add_argument("--n-bands", type=int, metavar="N", help="how many; implies --wideband")
    for name, (unit, help_text) in _TOLERANCES.items():
        group.add_argument(_flag(name), type=float, metavar=unit, help=help_text)
    group.add_argument(
        "--no-robust", dest="robust", action="store_false", help="trust the steering vector fully"
    )


def block_factory(
    args: argparse.Namespace, recording: "Recording", calibration: "Calibration | None"
) -> "partial[Any]":
    """It can be sent to another process. Its keywords always hold `snapshots`."""
    for name, needed in _NEEDS.items():
        if getattr(args, name) is not None and not getattr(args, needed):
            raise ValueError(f"{_flag(name)} needs {_flag(needed)}")
    elevations("--el", args.az or [], args.el)
    factory = _for_pilot(args, recording) if args.pilot else _steered(args, recording, calibration)
    snapshots = inspect.signature(factory).parameters["snapshots"].default
    return partial(factory, **{"snapshots": snapshots} | given(args, _SEARCH), timing="blockwise")


def _for_pilot(args: argparse.Namespace, recording: "Recording") -> "partial[Any]":
    from ..blocks.pilot_beamformer import pilot_beamformer

    for name in ("wideband", "n_bands", "null_az", *_TOLERANCES):
        if getattr(args, name):
            raise ValueError(f"{_flag(name)} does not go with --pilot")
    count = n_active(args, recording.n_channels)
    return partial(pilot_beamformer, recording.n_channels, count, args.pilot, **given(args, _PILOT))


def _steered(
    args: argparse.Namespace, recording: "Recording", calibration: "Calibration | None"
) -> "partial[Any]":
    from ..blocks.beamformer import beamformer
    from ..formats.tables.steering_file import read_steering

    array = array_for_beam(args, recording.n_channels, recording.freq_hz, recording.positions_m)
    count = n_active(args, recording.n_channels)
    options: dict[str, Any] = {
        **given(args, ("robust", "track", *_TOLERANCES)),
        # Its staleness has been reported, and each segment's block would report it again.
        "calibration": calibration and replace(calibration, freq_hz=None),
        "null_az_deg": args.null_az,
        "null_el_deg": elevations("--null-el", args.null_az, args.null_el),
    }
    if args.az:
        options.update(az_deg=args.az, el_deg=elevations("--el", args.az, args.el))
        if any(capture.aperture for capture in recording.captures) and not args.positions:
            warn("the recording says where the array faces: --az counts from there, not from north")
    elif args.steering:
        options["steering"] = read_steering(args.steering, recording.n_channels)
    else:
        options["reference"] = args.reference or 0
    if not args.wideband and args.n_bands is None:
        return partial(beamformer, array, count, **options)

    if array.is_placed and not (recording.samp_rate and recording.freq_hz):
        raise ValueError("--wideband needs --samp-rate and --freq-hz where the metadata lacks them")
    from ..blocks.wideband_beamformer import wideband_beamformer  # slow to import

    options.update(given(args, ["n_bands"]), samp_rate=recording.samp_rate or 1.0)
    return partial(wideband_beamformer, array, count, **options)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
