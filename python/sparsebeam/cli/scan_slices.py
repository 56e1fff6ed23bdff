"""What `scan` measures in a recording: a covariance for each of a run of slices in time."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..formats.recordings.recording import Recording
from ..maths.health import Faults
from ..maths.types import ComplexArray, FloatArray, Samples
from ..streaming.moments import Moments

_MOST_SLICES = 96
_MOST_VALUES = 1 << 25  # samples × channels to read
_LASTING = 0.25  # of the slices must show a fault


@dataclass(frozen=True, eq=False)
class Slices:
    covariances: ComplexArray  # (slices, M, M)
    lengths: FloatArray | None = None  # in samples; None for a covariance from a file
    starts: FloatArray = field(default_factory=lambda: np.zeros(1))
    means: ComplexArray | None = None  # (slices, M)
    faults: Faults = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def covariance(self) -> ComplexArray:
        return np.average(self.covariances, axis=0, weights=self.lengths)

    @property
    def snapshots(self) -> int | None:
        return None if self.lengths is None else int(self.lengths.sum())

    @property
    def dc(self) -> ComplexArray | None:
        return None if self.means is None else np.average(self.means, axis=0, weights=self.lengths)

    def without_dc(self) -> "Slices":
        """As if it had been subtracted from the samples."""
        if self.means is None or (dc := self.dc) is None:
            return self
        shared = (self.means - dc / 2)[:, :, None] * dc.conj()
        covariances = self.covariances - shared - shared.conj().swapaxes(1, 2)
        return replace(self, covariances=covariances, means=self.means - dc)

    @classmethod
    def of(cls, recording: Recording) -> "Slices":
        """Of its first frequency only, since bearings depend on that."""
        size, warnings = recording.n_channels, []
        rows: list[tuple[ComplexArray, int, int, ComplexArray]] = []
        seen = Counter[tuple[int, str]]()
        for start, samples in _spread_over(recording):
            last = start + samples.shape[1] - 1
            if {recording.capture_at(n).freq_hz for n in (start, last)} != {recording.freq_hz}:
                warnings = ["The radio retunes, and only its first frequency was scanned."]
                if rows:
                    continue
            moments = Moments(size)
            moments.add(np.ascontiguousarray(samples), 0, samples.shape[1], 0.0)
            seen.update(moments.faults().items())
            rows.append((moments.covariances()[0], moments.count, start, moments.mean()))
        covariances, lengths, starts, means = map(np.array, zip(*rows, strict=True))

        faults = {m: why for (m, why), n in seen.most_common()[::-1] if n > _LASTING * len(rows)}
        broken = [m for m, why in faults.items() if why == "not finite"]
        covariances[:, broken] = covariances[:, :, broken] = means[:, broken] = 0
        sound = np.isfinite(covariances).all(axis=(1, 2))
        if not sound.any() or len(broken) == size:
            raise ValueError(f"{recording.name} is full of NaN or Inf. Check its sample format")
        if not sound.all():
            warnings.append(f"{(~sound).sum()} of {len(rows)} slices hold NaN or Inf: skipped.")
        columns = covariances[sound], lengths[sound], starts[sound], means[sound]
        return cls(*columns, faults, tuple(warnings))


def _spread_over(recording: Recording) -> Iterator[tuple[int, Samples]]:
    """All of a short recording. Of a long one, excerpts from end to end."""
    size, total = recording.n_channels, recording.n_samples
    most = int(np.clip(2e8 / size**3, 2, _MOST_SLICES))  # each takes an eigendecomposition
    stride = max(-(-total // most), 256, 8 * size)
    length = min(stride, _MOST_VALUES // size // most)
    if length < stride and recording.is_seekable:
        for start in range(0, total, stride):
            yield start, recording.excerpt(start, start + length).read()
        return
    every = stride // length
    for number, samples in enumerate(recording.chunks(length)):
        if number % every == 0:
            yield number * length, samples
