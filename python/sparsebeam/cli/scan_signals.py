"""The signals in a recording, and their fields in `scan`'s JSON."""

from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from ..formats.recordings.recording import Recording
from ..maths import checks
from ..maths.geometry import Array
from ..maths.types import Samples
from ..survey.bearings import DirectionFinder
from ..survey.signals import SQUELCH_DB, Signal, Survey, find_signals
from ..survey.spectrogram import FRAMES_IN_A_TILE, band_count

if TYPE_CHECKING:
    from .scan_findings import Findings

_MOST_AVERAGED = 1 << 24  # samples × channels. All the rest is searched for bursts
_CHUNK = 1 << 19  # samples × channels


def survey_of(
    recording: Recording, findings: "Findings", squelch_db: float | None
) -> Survey | None:
    """Of the working channels, until the first retune."""
    squelch_db = checks.number(
        "--squelch", SQUELCH_DB if squelch_db is None else squelch_db, -20, 200
    )
    if findings.heard is None:
        return None
    retunes = [c.start for c in recording.captures if c.freq_hz != recording.freq_hz]
    recording = recording.excerpt(0, min(retunes, default=recording.n_samples))
    channels, array = findings.heard.channels, findings.array
    n_bands = band_count(len(channels), recording.n_samples, recording.samp_rate)
    if n_bands is None:
        return None

    dc = findings.recorded.dc if findings.slices is not findings.recorded else None
    offsets = np.zeros(recording.n_channels) if dc is None else dc
    # Single precision could not hold the squares of very large or very small samples.
    scale = float(np.median(findings.heard.subspace.noise)) ** -0.5
    tile = FRAMES_IN_A_TILE * n_bands // 2
    length = tile * max(_CHUNK // len(channels) // tile, 2)

    def stream(part: Recording = recording) -> Iterator[Samples]:
        for chunk in part.chunks(length):
            with np.errstate(invalid="ignore"):
                yield (chunk[channels] - offsets[channels, None].astype(np.complex64)) * scale

    every = -(-recording.n_samples * len(channels) // _MOST_AVERAGED)
    if every == 1:
        excerpts: Any = [stream()]
    elif recording.is_seekable:
        starts = range(0, recording.n_samples, every * length)
        excerpts = (stream(recording.excerpt(start, start + length)) for start in starts)
    else:
        excerpts = ([chunk] for chunk in islice(stream(), 0, None, every))

    response = np.ones(len(offsets), complex) if findings.response is None else findings.response
    in_use = None if array is None else Array(array.positions_m[channels], array.freq_hz)
    return find_signals(
        stream,
        excerpts,
        n_bands,
        samp_rate=recording.samp_rate,
        finder=None if in_use is None else DirectionFinder(in_use, response[channels]),
        squelch_db=squelch_db,
        scale=scale,
    )


def signal_fields(signal: Signal, samp_rate: float | None, freq_hz: float | None) -> dict[str, Any]:
    """Hertz and seconds need the sample rate, and angles an array."""
    source, (start, stop) = signal.source, signal.span

    def hertz(cycles: float) -> float | None:
        return samp_rate and cycles * samp_rate

    def seconds(samples: float) -> float | None:
        return samp_rate and samples / samp_rate

    notes = ["fading, or several sources"] * signal.is_mixed
    notes += ["fits no direction"] * bool(source and not signal.fits_a_direction)
    return {
        "offset_hz": hertz(signal.offset),
        "bandwidth_hz": hertz(signal.bandwidth),
        "freq_hz": samp_rate and freq_hz and freq_hz + signal.offset * samp_rate,
        "offset_cycles": signal.offset,
        "bandwidth_cycles": signal.bandwidth,
        "level_db": signal.level_db,
        "snr_db": signal.snr_db,
        "az_deg": source and source.az_deg,
        "el_deg": source and source.el_deg,
        "match": source and source.match,
        "aliases": source.aliases if source else [],
        "duty": signal.duty,
        "on_air_s": seconds(float(signal.on.sum()) * signal.tile),
        "start_s": seconds(start),
        "stop_s": seconds(stop),
        "notes": notes,
    }
