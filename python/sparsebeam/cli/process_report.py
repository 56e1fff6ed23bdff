"""What `process` says of its beam: on the terminal, and in the output's metadata."""

import argparse
import math
from typing import Any

from .. import __version__
from ..batch.bursts import MAX_BURSTS
from ..batch.history import History
from ..formats.recordings.raw_writer import RawWriter
from ..settings.wording import in_words_of
from ..steering.verdict import MEASURED, NO_SIGNAL, UNKNOWN
from .beam_options import elevations, warn

_WORST = 0.05  # of the recording
_HARMLESS_FAULTS = {"identical channels"}  # the copy is left out
_WHY_UNKNOWN = {
    NO_SIGNAL: "no signal shows above the noise",
    UNKNOWN: "the data cannot tell how much of the output is wanted",
}


def fields(args: argparse.Namespace, history: History, n_beams: int) -> dict[str, Any]:
    """For SigMF's global object, which leaves out those that are None."""
    states = [_state(args, history, beam) for beam in range(n_beams)]
    entries: dict[str, Any] = {
        "az_deg": args.az,
        "el_deg": args.az and elevations("--el", args.az, args.el),
        "antennas": list(history.last.antennas),
        "antenna_use": history.shares(),
        "warnings": [
            {"text": in_words_of("command", text), "share": round(share, 4)}
            for text, share in history.warnings()
        ]
        or None,
        "receiver_faults": list(history.faults.values()) or None,
        "sinr_state": states,
        "removed_db": history.level("removed_db", 0),
    }
    commonest = [next(iter(history.states(beam)), MEASURED) for beam in range(n_beams)]
    for name in ("sinr_db", "gain_db"):
        levels = [history.level(name, beam, state=state) for beam, state in enumerate(commonest)]
        entries[name] = None if None in levels else levels
    named = {f"sparsebeam:{name}": value for name, value in entries.items()}
    return {"core:recorder": f"gr-sparsebeam {__version__}", **named}


def warning_lines(history: History) -> dict[str, str]:
    """Each warning so far, and the line that reports it."""
    lines = {line: line for line in (*history.faults.values(), *history.log())}
    for text, share in history.warnings():
        lines[text] = f"in {_percent(share)} of the windows: {text}"
    return {text: in_words_of("command", line) for text, line in lines.items()}


def print_warnings(history: History) -> None:
    for n, line in enumerate(warning_lines(history).values()):
        if n == len(history.faults) and _spoiling_faults(history):
            warn("the warnings below may be effects of that, and name the wrong cause")
        warn(line)


def print_summary(args: argparse.Namespace, history: History, n_beams: int) -> None:
    last = history.last
    count = f"{len(last.antennas)} of {len(history.shares())}"
    changes = f", after {history.n_changes} change(s)" if history.n_changes else ""
    print(f"antennas  {' '.join(map(str, last.antennas))}  ({count}{changes})")
    print(f"status    {last.status}")
    if args.pilot:
        print(f"pilots    {history.n_pilots} found")
    if args.bursts or history.bursts.count:
        n_bursts = history.bursts.count
        listed = f"; SigMF lists the first {MAX_BURSTS}" * (n_bursts > MAX_BURSTS)
        print(f"bursts    {n_bursts} found{listed}")
    if args.power_inversion:
        print("SINR      unknown: power inversion does not know the wanted signal")
        if (removed := history.level("removed_db", 0)) is not None:
            print(f"removed   {removed:.1f} dB of the reference antenna's power, wanted or not")
        return
    for beam, name in enumerate(beam_names(args, n_beams)):
        which = f"  ({name})" if n_beams > 1 else ""
        print(f"SINR      {_sinr_in_words(history, beam)}{which}")
        gain = history.level("gain_db", beam)
        if gain is not None and _state(args, history, beam) == MEASURED:
            print(f"gain      {gain:.1f} dB over the best single antenna{which}")
        if args.track and last.az_deg:
            az, el = last.az_deg[beam], last.el_deg[beam]
            print(f"bearing   azimuth {az:.1f}°, elevation {el:.1f}° at the end{which}")


def print_scale(writer: RawWriter) -> None:
    """Of an integer format, whose level is no longer the antennas'."""
    for beam, gains in enumerate(writer.gains):
        if gains:
            span = " to ".join(dict.fromkeys(f"{20 * math.log10(gain):+.1f}" for gain in gains))
            which = f"  (beam {beam})" * (len(writer.gains) > 1)
            print(f"scaled    by {span} dB, to fit {writer.sample_format}{which}")


def _state(args: argparse.Namespace, history: History, beam: int) -> str:
    """The commonest, which says what the summed-up figures are worth."""
    if args.power_inversion or _spoiling_faults(history):
        return UNKNOWN
    return next(iter(history.states(beam)), UNKNOWN)


def _spoiling_faults(history: History) -> list[str]:
    """The verdict takes the receivers to be linear, steady and in step."""
    return [topic for topic in history.faults if topic not in _HARMLESS_FAULTS]


def _sinr_in_words(history: History, beam: int) -> str:
    if faults := _spoiling_faults(history):
        return f"unknown: a receiver fault spoils the estimate ({', '.join(faults)})"
    states, median = history.states(beam), history.level("sinr_db", beam)
    commonest = next(iter(states), UNKNOWN)
    if commonest != MEASURED or median is None:
        text = f"unknown: in most windows {_WHY_UNKNOWN.get(commonest, _WHY_UNKNOWN[UNKNOWN])}"
        if median is None or MEASURED not in states:
            return text
        return f"{text}; {median:.1f} dB, estimated, in {_percent(states[MEASURED])} of them"
    parts = [f"{median:.1f} dB, estimated, in the median window"]
    if (worst := history.level("sinr_db", beam, _WORST) or 0.0) < median - 1:
        parts.append(f"{worst:.1f} dB or less in the worst {_WORST:.0%}")
    parts += [f"{state} in {_percent(s)}" for state, s in states.items() if state != MEASURED]
    return "; ".join(parts)


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def beam_names(args: argparse.Namespace, n_beams: int) -> list[str]:
    if args.az:
        return [f"the beam at {az:g}°" for az in args.az]
    return ["the beam"] if n_beams == 1 else [f"beam {beam}" for beam in range(n_beams)]
