"""A picture of the spectrum before and after beamforming."""

from pathlib import Path
from typing import BinaryIO

import numpy as np
from matplotlib.figure import Figure

from ..formats.recordings.recording import Recording
from ..maths.types import FloatArray, Samples

FORMATS = (".png", ".svg", ".pdf")
_BINS, _FEWEST_FRAMES = 1024, 16
_PLACES, _FRAMES_IN_A_PLACE = 64, 8  # a long recording is sampled


def check_picture_name(path: Path) -> None:
    """Before the work, so that a slip costs none."""
    if path.suffix.lower() not in FORMATS:
        raise ValueError(f"the picture's name must end in {', '.join(FORMATS)}, not {path.name}")
    if not path.absolute().parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no such folder")


class Spectrum:
    """Welch's estimate, over places that are spread as far as the model can seek.

    Two that have one model use the same samples, so that they can be compared.
    """

    def __init__(self, n_channels: int, model: Recording) -> None:
        self.n_bins = int(np.clip(model.n_samples // _FEWEST_FRAMES, 1, _BINS))
        self._length = self.n_bins * _FRAMES_IN_A_PLACE
        is_spread = model.is_seekable and model.n_samples > _PLACES * self._length
        end = model.n_samples if is_spread else _PLACES * self._length
        self._starts = np.linspace(0, end - self._length, _PLACES).round().astype(int).tolist()
        self._taper = np.blackman(self.n_bins + 2)[1:-1]
        self._total, self._n_frames = np.zeros((n_channels, self.n_bins)), 0
        self._held = np.empty((n_channels, 0), np.complex64)
        self._now = 0

    def hear(self, samples: Samples) -> None:
        """The next samples of a stream."""
        first, self._now = self._now, self._now + samples.shape[1]
        for start in self._starts:
            if start < self._now and first < start + self._length:
                self._add(samples[:, max(start - first, 0) : start + self._length - first])

    def read(self, recording: Recording) -> None:
        """In place of `hear`, for a recording that can seek."""
        for start in self._starts:
            if start < recording.n_samples:
                self._add(recording.excerpt(start, start + self._length).read())

    def levels_db(self) -> FloatArray:
        """(channels, bins). A full-scale tone reads 0."""
        if not self._n_frames:
            raise ValueError(f"--spectrum needs at least {self.n_bins} samples")
        return 10 * np.log10(np.fft.fftshift(self._total / self._n_frames, axes=1) + 1e-30)

    def _add(self, samples: Samples) -> None:
        joined = np.hstack([self._held, samples])
        whole, self._held = np.hsplit(joined, [joined.shape[1] // self.n_bins * self.n_bins])
        frames = np.where(np.isfinite(whole), whole, 0).reshape(len(whole), -1, self.n_bins)
        self._total += np.sum(abs(np.fft.fft(frames * self._taper / self._taper.sum())) ** 2, 1)
        self._n_frames += frames.shape[1]


def draw_spectra(
    file: BinaryIO,
    suffix: str,
    before: Recording,
    spectra: tuple[Spectrum, Spectrum],
    labels: list[str],
) -> None:
    """spectra: of the antennas and of the beams."""
    antennas, beams = (spectrum.levels_db() for spectrum in spectra)
    n_bins = antennas.shape[1]
    offsets = (np.arange(n_bins) - n_bins // 2) / n_bins
    scale, unit = _axis_unit(before.samp_rate)

    figure = Figure(figsize=(8, 4.5), dpi=110, layout="constrained")
    axes = figure.subplots()
    x, median = offsets * scale, np.median(antennas, axis=0)
    axes.fill_between(x, antennas.min(axis=0), antennas.max(axis=0), color="0.85", linewidth=0)
    axes.plot(
        x, median, color="0.4", linewidth=1, label="before: the median antenna, and the range"
    )
    for beam, label in zip(beams, labels, strict=True):
        axes.plot(x, beam, linewidth=1, label=f"after: {label}")
    is_fixed = len({capture.freq_hz for capture in before.captures}) == 1
    centre = f"{before.freq_hz / 1e6:.9g} MHz" if before.freq_hz and is_fixed else "the centre"
    axes.set(xlabel=f"offset from {centre} ({unit})", ylabel="power in a bin (dB full scale)")
    lowest = min(median.min(), beams.min())  # a dead antenna must not set the scale
    axes.set_ylim(lowest - 5, max(antennas.max(), beams.max()) + 12)
    axes.margins(x=0)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper right")
    figure.savefig(file, format=suffix[1:].lower())


def _axis_unit(samp_rate: float | None) -> tuple[float, str]:
    if samp_rate is None:
        return 1.0, "cycles a sample"
    size, unit = next(p for p in ((1e6, "MHz"), (1e3, "kHz"), (0, "Hz")) if samp_rate >= 4 * p[0])
    return samp_rate / (size or 1), unit
