"""Cuts streams into windows and turns each sound one into a covariance."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from .. import _native
from ..maths.health import Faults, covariance_faults
from ..maths.types import Channels, ComplexArray, Samples
from ..settings.window import WindowSettings
from ..subspace.covariance import Covariance, Series, average
from .moments import Moments
from .warnings import BAD_SAMPLES, Warn

# A past this much stronger than the present was a glitch, and would take very long to fade.
_GLITCH = 1e7


class Estimator:
    """Call feed until the window is full, then finish. New settings start with the next window."""

    def __init__(self, moments: Moments, settings: WindowSettings, warn: Warn) -> None:
        self.settings = self._window = settings
        self._moments, self.warn = moments, warn
        self._offset = self._to_skip = 0
        self._past: Covariance | None = None
        self._past_faults: Faults = {}
        self._was_non_finite = False
        # It is offered sound windows in bulk, and returns how many of the first it has dealt with.
        self.skim: Callable[[Series], int] | None = None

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

        Yields where each ends, and its covariance. Nothing, in mid-window or with a skip. Windows
        that `skim` takes come as one, with None.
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
        skim = self.skim if all(sound) and not (window.forgetting or self._past) else None
        row = 0
        while row < count:
            first, self._offset = start + row * length, offset + row * length
            if skim and (n_taken := skim(Series(matrices[row:], means[row:], length))):
                self._was_non_finite, found = False, None
            elif sound[row]:
                new = Covariance(
                    matrices[row], length, self._offset, mean=means[row], window=length
                )
                self._was_non_finite, n_taken, found = False, 1, self._blended(new)
            else:
                self._moments.add(channels, first, first + length, window.clip_level)
                n_taken, found = 1, self.finish()
            row += n_taken
            yield start + row * length, found

    def finish(self) -> Covariance | None:
        """End the window. None if its samples are useless, which leaves the past untouched."""
        covariance = self._usable_window()
        self._moments.clear()
        self._to_skip = self._window.skip
        return covariance and self._blended(covariance)

    def moments_of(self, samples: Samples) -> Moments:
        """Of samples (M, n) that are all at hand, unchecked. They are good until the next call."""
        self._moments.clear()
        self._moments.add(samples, 0, samples.shape[1], 0.0)
        return self._moments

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
        past = self._past
        # A channel's past would hide that it has failed, or come back.
        faults = covariance_faults(new.matrices.sum(axis=0)) | new.faults
        same_channels, self._past_faults = faults == self._past_faults, faults
        if past and same_channels and past.matrices.real.max() <= _GLITCH * new.matrices.real.max():
            new = average(
                [past, new], [past.n_snapshots * self._window.forgetting, new.n_snapshots]
            )
        self._past = new
        return new
