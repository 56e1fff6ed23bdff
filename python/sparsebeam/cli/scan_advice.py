"""The command with which `scan` ends."""

import argparse
import itertools
import os
import shlex
from pathlib import Path

import numpy as np

from ..steering.finding.sources import UNMATCHED, Source
from ..survey.signals import Signal
from .recording_options import recording_arguments
from .scan_findings import Findings

_USUAL_ACTIVE = 4
_NO_ARRAY = "For bearings, give the array: --ula, --uca or --positions."
_NO_BEARING = "There is no bearing to steer at."
_TUNED_WIDTH = 1.25  # times the signal's, so that the filter's edges spare it
_WIDE = 0.5  # of the band: tuning to such a signal would leave out little
_GHOST = 0.9  # squared cosine with a product of clipping


def next_step(args: argparse.Namespace, findings: Findings) -> tuple[str, str | None]:
    """Advice, and a command if there is one to give."""
    if findings.heard is None:
        return "No beam can be formed.", None
    program = os.environ.get("SPARSEBEAM_COMMAND", "sparsebeam")  # ./run sets it
    options = recording_arguments(_with_safe_names(args))
    if findings.needs_aligning:
        options += ["--align", *_tuning(args, None, None)]
        return "First bring the channels into step:", shlex.join([program, "scan", *options])
    is_recording = findings.slices.snapshots is not None
    n_active = min(max(_USUAL_ACTIVE, findings.n_to_null + 1), len(findings.heard.channels))
    signal = _worth_tuning_to(findings)
    source = _wanted_source(findings) if signal is None else _bearing_of(signal, findings)
    options += ["--align"] * args.align + _tuning(args, signal, findings.samp_rate)
    options += ["-L", str(n_active), *_aim(source)] if source else ["--diversity"]

    if signal:
        advice = f"To take signal {findings.signals.index(signal) + 1}, or another by its offset:"
    elif source and findings.sources:
        advice = f"To take source {findings.sources.index(source) + 1}, or another by its --az:"
    else:
        advice = (
            "A known preamble needs none: see process --pilot.\n"
            "For a signal below the noise, see --power-inversion. To keep whatever is above it:"
        )
    if not source:
        why = _NO_ARRAY if findings.array is None else _NO_BEARING
        if not is_recording:
            return why, None
        advice = f"{why} {advice}"

    if is_recording:
        return advice, shlex.join([program, "process", *options, "-o", _unused_name()])
    options += ["--snapshots", str(args.snapshots)] * bool(args.snapshots)
    return advice, shlex.join([program, "select", *options])


def _worth_tuning_to(findings: Findings) -> Signal | None:
    """The strongest, if the band has narrow signals side by side."""
    narrow = [signal for signal in findings.signals if signal.bandwidth < _WIDE]
    is_crowded = any(a.is_beside(b) for a, b in itertools.pairwise(narrow))
    if not (is_crowded and findings.samp_rate):
        return None
    return max(narrow, key=lambda signal: signal.level_db)


def _bearing_of(signal: Signal, findings: Findings) -> Source | None:
    return signal.source if signal.fits_a_direction and not findings.channel_order else None


def _wanted_source(findings: Findings) -> Source | None:
    """A guess: interferers are the strong ones, but the faintest of a crowd may be false."""
    sources = findings.sources
    if not sources or UNMATCHED in sources.warnings or findings.channel_order:
        return None
    if findings.is_outnumbered:
        return None
    if findings.clips:
        return sources[1] if len(sources) > 1 and not _is_ghost(findings) else sources[0]
    return next((source for source in sources if source.match is None), sources[-1])


def _is_ghost(findings: Findings) -> bool:
    """Whether the second source is the first, clipped.

    Clipping I and Q apart turns a phase φ into -3φ, 5φ and so on. Weaker ghosts blend two sources.
    """
    assert findings.array and findings.sources
    first, second = (findings.array.steering(s.az_deg, s.el_deg) for s in findings.sources[:2])
    return any(abs(np.mean(second.conj() * first**order)) ** 2 > _GHOST for order in (-3, 5))


def _aim(source: Source) -> list[str]:
    elevation = ["--el", f"{source.el_deg:.1f}"] * bool(round(source.el_deg, 1))
    return ["--az", f"{source.az_deg:.1f}", *elevation]


def _tuning(args: argparse.Namespace, signal: Signal | None, rate: float | None) -> list[str]:
    """To the signal, in round numbers. With none, as it was given."""
    offset_hz, width_hz = args.tune or 0.0, args.bandwidth
    if signal and rate:
        low, high = signal.edges
        reach = _TUNED_WIDTH * max(signal.offset - low, high - signal.offset)
        width_hz = float(f"{2 * max(reach, 1e-3) * rate:.2g}")
        shift_hz = round(signal.offset * rate, 2 - int(np.log10(width_hz)))
        width_hz = min(width_hz, max(rate - 2 * abs(shift_hz), 1e-3 * rate))
        offset_hz += np.clip(shift_hz, (width_hz - rate) / 2, (rate - width_hz) / 2)
    if width_hz is None:
        return []
    return ["--tune", f"{offset_hz + 0.0:.12g}", "--bandwidth", f"{width_hz:.12g}"]


def _with_safe_names(args: argparse.Namespace) -> argparse.Namespace:
    """A name that starts with a dash would be read as a flag."""

    def safe(name: str | Path | None) -> str | Path | None:
        return f"./{name}" if str(name).startswith("-") else name

    names = {key: safe(getattr(args, key)) for key in ("positions", "calibration")}
    return argparse.Namespace(**vars(args) | names | {"recording": [*map(safe, args.recording)]})


def _unused_name() -> str:
    names = (f"beam{number if number > 1 else ''}" for number in itertools.count(1))
    return next(name for name in names if not any(Path().glob(f"{name}.sigmf*")))
