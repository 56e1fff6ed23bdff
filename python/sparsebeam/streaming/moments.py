"""Running totals over one window of samples."""

import numpy as np

from .. import _native
from ..maths.health import Faults, sample_faults
from ..maths.stft import Stft
from ..maths.types import BoolArray, Channels, ComplexArray, Samples

SAMPLES_FOR_STEERING = 4096

_KEPT_FOR_BANDS, _KEPT_ON_ALL = 65536, 5 * 65536  # samples a channel, and over all of them
_FEWEST_CLIPPED = 8  # some value is always the peak


class Moments:
    """It also keeps a copy of the first n_kept samples, for steering that needs more than R."""

    def __init__(self, n_channels: int, n_kept: int = 0) -> None:
        self.count, self._n_kept = 0, n_kept
        self._kept: list[Samples] = []
        self._products = np.zeros((n_channels, n_channels), np.complex128)
        self._sums = np.zeros(n_channels, np.complex128)
        self._peak = np.zeros(n_channels, np.float32)
        self._at_peak = np.zeros(n_channels, np.int64)

    def add(self, channels: Channels, start: int, stop: int, clip_level: float) -> None:
        totals = self._products, self._sums, self._peak, self._at_peak
        _native.accumulate(channels, start, stop, clip_level or np.inf, *totals)
        if (last := min(stop, start + self._n_kept - self.count)) > start:
            self._kept.append(np.array([channel[start:last] for channel in channels], np.complex64))
        self.count += stop - start

    def can_batch(self) -> bool:
        """Whether the kernel `measure_windows` gives all that these totals would."""
        return type(self) is Moments and not self._n_kept

    @property
    def samples(self) -> Samples | None:
        if len(self._kept) > 1:
            self._kept = [np.hstack(self._kept)]
        return self._kept[0] if self._kept else None

    def clear(self) -> None:
        self.count, self._kept = 0, []
        for total in (self._products, self._sums, self._peak, self._at_peak):
            total.fill(0)

    def covariances(self) -> ComplexArray:
        """(bands, M, M), with one band here."""
        return _divided(self._products, self.count)[None]

    def mean(self) -> ComplexArray:
        """0 on a channel that is not finite."""
        return _divided(np.where(self.non_finite(), 0, self._sums), self.count)

    def is_plainly_sound(self) -> bool:
        """True only if `faults` would find none. It is much quicker."""
        totals = self._products, self._sums, self._peak, self._at_peak
        return _native.plainly_sound(self.count, *totals)

    def is_silent(self) -> bool:
        return not self._products.any()

    def non_finite(self) -> BoolArray:
        return ~np.isfinite(self._products.diagonal())

    def faults(self) -> Faults:
        bad = self.non_finite()
        power = np.where(bad, 0, self._products.diagonal().real) / self.count
        clipped = np.where(self._at_peak >= _FEWEST_CLIPPED, self._at_peak, 0) / (2 * self.count)
        faults = sample_faults(power, self.mean(), clipped)
        return faults | dict.fromkeys(np.flatnonzero(bad).tolist(), "not finite")

    def clipped_channels(self, clip_level: float) -> list[int]:
        """Those that reached a stated clip level at all."""
        reached = self._peak >= np.float32(clip_level or np.inf)
        return np.flatnonzero(reached & (self._at_peak >= _FEWEST_CLIPPED)).tolist()


class BandMoments(Moments):
    """Adds a covariance for each band. Channel health is still judged on the plain samples."""

    def __init__(self, n_channels: int, stft: Stft) -> None:
        super().__init__(n_channels, min(_KEPT_FOR_BANDS, _KEPT_ON_ALL // n_channels))
        self._stft, self._all = stft, range(n_channels)
        self._band_products = np.zeros((stft.n_bands, n_channels, n_channels), np.complex128)
        self._unframed: Samples
        self.clear()

    def add(self, channels: Channels, start: int, stop: int, clip_level: float) -> None:
        super().add(channels, start, stop, clip_level)
        self._unframed = self._stft.add_products(
            self._unframed, channels, start, stop, self._band_products
        )

    def clear(self) -> None:
        super().clear()
        self._band_products.fill(0)
        self._unframed = np.empty((len(self._all), 0), np.complex64)

    def covariances(self) -> ComplexArray:
        """Scaled so that a white input has its own power in every band."""
        window_energy = max(self._stft.n_frames(self.count), 1) * self._stft.hop
        with np.errstate(invalid="ignore"):
            matrices = self._band_products * (1 / window_energy)
            # Only the lower triangles were summed.
            matrices += matrices.conj().swapaxes(1, 2)
            matrices[:, self._all, self._all] /= 2
        return matrices


def _divided(totals: ComplexArray, count: int) -> ComplexArray:
    """I and Q apart, since complex division would warn of Inf."""
    return (totals.view(float) / count).view(complex)
