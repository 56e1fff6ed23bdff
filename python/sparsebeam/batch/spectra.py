"""A picture of the spectrum before and after beamforming."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..formats.atomic import atomic_write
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


def draw_spectra(path: Path, before: Recording, after: Recording, labels: list[str]) -> None:
    n_bins = int(np.clip(before.n_samples // _FEWEST_FRAMES, 1, _BINS))
    antennas, beams = (_levels_db(r, n_bins, before) for r in (before, after))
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
    with atomic_write(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower())


def _levels_db(recording: Recording, n_bins: int, model: Recording) -> FloatArray:
    """(channels, bins), by Welch's method. A full-scale tone reads 0."""
    taper = np.blackman(n_bins + 2)[1:-1]
    total, count = np.zeros((recording.n_channels, n_bins)), 0
    for samples in _places(recording, n_bins * _FRAMES_IN_A_PLACE, model):
        whole = samples[:, : samples.shape[1] // n_bins * n_bins]
        frames = np.where(np.isfinite(whole), whole, 0).reshape(len(samples), -1, n_bins)
        total += np.sum(abs(np.fft.fft(frames * taper / taper.sum())) ** 2, axis=1)
        count += frames.shape[1]
    return 10 * np.log10(np.fft.fftshift(total / count, axes=1) + 1e-30)


def _places(recording: Recording, length: int, model: Recording) -> Iterator[Samples]:
    """The same stretches of any recording, spread over the model as far as it can seek."""
    if not model.is_seekable or model.n_samples <= _PLACES * length:
        yield from recording.excerpt(0, min(model.n_samples, _PLACES * length)).chunks(length)
        return
    for start in np.linspace(0, model.n_samples - length, _PLACES).astype(int):
        yield recording.excerpt(start, start + length).read()


def _axis_unit(samp_rate: float | None) -> tuple[float, str]:
    if samp_rate is None:
        return 1.0, "cycles a sample"
    size, unit = next(p for p in ((1e6, "MHz"), (1e3, "kHz"), (0, "Hz")) if samp_rate >= 4 * p[0])
    return samp_rate / (size or 1), unit
