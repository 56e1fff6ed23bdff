"""The transform for weights that are smooth in frequency: each antenna gets a true filter."""

from collections import deque

import numpy as np

from ..maths import checks
from ..maths.fir import filtered_sum, impulse_response
from ..maths.stft import BATCH
from ..maths.types import Channels, IndexArray, Samples
from ..steering.pilot.scan import LARGEST
from .moments import Moments
from .planner import Plan
from .transform import MOST_BANDS, Transform
from .warnings import BAD_SAMPLES, Warn

_MOST_ENTRIES = 2**20  # n_bands × channels²
_SHORTEST_DELAY = 16
_LONGEST_FADE = 32  # samples: smooth, and yet it spoils little of a packet just before


def checked_band_count(n_bands: int, n_channels: int) -> int:
    most = max(min(MOST_BANDS, _MOST_ENTRIES // n_channels**2), 1)
    name = "n_bands" if most == MOST_BANDS else f"n_bands, on {n_channels} channels,"
    return checks.whole_number(name, n_bands, 1, most)


class Filters(Transform):
    """They reach `delay` samples each way. A plan has faded in when its first sample leaves.

    n_kept is how many samples of each window the steering needs.
    """

    def __init__(self, delay: int, n_kept: int = 0) -> None:
        self.delay, self._n_kept = max(delay, _SHORTEST_DELAY), n_kept
        self.offsets_hz = (0.0,) * (2 * self.delay)  # these ways of steering use no frequency
        self._fade = min(self.delay // 4, _LONGEST_FADE)

    def restart(self, n_channels: int, n_beams: int) -> None:
        self._past = np.zeros((n_channels, 2 * self.delay - 1), np.complex64)
        self._position = 0
        self._plan: Plan | None = None
        # Where each begins to fade in, its antennas and its taps. The first is in full use.
        self._filters: deque[tuple[int, IndexArray, Samples]] = deque()

    def moments(self, n_channels: int, n_kept: int) -> Moments:
        return Moments(n_channels, self._n_kept)

    def form_beams(
        self, channels: Channels, start: int, stop: int, plan: Plan, beams: Samples, warn: Warn
    ) -> None:
        if not self._plan or plan.weights is not self._plan.weights:
            taps = impulse_response(plan.weights[:, 0, plan.indices].conj()).astype(np.complex64)
            self._filters.append((self._position + self.delay - self._fade, plan.indices, taps))
        self._plan = plan
        for first in range(start, stop, BATCH):
            last = min(first + BATCH, stop)
            samples = np.hstack([self._past, np.array([x[first:last] for x in channels])])
            self._past = samples[:, last - first :]
            beams[0, first - start : last - start] = self._formed(samples, warn)
            self._position += last - first
            while len(self._filters) > 1 and self._filters[1][0] + self._fade <= self._position:
                self._filters.popleft()

    def _formed(self, samples: Samples, warn: Warn) -> Samples:
        span = 2 * self.delay - 1
        beam = np.zeros(samples.shape[1] - span, np.complex64)
        # Each is needed until the next has faded in.
        ends = [begins + self._fade - self._position for begins, *_ in self._filters][1:]
        for n, (begins, antennas, taps) in enumerate(self._filters):
            first = max(begins - self._position, 0) if n else 0
            last = min([*ends[n : n + 1], len(beam)])
            if first < last:
                chosen = _without_bad(samples[antennas, first : last + span], warn)
                faded = (np.arange(first, last) + self._position - begins + 1) / self._fade
                share = np.sin(np.pi / 2 * faded.clip(0, 1)) ** 2 if n else 1
                beam[first:last] += share * (filtered_sum(taps, chosen) - beam[first:last])
        return beam


def _without_bad(samples: Samples, warn: Warn) -> Samples:
    """Cut from every channel, since a jammer missing from one alone cannot be nulled."""
    with np.errstate(all="ignore"):
        if abs(np.vdot(samples, samples)) < LARGEST**2:
            return samples
        warn(BAD_SAMPLES, "NaN or Inf on a chosen channel: those samples count as zero")
        return np.where((abs(samples) < LARGEST).all(axis=0), samples, 0)
