"""The options that the commands share: the array, what is wanted and how to choose."""

import argparse
import sys
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from .values import hertz, number_list

if TYPE_CHECKING:
    from ..calibration.response import Calibration
    from ..maths.geometry import Array
    from ..maths.types import FloatArray


def add_array_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the array")
    layout = group.add_mutually_exclusive_group()
    layout.add_argument("-p", "--positions", metavar="FILE", help="a table of x, y, z in metres")
    for name, shape in (("--ula", "line"), ("--uca", "circle")):
        help_text = f"a {shape}, with neighbours this many wavelengths apart"
        layout.add_argument(name, type=float, metavar="SPACING", help=help_text)
    group.add_argument("-f", "--freq-hz", type=hertz, metavar="HZ", help="such as 915M or 915e6")
    group.add_argument("-c", "--calibration", metavar="FILE", help="each channel's gain and phase")


def add_beam_options(
    parser: argparse.ArgumentParser, methods: str, needs_count: bool = True
) -> Any:
    """Returns the group of options that each name the wanted signal."""
    angles = number_list(float, "DEG")
    antennas: dict[str, Any] = number_list(int, "N") | {"default": []}
    add_array_options(parser)

    wanted = parser.add_argument_group("the wanted signal, in one of these ways")
    wanted.add_argument(
        "--az", "--az-deg", help="clockwise from north; one for each beam", **angles
    )
    wanted.add_argument("--steering", metavar="FILE", help="a measured vector for each beam")

    group = parser.add_argument_group("the beam")
    group.add_argument(
        "-L",
        "--n-active",
        type=int,
        required=needs_count,
        metavar="L",
        help="how many antennas to use" + " (default: all)" * (not needs_count),
    )
    group.add_argument("--el", "--el-deg", help="up from the horizon (default 0)", **angles)
    group.add_argument(
        "--null-az", default=[], help="directions to null, transmitting or not", **angles
    )
    group.add_argument("--null-el", help="their elevations (default 0)", **angles)
    group.add_argument("--include", help="antennas to force in, counted from 0", **antennas)
    group.add_argument("--exclude", help="antennas to leave out", **antennas)
    group.add_argument("--method", help=f"admm (default), {methods}")
    group.add_argument(
        "--loading",
        type=float,
        metavar="FRACTION",
        help="diagonal loading, relative to the mean channel power",
    )
    return wanted


def require_one_way(args: argparse.Namespace, names: Collection[str]) -> None:
    """Of naming the wanted signal."""
    options = {name: f"--{name.replace('_', '-')}" for name in names}
    chosen = [option for name, option in options.items() if getattr(args, name)]
    if len(chosen) > 1:
        raise ValueError(f"{' and '.join(chosen)} each name the wanted signal: give one of them")
    if not chosen:
        raise ValueError(
            f"say which signal is wanted, with one of {', '.join(options.values())}. "
            "`sparsebeam scan` lists the sources and their bearings"
        )


def n_active(args: argparse.Namespace, n_channels: int) -> int:
    """Without -L, all that are not excluded."""
    return max(1, n_channels - len(set(args.exclude))) if args.n_active is None else args.n_active


def elevations(option: str, az_deg: list[float], el_deg: list[float] | None) -> list[float]:
    """One for each azimuth."""
    if not el_deg:
        return [0.0] * len(az_deg)
    if not az_deg or len(el_deg) not in (1, len(az_deg)):
        raise ValueError(
            f"{option} takes one angle, or one an azimuth, not {len(el_deg)} for {len(az_deg)}"
        )
    if not all(-90 <= angle <= 90 for angle in el_deg):
        raise ValueError(f"{option} must be from -90 to 90 degrees")
    return el_deg * len(az_deg) if len(el_deg) == 1 else el_deg


def build_array(
    args: argparse.Namespace,
    n_channels: int,
    freq_hz: float | None,
    positions_m: "FloatArray | None" = None,
) -> "Array | None":
    """The array that the options name, or else the one at a recording's own positions_m."""
    array = array_as_given(args, n_channels, freq_hz, positions_m)
    if array is not None and n_channels > 1:
        _warn_if_implausible(array)
    return array


def array_for_beam(
    args: argparse.Namespace,
    n_channels: int,
    freq_hz: float | None,
    positions_m: "FloatArray | None" = None,
) -> "Array":
    """Only directions need the antennas' positions."""
    from ..maths.geometry import Array

    has_directions = args.az or args.null_az
    is_usable = has_directions or freq_hz is not None
    array = build_array(args, n_channels, freq_hz, positions_m if is_usable else None)
    if array is None and has_directions:
        raise ValueError("a direction needs the array: give --positions, --ula or --uca")
    return array or Array.unplaced(n_channels)


def array_as_given(
    args: argparse.Namespace,
    n_channels: int,
    freq_hz: float | None,
    positions_m: "FloatArray | None",
) -> "Array | None":
    from ..formats.tables.positions_file import read_array
    from ..maths.geometry import Array, uca, ula

    if args.ula is not None:
        return ula(n_channels, args.ula, freq_hz=freq_hz)
    if args.uca is not None:
        return uca(n_channels, args.uca, freq_hz=freq_hz)
    if args.positions is not None:
        array = read_array(args.positions, freq_hz)
        if len(array) != n_channels:
            raise ValueError(
                f"the data has {n_channels} channels, but {args.positions} has {len(array)}"
            )
        return array
    if positions_m is not None and freq_hz is None:
        raise ValueError("the recording has its positions, but no frequency: give --freq-hz")
    return None if positions_m is None else Array(positions_m, freq_hz)


def read_given_calibration(
    args: argparse.Namespace, n_channels: int, frequencies: Collection[float | None]
) -> "Calibration":
    from ..formats.tables.calibration_file import read_calibration

    calibration = read_calibration(args.calibration, n_channels)
    if any(map(calibration.is_stale_at, frequencies)):
        warn(
            f"{args.calibration} is stale: it was measured at another frequency, "
            f"{calibration.freq_hz:g} Hz"
        )
    return calibration


def given(args: argparse.Namespace, names: Collection[str]) -> dict[str, Any]:
    """The options that the user set, so that the defaults live in one place."""
    return {name: getattr(args, name) for name in names if getattr(args, name) not in (None, [])}


def warn(message: str) -> None:
    print(f"sparsebeam: warning: {message}", file=sys.stderr)


def _warn_if_implausible(array: "Array") -> None:
    from ..maths.spacing import spacing_warning

    if warning := spacing_warning(array):
        warn(warning)
