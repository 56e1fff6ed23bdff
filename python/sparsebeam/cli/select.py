"""Choose antennas from a covariance matrix in a file.

example:
  sparsebeam select R.npy --positions array.csv --freq-hz 68.36e6 -L 8 --az 300 --el 69
"""

import argparse
import json
from typing import TYPE_CHECKING, Any

from .beam_options import (
    add_beam_options,
    array_for_beam,
    elevations,
    given,
    read_given_calibration,
    require_one_way,
    warn,
)

if TYPE_CHECKING:
    from ..solver.selection import Selection

_JSON_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("covariance", help="R[i, j] = E[x_i conj(x_j)] as an array file or text")
    parser.add_argument(
        "--variable", metavar="NAME", help="which matrix of a .mat, .npz or HDF5 file"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_beam_options(parser, methods="exact, greedy, sdr, sdr_v or sca")
    parser.add_argument(
        "--mismatch",
        type=float,
        metavar="FRACTION",
        help="squared steering error to tolerate (default 0; try 0.05 on a real array)",
    )


def run(args: argparse.Namespace) -> int:
    import numpy as np

    from ..formats.tables.covariance_file import read_covariance
    from ..formats.tables.steering_file import read_steering
    from ..solver.select import select

    require_one_way(args, ("az", "steering"))
    covariance = read_covariance(args.covariance, args.variable)
    array = array_for_beam(args, len(covariance), args.freq_hz)
    response = np.ones(len(array), complex)
    if args.calibration:
        calibration = read_given_calibration(args, len(array), [array.freq_hz])
        response = calibration.response
        if len(set(calibration.delays)) > 1:
            warn(f"{args.calibration} lists delays, which must be taken out before a covariance")
    el_deg = elevations("--el", args.az or [], args.el)
    if args.steering:
        steering = read_steering(args.steering, len(array))
    else:
        steering = response * array.steering(args.az, el_deg)
    null_el_deg = elevations("--null-el", args.null_az, args.null_el)
    nulls = response * array.steering(args.null_az, null_el_deg)
    options = given(args, ("method", "mismatch", "loading", "include", "exclude"))
    selection = select(covariance, steering, args.n_active, nulls=nulls, **options)

    unknown = [None] * len(steering)
    report = _report(selection, args.az or unknown, el_deg or unknown)
    print(json.dumps(report) if args.json else _as_text(report))
    return 0


def _report(selection: "Selection", az_deg: list[Any], el_deg: list[Any]) -> dict[str, Any]:
    import numpy as np

    pairs = np.stack([selection.weights.real, selection.weights.imag], axis=-1)
    beams = zip(az_deg, el_deg, np.atleast_1d(selection.power), pairs, strict=True)
    return {
        "version": _JSON_VERSION,
        "n_antennas": selection.weights.shape[-1],
        "indices": selection.indices.tolist(),
        "status": selection.status,
        "iterations": int(selection.iterations),
        "seconds": selection.seconds,
        "beams": [
            {"az_deg": az, "el_deg": el, "power": float(power), "weights": weights.tolist()}
            for az, el, power, weights in beams
        ],
    }


def _as_text(report: dict[str, Any]) -> str:
    import numpy as np

    indices = report["indices"]
    lines = [
        f"antennas  {' '.join(map(str, indices))}  ({len(indices)} of {report['n_antennas']})",
        f"status    {report['status']}",
    ]
    for n, beam in enumerate(report["beams"]):
        name = f"beam {n}"
        if beam["az_deg"] is not None:
            name = f"azimuth {beam['az_deg']:g}°, elevation {beam['el_deg']:g}°"
        lines += [
            "",
            f"{name}: output power {beam['power']:.4g}",
            "antenna  |weight|  phase_deg",
        ]
        for antenna in indices:
            weight = complex(*beam["weights"][antenna])
            lines.append(f"{antenna:7}  {abs(weight):8.4g}  {np.angle(weight, deg=True):9.1f}")
    return "\n".join(lines)
