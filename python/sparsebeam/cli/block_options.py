"""The options of `process` that choose its block and set it up."""

import argparse
import inspect
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from .beam_options import array_for_beam, elevations, given, n_active, require_one_way, warn
from .values import hertz

if TYPE_CHECKING:
    from ..calibration.response import Calibration
    from ..formats.recordings.recording import Recording

# Of naming the wanted signal.
_WAYS = ("diversity", "separate", "az", "steering", "pilot", "power_inversion")
_FILTER_BANDS = 64  # for --wideband alone: the FFT of Wi-Fi, and echoes of as many samples
_ASSUMED_RATE = 1e6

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
_RANGES = {"wanted": "combine", "unwanted": "null"}
# An option, and the one that it makes no sense without.
_NEEDS = {
    "reference": "power_inversion",
    "track": "az",
    **dict.fromkeys(_PILOT, "pilot"),
    **dict.fromkeys(_RANGES, "diversity"),
}


def add_block_options(parser: argparse.ArgumentParser, wanted: Any) -> None:
    wanted.add_argument("--pilot", metavar="FILE", help="its preamble, at the recording's rate")
    wanted.add_argument(
        "--power-inversion", action="store_true", help="it is below the noise: null all above"
    )
    wanted.add_argument(
        "--diversity", action="store_true", help="it is all that stands above the noise"
    )
    wanted.add_argument(
        "--separate", type=int, metavar="K", help="K signals share the channel: a beam for each"
    )
    group = parser.add_argument_group("adaptation")
    group.add_argument(
        "--bursts", action="store_true", help="weights for each burst; alone, implies --diversity"
    )
    for name, fate in _RANGES.items():
        group.add_argument(
            _flag(name),
            type=hertz,
            nargs=2,
            action="append",
            metavar=("LOW", "HIGH"),
            help=f"with --diversity, {fate} all in this range from the centre; may be repeated",
        )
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


def settle_the_way(args: argparse.Namespace) -> None:
    """Exactly one option must name the wanted signal."""
    if args.separate is not None and args.separate < 1:
        raise ValueError(f"--separate must be at least 1, not {args.separate}")
    args.diversity |= args.bursts and not any(getattr(args, way) for way in _WAYS)
    require_one_way(args, _WAYS)
    if args.bursts and not is_blind(args):
        raise ValueError("--bursts goes only with --diversity or --separate")


def is_blind(args: argparse.Namespace) -> bool:
    return bool(args.diversity or args.separate)


def block_factory(
    args: argparse.Namespace, recording: "Recording", calibration: "Calibration | None"
) -> "partial[Any]":
    """It can be sent to another process. Unless it is blind, its keywords hold `snapshots`."""
    for name, needed in _NEEDS.items():
        if getattr(args, name) is not None and not getattr(args, needed):
            raise ValueError(f"{_flag(name)} needs {_flag(needed)}")
    elevations("--el", args.az or [], args.el)
    if is_blind(args):
        return partial(_blind(args, recording), **given(args, _SEARCH), timing="blockwise")
    if args.pilot:
        factory = _for_pilot(args, recording)
    elif args.power_inversion and filter_bands(args) > 1 and not args.null_az:
        factory = _inverting_in_bands(args, recording)
    else:
        factory = _steered(args, recording, calibration)
    snapshots = inspect.signature(factory).parameters["snapshots"].default
    return partial(factory, **{"snapshots": snapshots} | given(args, _SEARCH), timing="blockwise")


def _blind(args: argparse.Namespace, recording: "Recording") -> "partial[Any]":
    way = "separate" if args.separate else "diversity"
    _refuse(args, way, "wideband", "n_bands", "snapshots", "loading", "null_az", *_TOLERANCES)
    if not (rate := recording.samp_rate):
        rate = _ASSUMED_RATE
        warn(
            f"{recording.name} does not state its sample rate, so {rate / 1e6:g} MS/s is assumed. "
            "That sets how fast the weights follow a signal: give --samp-rate"
        )
    n_channels, count = recording.n_channels, n_active(args, recording.n_channels)
    if args.diversity:
        from ..blocks.diversity_combiner import diversity_combiner

        ranges: dict[str, Any] = {f"{name}_hz": getattr(args, name) or () for name in _RANGES}
        return partial(diversity_combiner, n_channels, count, rate, bursts=args.bursts, **ranges)
    if args.separate > count:
        raise ValueError(f"{count} antennas can separate {count} signals, not {args.separate}")
    from ..blocks.separator import separator

    return partial(separator, n_channels, count, args.separate, rate, bursts=args.bursts)


def _for_pilot(args: argparse.Namespace, recording: "Recording") -> "partial[Any]":
    from ..blocks.pilot_beamformer import pilot_beamformer

    _refuse(args, "pilot", "null_az", *_TOLERANCES)
    count = n_active(args, recording.n_channels)
    options: dict[str, Any] = dict(given(args, _PILOT), n_bands=filter_bands(args))
    return partial(pilot_beamformer, recording.n_channels, count, args.pilot, **options)


def _inverting_in_bands(args: argparse.Namespace, recording: "Recording") -> "partial[Any]":
    from ..blocks.power_inversion import power_inversion

    count = n_active(args, recording.n_channels)
    options: dict[str, Any] = dict(given(args, ["reference"]), n_bands=filter_bands(args))
    return partial(power_inversion, recording.n_channels, count, **options)


def filter_bands(args: argparse.Namespace) -> int:
    if args.n_bands is None:
        return _FILTER_BANDS if args.wideband else 1
    if args.n_bands < 1:
        raise ValueError(f"--n-bands must be at least 1, not {args.n_bands}")
    return args.n_bands


def _refuse(args: argparse.Namespace, way: str, *names: str) -> None:
    for name in names:
        if getattr(args, name):
            raise ValueError(f"{_flag(name)} does not go with {_flag(way)}")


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
    if filter_bands(args) == 1:
        return partial(beamformer, array, count, **options)

    if array.is_placed and not (recording.samp_rate and recording.freq_hz):
        raise ValueError("--wideband needs --samp-rate and --freq-hz where the metadata lacks them")
    from ..blocks.wideband_beamformer import wideband_beamformer  # slow to import

    options.update(given(args, ["n_bands"]), samp_rate=recording.samp_rate or 1.0)
    return partial(wideband_beamformer, array, count, **options)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
