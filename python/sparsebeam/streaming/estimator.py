"""Cuts streams into windows and turns each sound one into a covariance."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from .. import _native
from ..maths.health import Faults, covariance_faults
from ..maths.types import Channels, ComplexArray, Samples
from ..settings.window import WindowSettings
from .moments import Moments
from .warnings import BAD_SAMPLES, Warn

# A past this much stronger than the present was a glitch, and would take very long to fade.
_GLITCH = 1e7
_NOTHING = np.empty(0, np.complex128)


@dataclass(frozen=True, eq=False)
class Covariance:
    matrices: ComplexArray  # (bands, M, M)
    snapshots: int | None = None  # how many samples it averages, the remembered ones included
    offset: int = 0  # the first sample of its newest window
    faults: Faults = field(default_factory=dict)
    freq_hz: float | None = None
    samples: Samples | None = None  # (M, n): the start of its newest window, if kept
    mean: ComplexArray | None = None  # (M,): each channel's DC, which the matrices include
    window: int | None = None  # the samples in its newest window
    # (n, M): pulsed interferers to null, though it may not hold them. Each would add v vᴴ.
    remembered: ComplexArray = field(default_factory=lambda: _NOTHING)


class Estimator:
    """Call feed until the window is full, then finish. New settings start with the next window."""

    def __init__(self, moments: Moments, settings: WindowSettings, warn: Warn) -> None:
        self.settings = self._window = settings
        self._moments, self.warn = moments, warn
        self._offset = self._to_skip = 0
        self._past: Covariance | None = None
        self._past_weight = 0.0
        self._past_faults: Faults = {}
        self._was_non_finite = False

    @property
    def count(self) -> int:
        """Samples in the window so far."""
        return self._moments.count

    @property
    def full(self) -> bool:
        return self.count == self._window.snapshots

    def up_to_a_window_end(self, count: int, so_far: int) -> int:
        """The most of count samples that end a window, so_far into one; or all, if none does.

        A block that takes only those has whole windows next time, which are quicker.
        """
        spare = (count + so_far) % self.settings.snapshots
        return count - spare if spare < count and not self.settings.skip else count

    def feed(self, channels: Channels, start: int, stop: int, offset: int) -> int:
        """Take samples from start, whose stream position is offset. Returns where it stopped."""
        if self._to_skip:
            skipped = min(self._to_skip, stop - start)
            self._to_skip -= skipped
            return start + skipped
        if not self.count:
            self._window, self._offset = self.settings, offset
        stop = min(stop, start + self._window.snapshots - self.count)
        self._moments.add(channels, start, stop, self._window.clip_level)
        return stop

    def whole_windows(
        self, channels: Channels, start: int, stop: int, offset: int
    ) -> Iterator[tuple[int, Covariance | None]]:
        """A quicker feed and finish, for the windows that lie wholly in start..stop.

        Yields where each ends, and its covariance. Nothing, in mid-window or with a skip.
        """
        window = self.settings
        count = (stop - start) // window.snapshots
        if self.count or self._to_skip or window.skip or not count:
            return
        self._window, length = window, window.snapshots
        sound, clip_level = [False] * count, window.clip_level or math.inf
        if self._moments.can_batch():
            matrices, means, sound = _native.measure_windows(
                channels, start, length, count, clip_level
            )
        for row, first in enumerate(range(start, start + count * length, length)):
            self._offset = offset + first - start
            if sound[row]:
                self._was_non_finite = False
                new = Covariance(
                    matrices[row], length, self._offset, mean=means[row], window=length
                )
                yield first + length, self._blended(new)
            else:
                self._moments.add(channels, first, first + length, window.clip_level)
                yield first + length, self.finish()

    def finish(self) -> Covariance | None:
        """End the window. None if its samples are useless, which leaves the past untouched."""
        covariance = self._usable_window()
        self._moments.clear()
        self._to_skip = self._window.skip
        return covariance and self._blended(covariance)

    def discard(self) -> None:
        """Drop the window in progress, so that none spans a gap."""
        self._moments.clear()
        self._to_skip = 0

    def forget(self) -> None:
        """Drop the past as well."""
        self.discard()
        self._past, self._was_non_finite = None, False

    def _usable_window(self) -> Covariance | None:
        moments = self._moments
        matrices, faults = moments.covariances(), {}
        if len(matrices) == 1 and moments.is_plainly_sound():
            self._was_non_finite = False
        elif self._repair(matrices):
            faults = moments.faults()
        else:
            return None
        return Covariance(
            matrices,
            self.count,
            self._offset,
            faults,
            samples=moments.samples,
            mean=moments.mean(),
            window=self.count,
        )

    def _repair(self, matrices: ComplexArray) -> bool:
        """Warn of bad samples, and zero the channels that have them. False if that is no use."""
        bad = self._moments.non_finite()
        # A burst costs one window. A channel that stays bad is left out, like a dead one.
        burst, self._was_non_finite = bad.any() and not self._was_non_finite, bool(bad.any())
        if bad.any():
            self.warn(BAD_SAMPLES, f"NaN, Inf or overflow on channels {bad.nonzero()[0].tolist()}")
            matrices[:, bad, :] = matrices[:, :, bad] = 0
        if burst or not np.isfinite(matrices).all():
            return False
        if not matrices.any():
            if self._moments.is_silent():  # or else too short for one frame of sub-bands
                self.warn(BAD_SAMPLES, "every channel is zero")
            return False
        if clipped := self._moments.clipped_channels(self._window.clip_level):
            self.warn("clipping", f"channels {clipped} reach clip_level: lower the gain")
        return True

    def _blended(self, new: Covariance) -> Covariance:
        if not self._window.forgetting:
            self._past = None
            return new
        past, count = self._past, new.snapshots or 0
        weight = self._past_weight * self._window.forgetting
        # A channel's past would hide that it has failed, or come back.
        faults = covariance_faults(new.matrices.sum(axis=0)) | new.faults
        same_channels, self._past_faults = faults == self._past_faults, faults
        if past and same_channels and not _is_glitch(past, new):
            self._past_weight = weight + count
            share = count / self._past_weight
            matrices = past.matrices + (new.matrices - past.matrices) * share
            new = replace(new, matrices=matrices, snapshots=round(self._past_weight))
            if past.mean is not None and new.mean is not None:
                new = replace(new, mean=past.mean + (new.mean - past.mean) * share)
        else:
            self._past_weight = count
        self._past = new
        return new


def _is_glitch(past: Covariance, new: Covariance) -> bool:
    return bool(abs(past.matrices).max() > _GLITCH * abs(new.matrices).max())
