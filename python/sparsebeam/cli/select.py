"""Choose antennas from a covariance matrix in a file.

example:
  sparsebeam select R.npy --positions array.csv --freq-hz 68.36e6 -L 8 --az 300 --el 69
"""

import argparse
import json
from typing import TYPE_CHECKING, Any

from .beam_options import add_beam_options, build_array, elevations, given, warn

if TYPE_CHECKING:
    from ..solver.selection import Selection

_JSON_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("covariance", help="R[i, j] = E[x_i conj(x_j)] as .npy, .mat or text")
    parser.add_argument("--variable", metavar="NAME", help="which matrix of a .mat file")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_beam_options(parser, methods="exact, greedy, sdr, sdr_v or sca")
    parser.add_argument(
        "--mismatch",
        type=float,
        metavar="FRACTION",
        help="squared steering error to tolerate (default 0; try 0.05 on a real array)",
    )


def run(args: argparse.Namespace) -> int:
    from ..formats.tables.calibration_file import read_calibration
    from ..formats.tables.covariance_file import read_covariance
    from ..solver.select import select

    covariance = read_covariance(args.covariance, args.variable)
    array = build_array(args, len(covariance), args.freq_hz)
    el_deg = elevations("--el", args.az, args.el)
    steering = array.steering(args.az, el_deg)
    nulls = array.steering(args.null_az, elevations("--null-el", args.null_az, args.null_el))
    if args.calibration:
        calibration = read_calibration(args.calibration, len(array))
        if calibration.is_stale_at(array.freq_hz):
            warn(
                f"{args.calibration} was measured at another frequency, {calibration.freq_hz:g} Hz"
            )
        steering, nulls = steering * calibration.response, nulls * calibration.response
    options = given(args, ("method", "mismatch", "loading", "include", "exclude"))
    selection = select(covariance, steering, args.n_active, nulls=nulls, **options)

    report = _report(selection, args.az, el_deg)
    print(json.dumps(report) if args.json else _as_text(report))
    return 0


def _report(selection: "Selection", az_deg: list[float], el_deg: list[float]) -> dict[str, Any]:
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
    for beam in report["beams"]:
        lines += [
            "",
            f"azimuth {beam['az_deg']:g}°, elevation {beam['el_deg']:g}°: "
            f"output power {beam['power']:.4g}",
            "antenna  |weight|  phase_deg",
        ]
        for antenna in indices:
            weight = complex(*beam["weights"][antenna])
            lines.append(f"{antenna:7}  {abs(weight):8.4g}  {np.angle(weight, deg=True):9.1f}")
    return "\n".join(lines)
