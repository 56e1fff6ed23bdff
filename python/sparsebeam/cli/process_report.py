"""What `process` says of its beam: on the terminal, and in the output's metadata."""

import argparse
from typing import Any

from .. import __version__
from ..batch.history import History
from ..steering.verdict import is_unheard
from .beam_options import elevations, warn

_WORST = 0.05  # of the recording


def fields(args: argparse.Namespace, history: History, n_beams: int) -> dict[str, Any]:
    """For SigMF's global object, which leaves out those that are None."""
    entries: dict[str, Any] = {
        "az_deg": args.az,
        "el_deg": args.az and elevations("--el", args.az, args.el),
        "antennas": list(history.last.antennas),
        "antenna_use": history.shares(),
        "warnings": [{"text": text, "share": round(s, 4)} for text, s in history.warnings()]
        or None,
    }
    for name in ("sinr_db", "gain_db"):
        levels = [history.level(name, beam) for beam in range(n_beams)]
        entries[name] = None if None in levels else levels
    named = {f"sparsebeam:{name}": value for name, value in entries.items()}
    return {"core:recorder": f"gr-sparsebeam {__version__}", **named}


def print_warnings(history: History) -> None:
    for line in history.log():
        warn(line)
    for text, share in history.warnings():
        warn(f"in {f'{share:.0%}' if share >= 0.01 else 'under 1%'} of the windows: {text}")


def print_summary(args: argparse.Namespace, history: History, n_beams: int) -> None:
    last = history.last
    count = f"{len(last.antennas)} of {len(history.shares())}"
    changes = f", after {history.n_changes} change(s)" if history.n_changes else ""
    print(f"antennas  {' '.join(map(str, last.antennas))}  ({count}{changes})")
    print(f"status    {last.status}")
    if args.pilot:
        print(f"pilots    {history.n_pilots} found")
    for beam, name in enumerate(beam_names(args, n_beams)):
        which = f"  ({name})" if n_beams > 1 else ""
        if (sinr := history.level("sinr_db", beam)) is not None:
            worst = history.level("sinr_db", beam, _WORST) or 0.0
            print(f"SINR      {_sinr_in_words(sinr, worst)}{which}")
        if (gain := history.level("gain_db", beam)) is not None:
            print(f"gain      {gain:.1f} dB over the best single antenna{which}")
        if args.track and last.az_deg:
            az, el = last.az_deg[beam], last.el_deg[beam]
            print(f"bearing   azimuth {az:.1f}°, elevation {el:.1f}° at the end{which}")


def _sinr_in_words(median_db: float, worst_db: float) -> str:
    if is_unheard(median_db):
        return "unknown: in most windows no signal shows above the noise"
    spread = f"; {worst_db:.1f} dB or less in the worst {_WORST:.0%}"
    typical = f"{median_db:.1f} dB, estimated, in the median window"
    return typical + spread if worst_db < median_db - 1 else typical


def beam_names(args: argparse.Namespace, n_beams: int) -> list[str]:
    if args.az:
        return [f"the beam at {az:g}°" for az in args.az]
    return ["the beam"] if n_beams == 1 else [f"beam {beam}" for beam in range(n_beams)]
