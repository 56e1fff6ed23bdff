"""The options that say how to read a recording, and the recording that they give."""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING

from ..formats.notices import notice
from .beam_options import read_given_calibration, warn
from .values import hertz

if TYPE_CHECKING:
    from ..calibration.response import Calibration
    from ..formats.recordings.recording import Recording

_REFERENCE_SAMPLES = 1 << 16
_VALUED = (
    *("positions", "ula", "uca", "freq_hz", "calibration"),
    *("samp_rate", "sample_format", "interleaved", "planar", "variable"),
)


def add_recording_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the recording")
    group.add_argument("--samp-rate", type=hertz, metavar="HZ", help="overrides the metadata")
    group.add_argument(
        "--sample-format", metavar="FORMAT", help="of raw files: cf32, cf64, ci16, ci8 or cu8"
    )
    layout = group.add_mutually_exclusive_group()
    for name, order in (
        ("--interleaved", "sample by sample"),
        ("--planar", "one after another, as UHD's rx_to_file.py writes them"),
    ):
        help_text = f"one raw file holds M channels, {order}"
        layout.add_argument(name, type=int, metavar="M", help=help_text)
    group.add_argument(
        "--variable", metavar="NAME", help="which array of a .mat, .npz or HDF5 file"
    )
    group.add_argument(
        "--consecutive",
        action="store_true",
        help="the files follow one another, although nothing in them says so",
    )
    group.add_argument(
        "--no-start-times",
        dest="start_times",
        action="store_false",
        help="the files began together, whatever their time stamps say",
    )
    group.add_argument(
        "--no-verify", dest="verify", action="store_false", help="ignore checksums and lengths"
    )
    group.add_argument(
        "--no-delays",
        dest="delays",
        action="store_false",
        help="the calibration's delays were taken out before recording",
    )


def recording_arguments(args: argparse.Namespace) -> list[str]:
    """The words that give another command the same recording, array and calibration."""
    words = [_unlike_an_option(name) for name in args.recording]
    for name in _VALUED:
        if (value := getattr(args, name)) is not None:
            text = f"{value:.12g}" if isinstance(value, float) else str(value)
            is_file = name in ("positions", "calibration")
            words += [f"--{name.replace('_', '-')}", _unlike_an_option(text) if is_file else text]
    words += ["--consecutive"] * args.consecutive
    switches = ("start_times", "verify", "delays")
    return words + [f"--no-{s.replace('_', '-')}" for s in switches if not getattr(args, s)]


def _unlike_an_option(path: str) -> str:
    return f"./{path}" if path.startswith("-") and path != "-" else path


def open_calibrated(args: argparse.Namespace) -> "tuple[Recording, Calibration | None]":
    """The recording, with its channels in step, and what is known of their gains and phases."""
    recording = open_as_recorded(args)
    calibration = calibration_for(args, recording)
    return in_step(args, recording, calibration), calibration


def open_as_recorded(args: argparse.Namespace, align_phases: bool = True) -> "Recording":
    from ..formats.recordings.recording_files import open_recording
    from ..maths import checks

    recording = open_recording(
        args.recording,
        args.planar if args.interleaved is None else args.interleaved,
        sample_format=args.sample_format,
        interleaved=args.interleaved is not None,
        planar=args.planar is not None,
        variable=args.variable,
        verify=args.verify,
        align_phases=align_phases and not args.calibration,
        start_times=args.start_times,
        consecutive=args.consecutive,
    )
    if recording.n_channels == 1:
        raise ValueError(
            f"{recording.name} has 1 channel, and an array has several. Give one file a channel. "
            "For one raw file of M channels, give --interleaved M if they alternate sample by "
            "sample, or --planar M if each follows the last, as from UHD's rx_to_file.py"
        )
    if args.samp_rate is not None:
        recording = replace(recording, samp_rate=checks.positive("--samp-rate", args.samp_rate))
    if args.freq_hz is not None:
        freq_hz = checks.positive("--freq-hz", args.freq_hz)
        captures = tuple(replace(capture, freq_hz=freq_hz) for capture in recording.captures)
        recording = replace(recording, captures=captures)
    if gaps := recording.describe_gaps():
        notice(gaps)
    return recording


def calibration_for(args: argparse.Namespace, recording: "Recording") -> "Calibration | None":
    """The user's, or else one fitted to the calibration signal in the recording."""
    if not args.calibration:
        return _fitted(args, recording)
    frequencies = {capture.freq_hz for capture in recording.captures}
    return read_given_calibration(args, recording.n_channels, frequencies)


def in_step(
    args: argparse.Namespace, recording: "Recording", calibration: "Calibration | None"
) -> "Recording":
    is_delayed = args.delays and calibration and len(set(calibration.delays)) > 1
    return recording.without_delays(calibration.delays) if calibration and is_delayed else recording


def _fitted(args: argparse.Namespace, recording: "Recording") -> "Calibration | None":
    import numpy as np

    from ..calibration.reference_fit import FEWEST_SAMPLES, fit_reference
    from ..calibration.response import Calibration
    from ..maths.health import describe
    from .beam_options import array_as_given

    reference = recording.reference
    if reference is None:
        return None
    unused = f"the calibration signal in {recording.name} was not used"
    if reference.reader.n_samples < FEWEST_SAMPLES:
        warn(f"{unused}: it is shorter than {FEWEST_SAMPLES} samples")
        return None
    arrival, freq_hz = None, args.freq_hz or reference.freq_hz
    if reference.bearing_deg or reference.position_m is not None:
        array = array_as_given(args, recording.n_channels, freq_hz, recording.positions_m)
        if array is None or (reference.position_m is not None and freq_hz is None):
            warn(f"{unused}: that needs the antennas' positions and the frequency")
            return None
        arrival = reference.arrival_at(array)
    fit = fit_reference(np.array(next(reference.reader.chunks(_REFERENCE_SAMPLES))), arrival)
    if fit.faults:
        warn(f"{unused}: {describe(fit.faults)}")
        return None
    warn(f"calibrating by the signal marked spatial:calibration (quality {fit.quality:.2f})")
    calibration = Calibration(fit.response, freq_hz, quality=fit.quality, delays=fit.delays)
    if any(calibration.is_stale_at(capture.freq_hz) for capture in recording.captures):
        warn(f"it was taken at {freq_hz:g} Hz, and is stale at the recording's other frequencies")
    return calibration
