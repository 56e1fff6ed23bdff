"""A recording as the Tuner would give it. Nothing is read until its samples are."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..formats.recordings.recording import Capture, Recording
from ..frontend.tuning import Downconverter, Passband
from ..maths.types import Samples
from .derived import Derived

_READ_SAMPLES = 1 << 18  # over all channels


def tuned(
    recording: Recording, offset_hz: float, bandwidth_hz: float, decimation: int | None = None
) -> Recording:
    """The band around offset_hz from the centre. Its sample n is the recording's n · decimation."""
    if not recording.samp_rate:
        raise ValueError(f"tuning needs the sample rate, which {recording.name} does not state")
    band = Passband.checked(recording.samp_rate, offset_hz, bandwidth_hz, decimation)
    reader = _Tuned(recording.reader, 0, -(-recording.n_samples // band.decimation), band)
    # Of captures that fall on one output sample, the last holds.
    captures = {new.start: new for new in (_moved(old, band) for old in recording.captures)}
    reference = recording.reference
    return replace(
        recording,
        reader=reader,
        samp_rate=band.output_rate,
        captures=tuple(each for each in captures.values() if each.start < reader.n_samples),
        # A calibration signal may lie outside the band, so it is left whole.
        reference=reference and replace(reference, freq_hz=_plus(reference.freq_hz, band)),
    )


def _moved(capture: Capture, band: Passband) -> Capture:
    start, n_lost = (-(-count // band.decimation) for count in (capture.start, capture.n_lost))
    index = None if capture.global_index is None else start + n_lost
    return replace(capture, start=start, freq_hz=_plus(capture.freq_hz, band), global_index=index)


def _plus(freq_hz: float | None, band: Passband) -> float | None:
    return freq_hz and freq_hz + band.offset_hz


@dataclass(frozen=True, eq=False)
class _Tuned(Derived):
    """An excerpt has the very samples that the whole has there."""

    band: Passband

    def outputs(self) -> Iterator[Samples]:
        decimation, half = self.band.decimation, len(self.band.taps) // 2
        centre = self.first * decimation
        start = max(centre - half, 0)
        stop = centre + (self.n_samples - 1) * decimation + half + 1
        source = self.source.excerpt(start, min(stop, self.source.n_samples))
        converter = Downconverter(self.band, self.n_channels, start, lead_in=centre - start)
        left = self.n_samples
        for chunk in source.chunks(_READ_SAMPLES // self.n_channels):
            outputs = converter.push(chunk)
            left -= outputs.shape[1]
            yield outputs
        if left:
            yield converter.finish()[:, :left]
