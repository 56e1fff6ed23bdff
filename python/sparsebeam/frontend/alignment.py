"""Brings M receivers into step with one of them, and says what it found."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..maths import checks
from ..maths.types import Channels, Samples
from .channel_pair import STEP
from .corrections import FILTER_REACH, Correction, corrected
from .follower import Follower, Slip
from .history import History

MAX_DELAY = 131072  # samples either way, unless the user says otherwise

_LONGEST_DELAY = 2**20
_DRIFT = 256  # samples by which a fit may move a lag that a search found
_MOST_SLIPS = 100  # that a report lists


@dataclass(frozen=True)
class Alignment:
    """Each channel against the reference."""

    reference: int
    delays: tuple[float, ...]  # samples by which a signal comes later in the channel
    offsets: tuple[float, ...]  # cycles a sample by which it is higher
    unaligned: tuple[int, ...]  # channels in which nothing of the reference was found
    slips: tuple[Slip, ...]  # the newest
    max_delay: int
    lost: tuple[
        tuple[int, int], ...
    ]  # channels that were aligned, and the samples where that ended

    def findings(self, samp_rate: float | None = None) -> list[str]:
        """A sentence for each aligned channel, and for each slip."""
        lines = []
        for m, (delay, offset) in enumerate(zip(self.delays, self.offsets, strict=True)):
            if m != self.reference and m not in self.unaligned:
                side = "ahead of" if delay < 0 else "behind"
                place = f"{_samples(abs(delay))} {side}" if delay else "in step with"
                apart = f", and {in_hertz(offset, samp_rate)} from it" if offset else ""
                lines.append(f"Channel {m} is {place} channel {self.reference}{apart}.")
        return lines + [slip_in_words(slip) for slip in self.slips]

    def warnings(self) -> list[str]:
        search = f"within {self.max_delay} samples either way"
        lines = [
            f"Channel {m} has shared nothing with channel {self.reference} since sample {sample}, "
            f"{search}, though it is as loud as before. It keeps its last delay."
            for m, sample in self.lost
        ]
        if self.unaligned:
            lines.append(
                f"Channels {list(self.unaligned)} share nothing with channel {self.reference} that "
                f"shows a delay, {search}, so they are not aligned. Feed every receiver one noise "
                "source or modulated signal: a plain tone fits any delay."
            )
        return lines


def slip_in_words(slip: Slip) -> str:
    way = "back" if slip.change > 0 else "ahead"
    size = _samples(abs(slip.change))
    return f"Channel {slip.channel} slipped {size} {way}, near sample {slip.sample}."


def in_hertz(offset: float, samp_rate: float | None) -> str:
    """Of an offset in cycles a sample."""
    return f"{offset * samp_rate:+.3g} Hz" if samp_rate else f"{offset * 1e6:+.3g} Hz per MS/s"


def _samples(count: float) -> str:
    return f"{count:.3f}".rstrip("0").rstrip(".") + (" sample" if count == 1 else " samples")


class Synchroniser:
    """Output n belongs to the reference's input n.

    It works in steps on a fixed grid, and each waits for all the samples that it may read, so the
    result does not depend on how the stream is cut.
    """

    def __init__(self, n_channels: int, max_delay: int = MAX_DELAY, reference: int = 0) -> None:
        self.reference = checks.whole_number("reference", reference, 0, n_channels - 1)
        self.max_delay = checks.whole_number("max_delay", max_delay, 1, _LONGEST_DELAY)
        self.frozen = False  # keep the corrections as they are
        self.position = 0  # of the next step
        self._n_channels, self._history = n_channels, History(n_channels)
        self._followers = {
            m: Follower(self._history, m, self.reference, self.max_delay)
            for m in range(n_channels)
            if m != self.reference
        }
        self._margin = self.max_delay + FILTER_REACH + _DRIFT
        ahead = max((follower.look_ahead for follower in self._followers.values()), default=STEP)
        self.most_held = ahead + self._margin
        self._searching: list[Follower] | None = None  # those waiting for samples, in mid-step
        self._slips: list[Slip] = []

    @property
    def corrections(self) -> list[list[Correction]]:
        """For each channel, those of the newest step and any that lie ahead."""
        own = {m: follower.corrections for m, follower in self._followers.items()}
        return [own.get(m, [Correction()]) for m in range(self._n_channels)]

    @property
    def just_found(self) -> list[int]:
        """The channels whose first delay was found in the newest step."""
        start = (self.position - 1) // STEP * STEP
        return [m for m, follower in self._followers.items() if follower.found_at == start]

    @property
    def alignment(self) -> Alignment:
        newest = [own[-1] for own in self.corrections]
        return Alignment(
            self.reference,
            tuple(float(correction.delay) for correction in newest),
            tuple(float(correction.offset) for correction in newest),
            tuple(m for m, follower in self._followers.items() if follower.found_at is None),
            tuple(self._slips),
            self.max_delay,
            tuple((m, f.lost_at) for m, f in self._followers.items() if f.lost_at is not None),
        )

    def append(self, channels: Channels) -> None:
        self._history.extend(channels)

    def steps(self, hurry: bool = False) -> Iterator[range]:
        """Each stretch of output that is now settled. With hurry, all that has come in."""
        history = self._history
        while (start := self.position) < history.end:
            lags = [each.lag for own in self.corrections for each in own]
            if not hurry and history.end < start + STEP + max(lags) + FILTER_REACH + _DRIFT:
                return
            if self._searching is None:
                active = [] if self.frozen else self._followers.values()
                self._searching = [follower for follower in active if follower.track(start)]
            if self._searching and not hurry and history.end < start + self.most_held:
                return
            for follower in self._searching:
                before = follower.last_slip
                follower.search(start)
                if follower.last_slip and follower.last_slip is not before:
                    self._slips = [*self._slips[1 - _MOST_SLIPS :], follower.last_slip]
            self._searching, self.position = None, min(start + STEP, history.end)
            yield range(start, self.position)
            self._forget()

    def outputs(self, step: range) -> Samples:
        """(M, n), for the step that `steps` has just given."""
        return corrected(self._history, self.corrections, step.start, step.stop)

    def _forget(self) -> None:
        self._history.forget_before(self.position - self._margin)
        for follower in self._followers.values():
            while follower.corrections[1:] and follower.corrections[1].start <= self.position:
                del follower.corrections[0]
