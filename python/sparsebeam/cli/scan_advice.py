"""The command with which `scan` ends."""

import argparse
import itertools
import os
import shlex
from pathlib import Path

from .recording_options import recording_arguments
from .scan_findings import Findings

_USUAL_ACTIVE = 4
_NO_ARRAY = "For bearings, give the array: --ula, --uca or --positions."
_NO_BEARING = "There is no bearing to steer at."
_WITHOUT_ONE = (
    "A known preamble needs none: see process --pilot.\n"
    "If your signal is below the noise, this nulls all that is above it:"
)


def next_step(args: argparse.Namespace, findings: Findings) -> tuple[str, str | None]:
    """Advice, and a command if there is one to give."""
    if findings.heard is None:
        return "No beam can be formed.", None
    is_recording = findings.slices.snapshots is not None
    if (source := findings.wanted) and findings.sources:
        advice = f"To take source {findings.sources.index(source) + 1}, or another by its --az:"
        aim = ["--az", f"{source.az_deg:.1f}"]
        aim += ["--el", f"{source.el_deg:.1f}"] * bool(round(source.el_deg, 1))
    else:
        advice = _NO_ARRAY if findings.array is None else _NO_BEARING
        if not is_recording:
            return advice, None
        advice, aim = f"{advice} {_WITHOUT_ONE}", ["--power-inversion"]

    n_active = min(max(_USUAL_ACTIVE, findings.n_to_null + 1), len(findings.heard.channels))
    options = [*recording_arguments(args), "-L", str(n_active), *aim]
    program = os.environ.get("SPARSEBEAM_COMMAND", "sparsebeam")  # ./run sets it
    if is_recording:
        return advice, shlex.join([program, "process", *options, "-o", _unused_name()])
    options += ["--snapshots", str(args.snapshots)] * bool(args.snapshots)
    return advice, shlex.join([program, "select", *options])


def _unused_name() -> str:
    names = (f"beam{number if number > 1 else ''}" for number in itertools.count(1))
    return next(name for name in names if not any(Path().glob(f"{name}.sigmf*")))
