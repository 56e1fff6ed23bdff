"""The stream side of calibration: capturing the reference without a gap, and undoing delays."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..maths import checks
from ..maths.geometry import Array
from ..maths.types import Channels, ComplexArray, Samples
from ..settings.declare import FRACTION, Range, check_ranges, number, setting, whole_number
from .reference_fit import FEWEST_SAMPLES, MIN_QUALITY

_MOST_GATHERED = 2**24  # samples over all channels


@dataclass(frozen=True, eq=False)
class ReferenceSettings:
    """What the reference is and how to measure it."""

    n_channels: int
    snapshots: int = setting(
        8192,
        "Snapshots",
        f"{FEWEST_SAMPLES} to {_MOST_GATHERED} over all channels",
        "Samples in a measurement.",
    )
    array: Array | None = setting(
        None, "Array", "an Array of M antennas", "The antennas. None means a splitter."
    )
    az_deg: float = setting(
        0.0,
        "Source Azimuth (deg)",
        Range("any angle", checks.number),
        "Where the reference comes from.",
    )
    el_deg: float = setting(0.0, "Source Elevation (deg)", number(-90, 90), "Its elevation.")
    settle: int = setting(
        4096,
        "Settling (samples)",
        whole_number(0),
        "Samples to let pass after the start, a command or a retune. On a radio, cover its "
        "buffers and tuning: the examples wait 0.2 s.",
    )
    min_quality: float = setting(
        MIN_QUALITY,
        "Minimum Quality",
        FRACTION,
        "Refuse if less than this share of any channel's power is the reference. 0.8 is an SNR "
        "of 6 dB on the worst channel.",
    )
    path: str | os.PathLike[str] | None = setting(
        None,
        "Save To",
        "a file name",
        "Save each good calibration here, with its frequency and the host's UTC time.",
    )
    freq_hz: float | None = setting(
        None,
        "Frequency (Hz)",
        "above 0",
        "The frequency to record, if not the array's. rx_freq tags replace it.",
    )

    def __post_init__(self) -> None:
        checks.whole_number("n_channels", self.n_channels, 2, checks.MAX_ANTENNAS)
        most = _MOST_GATHERED // int(self.n_channels)
        checks.whole_number("snapshots", self.snapshots, FEWEST_SAMPLES, most)
        check_ranges(self)
        if self.freq_hz is not None:
            checks.positive("freq_hz", self.freq_hz)
        if not isinstance(self.path, str | os.PathLike | None):
            raise ValueError(f"path must be a file name, or empty, not {self.path!r:.60}")
        if self.array is None:
            if self.az_deg or self.el_deg:
                raise ValueError("az_deg and el_deg need an array; a splitter has no direction")
        elif not isinstance(self.array, Array) or len(self.array) != self.n_channels:
            raise ValueError(
                f"array must be an Array of {self.n_channels} antennas, or None for a splitter, "
                f"not {self.array!r:.60}"
            )

    @property
    def steering(self) -> ComplexArray | None:
        return None if self.array is None else self.array.steering(self.az_deg, self.el_deg)


class Capture:
    """Lets the settling time pass, then keeps the samples that follow."""

    def __init__(self, settings: ReferenceSettings) -> None:
        self.settings = settings
        self.offset = 0  # of the first sample kept
        self._kept = np.empty((int(settings.n_channels), int(settings.snapshots)), np.complex64)
        self._to_skip, self._count = int(settings.settle), 0

    @property
    def samples(self) -> Samples:
        return self._kept[:, : self._count]

    @property
    def missing(self) -> int:
        """Samples until it is full, the settling time included."""
        return self._to_skip + self._kept.shape[1] - self._count

    @property
    def full(self) -> bool:
        return not self.missing

    def feed(self, channels: Channels, start: int, stop: int, offset: int) -> None:
        """offset is the stream position of the channels' first entries."""
        skipped = min(self._to_skip, stop - start)
        self._to_skip -= skipped
        start += skipped
        if not self._count:
            self.offset = offset + start
        taken = min(stop - start, self._kept.shape[1] - self._count)
        for row, channel in zip(self._kept, channels, strict=True):
            row[self._count : self._count + taken] = channel[start : start + taken]
        self._count += taken

    def discard(self) -> None:
        """Begin again after a gap. The radio has not changed, so it need not settle again."""
        self._count = 0


class Aligner:
    """Holds each channel back until it is in step with the one that lags most."""

    def __init__(self, n_channels: int, longest: int) -> None:
        self.delays: Sequence[int] = (0,) * n_channels
        self._past = np.zeros((n_channels, longest), np.complex64)

    def copy(self, inputs: Channels, outputs: Channels, count: int) -> None:
        latest, longest = max(self.delays), self._past.shape[1]
        fresh = min(count, longest)
        for source, sink, past, delay in zip(inputs, outputs, self._past, self.delays, strict=True):
            hold = latest - delay
            old = min(hold, count)
            sink[:old] = past[longest - hold :][:old]
            sink[old:count] = source[: count - old]
            past[: longest - fresh] = past[fresh:]
            past[longest - fresh :] = source[count - fresh : count]
