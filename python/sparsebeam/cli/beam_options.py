"""The options that process and select share: the array, where to look and how to choose."""

import argparse
import sys
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..maths.geometry import Array

# Far too small to have a beam: the frequency or the positions are in another unit.
_TINY_APERTURE_WAVELENGTHS = 0.01


def add_beam_options(parser: argparse.ArgumentParser, methods: str) -> None:
    angles: dict[str, Any] = {"type": float, "nargs": "+", "action": "extend", "metavar": "DEG"}
    antennas: dict[str, Any] = {**angles, "type": int, "default": [], "metavar": "N"}

    group = parser.add_argument_group("the array")
    layout = group.add_mutually_exclusive_group(required=True)
    layout.add_argument("-p", "--positions", metavar="FILE", help="a table of x, y, z in metres")
    for name, shape in (("--ula", "line"), ("--uca", "circle")):
        help_text = f"a {shape}, with neighbours this many wavelengths apart"
        layout.add_argument(name, type=float, metavar="SPACING", help=help_text)
    group.add_argument("-f", "--freq-hz", type=float, metavar="HZ", help="such as 1575.42e6")
    group.add_argument("-c", "--calibration", metavar="FILE", help="each channel's gain and phase")

    group = parser.add_argument_group("the beam")
    group.add_argument(
        "-L", "--n-active", type=int, required=True, metavar="L", help="how many antennas to use"
    )
    group.add_argument(
        "--az", "--az-deg", required=True, help="clockwise from north; one for each beam", **angles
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


def build_array(args: argparse.Namespace, n_channels: int, freq_hz: float | None) -> "Array":
    from ..formats.tables.positions_file import read_positions
    from ..maths.geometry import Array, uca, ula

    if args.ula is not None:
        return ula(n_channels, args.ula, freq_hz=freq_hz)
    if args.uca is not None:
        return uca(n_channels, args.uca, freq_hz=freq_hz)
    positions = read_positions(args.positions)
    if len(positions) != n_channels:
        raise ValueError(
            f"the data has {n_channels} channels, but {args.positions} has {len(positions)} rows"
        )
    if freq_hz is None:
        raise ValueError(
            "positions in metres need a frequency, and the data has none: give --freq-hz"
        )
    array = Array(positions, freq_hz)
    aperture = abs(array.positions_wavelengths - array.positions_wavelengths[0]).max()
    if n_channels > 1 and aperture < _TINY_APERTURE_WAVELENGTHS:
        warn(f"at {freq_hz:g} Hz the array is {aperture:.2g} wavelengths across. Check the units")
    return array


def given(args: argparse.Namespace, names: Collection[str]) -> dict[str, Any]:
    """The options that the user set, so that the defaults live in one place."""
    return {name: getattr(args, name) for name in names if getattr(args, name) not in (None, [])}


def warn(message: str) -> None:
    print(f"sparsebeam: warning: {message}", file=sys.stderr)
