"""Choose antennas from a covariance matrix in a file.

It gives the paper's beam, unless that would cancel the wanted signal. Then it steers by the
signature that the covariance shows, as the Beamformer does.

example:
  sparsebeam select R.npy --positions array.csv --freq-hz 68.36M -L 8 --az 300 --el 69
"""

import argparse
import json
from collections.abc import Sequence
from dataclasses import replace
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
    from ..maths.types import ComplexArray
    from ..settings.beam import BeamSettings
    from ..solver.selection import Selection
    from ..streaming.planner import Plan

_JSON_VERSION = 1
_TOLERATED_LOSS_DB = 1.0  # of the paper's beam to the robust one


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("covariance", help="R[i, j] = E[x_i conj(x_j)] as an array file or text")
    parser.add_argument(
        "--variable", metavar="NAME", help="which matrix of a .mat, .npz or HDF5 file"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_beam_options(parser, methods="exact, greedy, sdr, sdr_v or sca")
    parser.add_argument("--snapshots", type=int, metavar="N", help="how many samples R averages")
    parser.add_argument(
        "--no-robust", dest="robust", action="store_false", help="always give the paper's beam"
    )
    parser.add_argument(
        "--mismatch",
        type=float,
        metavar="FRACTION",
        help="a squared steering error to tolerate, in place of learning it",
    )


def run(args: argparse.Namespace) -> int:
    from ..formats.tables.covariance_file import read_covariance
    from ..settings.wording import in_words_of
    from ..solver.select import select
    from ..steering.choose import steering_for

    require_one_way(args, ("az", "steering"))
    covariance = read_covariance(args.covariance, args.variable)
    settings = _settings(args, len(covariance))
    wanted = steering_for(settings)
    options = given(args, ("method", "mismatch", "loading", "include", "exclude"))
    plain = select(covariance, wanted.nominal[0], args.n_active, nulls=wanted.nulls[0], **options)
    report = _report(args, plain, _robust_plan(args, settings, covariance))
    report["warnings"] = [in_words_of("command", text) for text in report["warnings"]]
    for warning in report["warnings"]:
        warn(warning)
    print(json.dumps(report) if args.json else _as_text(report))
    return 0


def _settings(args: argparse.Namespace, n_channels: int) -> "BeamSettings":
    from ..formats.tables.steering_file import read_steering
    from ..settings.beam import BLOCK_METHODS, BeamSettings

    array = array_for_beam(args, n_channels, args.freq_hz)
    options = given(args, ("loading", "include", "exclude"))
    if args.method in BLOCK_METHODS:
        options["method"] = args.method
    if args.calibration:
        calibration = read_given_calibration(args, n_channels, [array.freq_hz])
        options["calibration"] = replace(calibration, freq_hz=None)  # warned of once is enough
        if len(set(calibration.delays)) > 1:
            warn(f"{args.calibration} lists delays, which must be taken out before a covariance")
    el_deg = elevations("--el", args.az or [], args.el)
    if args.steering:
        options["steering"] = read_steering(args.steering, n_channels)
    else:
        options.update(az_deg=args.az, el_deg=el_deg)
    if null_el_deg := elevations("--null-el", args.null_az, args.null_el):
        options.update(null_az_deg=args.null_az, null_el_deg=null_el_deg)
    return BeamSettings(array, args.n_active, **options)


def _robust_plan(
    args: argparse.Namespace, settings: "BeamSettings", covariance: "ComplexArray"
) -> "Plan | None":
    from ..maths import checks
    from ..solver.inputs import checked_covariances
    from ..streaming.planner import Planner
    from ..subspace.covariance import Covariance

    if args.snapshots is not None:
        checks.whole_number("--snapshots", args.snapshots, 1)
    heard = Covariance(checked_covariances(covariance), args.snapshots)
    return Planner(lambda topic, text: None).plan(settings, heard)


def _report(args: argparse.Namespace, plain: "Selection", robust: "Plan | None") -> dict[str, Any]:
    import numpy as np

    from ..settings.beam import BLOCK_METHODS
    from ..steering.verdict import UNKNOWN, judge

    chosen: Selection | Plan = plain
    weights, unknown = plain.weights, [None] * len(plain.weights)
    sinr_db: Any = unknown
    gain_db: Any = unknown
    states: Sequence[str] = [UNKNOWN] * len(unknown)
    removed_db = None
    warnings: list[str] = []
    if robust and robust.reading and robust.sinr_db is not None and robust.gain_db is not None:
        usable = [m for m in range(weights.shape[1]) if m not in (*robust.faults, *args.exclude)]
        verdict = judge(robust.reading, weights[None], np.array(usable))
        loss_db = (robust.gain_db - verdict.gain_db).max()
        is_allowed = args.robust and args.mismatch is None and args.method in (None, *BLOCK_METHODS)
        sinr_db, gain_db, warnings = verdict.sinr_db, verdict.gain_db, list(robust.warnings)
        states = verdict.sinr_state
        if loss_db > _TOLERATED_LOSS_DB and is_allowed:
            chosen, weights = robust, robust.weights[0]
            sinr_db, gain_db, states = robust.sinr_db, robust.gain_db, robust.sinr_state
        elif loss_db > _TOLERATED_LOSS_DB:
            warnings.append(
                f"This beam is about {loss_db:.0f} dB below the robust one, which is given without "
                "--no-robust, --mismatch and the convex methods."
            )
        sinr_db, gain_db = sinr_db.tolist(), gain_db.tolist()
        removed_db = robust.wanted.removed_db(robust.reading, weights[None])
    columns = {
        "az_deg": args.az or unknown,
        "el_deg": elevations("--el", args.az or [], args.el) or unknown,
        "power": np.atleast_1d(chosen.power).tolist(),  # type: ignore[arg-type]
        "sinr_db": sinr_db,
        "gain_db": gain_db,
        "sinr_state": states,
        "weights": np.stack([weights.real, weights.imag], axis=-1).tolist(),
    }
    return {
        "version": _JSON_VERSION,
        "n_antennas": weights.shape[-1],
        "indices": chosen.indices.tolist(),
        "status": chosen.status,
        "robust": chosen is robust,
        "warnings": warnings,
        "removed_db": removed_db,
        "iterations": int(chosen.iterations),
        "seconds": chosen.seconds,
        "beams": [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ],
    }


def _as_text(report: dict[str, Any]) -> str:
    import numpy as np

    from ..steering.verdict import MEASURED, NO_SIGNAL

    indices = report["indices"]
    lines = [
        f"antennas  {' '.join(map(str, indices))}  ({len(indices)} of {report['n_antennas']})",
        f"status    {report['status']}",
        f"steering  {'learnt from the covariance' if report['robust'] else 'as given'}",
    ]
    for n, beam in enumerate(report["beams"]):
        name = f"beam {n}"
        if beam["az_deg"] is not None:
            name = f"azimuth {beam['az_deg']:g}°, elevation {beam['el_deg']:g}°"
        lines += ["", f"{name}: output power {beam['power']:.4g}"]
        if report["removed_db"] is not None:
            lines.append(f"removed {report['removed_db']:.1f} dB of the reference antenna's power")
        if beam["sinr_state"] == MEASURED:
            lines.append(
                f"estimated SINR {beam['sinr_db']:.1f} dB, "
                f"{beam['gain_db']:.1f} dB over the best single antenna"
            )
        elif beam["sinr_state"] == NO_SIGNAL:
            lines.append("estimated SINR too low to measure: no signal shows above the noise")
        else:
            lines.append("estimated SINR unknown")
        lines.append("antenna  |weight|  phase_deg")
        for antenna in indices:
            weight = complex(*beam["weights"][antenna])
            lines.append(f"{antenna:7}  {abs(weight):8.4g}  {np.angle(weight, deg=True):9.1f}")
    return "\n".join(lines)
