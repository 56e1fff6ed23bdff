"""Finds the pilot along a stream, once for each packet."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...maths.types import Samples
from ...settings.pilot import PilotSettings
from ...subspace.prediction import SpaceTime
from .match import Match, Matcher, without_bad_samples
from .scan import Scan, frame_size, least_score

_MOST_AT_ONCE = 2**19  # samples over all channels, which bounds the memory
_GATHERED = 8  # channels × lags in the whitened search: more raise its threshold and its cost
_WHITENED_TOGETHER = 4096  # samples: more give deeper nulls, but wait longer


def most_undecided(length: int, whitens: bool = False) -> int:
    """The most samples by which `decided` trails the stream, for a pilot of this length."""
    return frame_size(length) + length + whitens * _WHITENED_TOGETHER


class Detector:
    """How the stream is cut into calls makes no difference to what is found.

    Positions count from the stream's start. Every pilot before `decided` has been reported.
    """

    _fewest_frames = _n_searches = 1

    def __init__(self, settings: PilotSettings, n_channels: int) -> None:
        self.settings, self._length = settings, len(settings.pilot)
        self._scan = scan = Scan(settings.pilot, settings.max_carrier_turns)
        self._matcher = Matcher(settings, n_channels, self._n_searches)
        self._most_frames = max(_MOST_AT_ONCE // (n_channels * scan.step), 1)
        # Two packets may follow each other closely, and their timing is rounded.
        self._slack = max(self._length // 32, 1)
        self.begin(0)

    def begin(self, position: int, same_packet: bool = False) -> None:
        """Start again here. No pilot spans this point."""
        self.decided = self._scanned = position
        self._next_packet: int = self._next_packet if same_packet else position
        self._recent: list[Match] = []

    @property
    def may_begin_next(self) -> bool:
        """Whether a pilot may yet be reported at `decided` itself."""
        return any(match.position == self.decided for match in self._recent)

    def take_over(self, other: "Detector") -> None:
        """Go on where a detector with other settings has got to."""
        self.begin(other.decided)
        self._next_packet = other._next_packet

    def find(self, samples: Samples, first: int, ended: bool = False) -> list[Match]:
        """The new pilots in samples (M, n), which begin at first and not after `decided`."""
        scan, end = self._scan, first + samples.shape[1]
        if ended:
            samples = np.pad(samples, ((0, 0), (0, scan.step + scan.reach)))
        while (frames := (first + samples.shape[1] - self._scanned - scan.reach) // scan.step) > 0:
            if frames < self._fewest_frames and not ended:
                break
            count = min(frames, self._most_frames) * scan.step
            self._search(samples[:, self._scanned - first :][:, : count + scan.reach], end)
            self._scanned += count
        return self._decide(end if ended else max(self._scanned - self._length, self.decided))

    def _search(self, samples: Samples, end: int) -> None:
        self._recent += self._matches(samples, end, self._matcher)

    def _matches(self, samples: Samples, end: int, matcher: Matcher) -> list[Match]:
        least = least_score(matcher.threshold, len(samples) / self._length)
        places, turns = self._scan.peaks(samples, least)
        if not (whole := self._scanned + places + self._length <= end).any():
            return []
        places, turns = places[whole], turns[whole]
        spans = sliding_window_view(samples, self._length, axis=1).swapaxes(0, 1)[places]
        return matcher.matches(spans, self._scanned + places, turns)

    def _decide(self, until: int) -> list[Match]:
        found = []
        for index, match in enumerate(self._recent):
            is_due = max(self.decided, self._next_packet) <= match.position < until
            if is_due and self._is_best(index):
                found.append(match)
                length = self.settings.packet_length or self._length
                self._next_packet = match.position + length - self._slack
        self.decided = until
        self._recent = [match for match in self._recent if match.position > until - self._length]
        return found

    def _is_best(self, index: int) -> bool:
        """A pilot also matches, less well, at its echoes and where it overlaps itself."""
        own, reach = self._recent[index], self._length - self._slack
        for side in (range(index - 1, -1, -1), range(index + 1, len(self._recent))):
            for other in map(self._recent.__getitem__, side):
                if abs(other.position - own.position) >= reach:
                    break
                if other.quality > own.quality:
                    return False
        return True


class WhiteningDetector(Detector):
    """Also searches the channels whitened over `reach` lags, which nulls an echoing jammer.

    The plain search stays, since whitening distorts a strong pilot that fills little of the band.
    """

    _n_searches = 2

    def __init__(self, settings: PilotSettings, n_channels: int, reach: int) -> None:
        self._reach, self._n_channels = reach, n_channels
        super().__init__(settings, n_channels)
        # Whitening spreads the pilot over several lags. Few channels cannot gather them alone.
        self._n_lags = max(min(_GATHERED, self._length // 16) // n_channels, 1)
        self._white_matcher = Matcher(settings, self._n_lags * n_channels, self._n_searches)
        self._fewest_frames = self._most_frames = max(_WHITENED_TOGETHER // self._scan.step, 1)

    def begin(self, position: int, same_packet: bool = False) -> None:
        super().begin(position, same_packet)
        self._before: Samples = np.empty((self._n_channels, 0), np.complex64)

    def _search(self, samples: Samples, end: int) -> None:
        super()._search(samples, end)
        n_before = self._before.shape[1]
        joined = without_bad_samples(np.hstack([self._before, samples]))
        # A whole block is kept, for the short one at a stream's end to be whitened by.
        self._before = joined[:, n_before : -self._scan.reach]
        heard = joined[:, : n_before + end - self._scanned][:, -_WHITENED_TOGETHER:]
        if heard.shape[1] < self._length:
            return
        whitener = SpaceTime.of([heard], self._reach).whitener()
        past = min(whitener.order, n_before)
        white = whitener(joined[:, n_before - past :])[:, past:].astype(np.complex64)
        white[:, : whitener.order - past] = white[:, end - self._scanned :] = 0
        padded = np.pad(white, ((0, 0), (0, self._n_lags - 1)))
        lagged = np.vstack([padded[:, n:][:, : white.shape[1]] for n in range(self._n_lags)])
        # The samples are to show which channels were silent.
        found = self._matches(lagged, end, self._white_matcher)
        self._recent += [replace(each, samples=each.samples[: len(white)]) for each in found]
        self._recent.sort(key=lambda match: match.position)
