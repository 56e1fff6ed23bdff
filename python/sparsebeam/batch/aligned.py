"""A recording with its receivers brought into step, in flat memory."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

from ..formats.recordings.recording import Recording
from ..frontend.alignment import MAX_DELAY, Alignment, Synchroniser
from ..frontend.channel_pair import STEP
from ..frontend.corrections import FILTER_REACH, Correction, corrected
from ..frontend.history import History
from ..maths.types import Samples
from .derived import Derived

Schedule = list[list[Correction]]  # each channel's, in order


@dataclass(frozen=True, eq=False, kw_only=True)
class AlignedRecording(Recording):
    alignment: Alignment  # with the delays at the start, and the offsets at the end
    first_sample: int  # the sample of the reference channel at which it begins
    n_cut: int  # samples at the two ends that some channel lacks

    def report(self) -> list[str]:
        """What was found and done. `alignment.warnings()` has what was not."""
        lines = self.alignment.findings(self.samp_rate)
        if self.n_cut:
            lines.append(
                f"Left out {self.n_cut} samples that not every channel has. The result begins at "
                f"sample {self.first_sample} of channel {self.alignment.reference}."
            )
        return lines


def aligned(
    recording: Recording, max_delay: int = MAX_DELAY, reference: int = 0
) -> AlignedRecording:
    """The stretch that all channels share. It reads the recording once, to find the delays."""
    schedule, alignment = _survey(recording, max_delay, reference)
    start = max(-own[0].lag for own in schedule)
    stop = recording.n_samples - max(own[-1].lag for own in schedule)
    if start >= stop:
        raise ValueError(
            f"no moment of {recording.name} is in every channel. {' '.join(alignment.findings())}"
        )
    reader = _Corrected(recording.reader, 0, recording.n_samples, schedule)
    shared = replace(recording, reader=reader).excerpt(start, stop)
    return AlignedRecording(
        **{field.name: getattr(shared, field.name) for field in fields(Recording)},
        alignment=alignment,
        first_sample=start,
        n_cut=recording.n_samples - shared.n_samples,
    )


def _survey(recording: Recording, max_delay: int, reference: int) -> tuple[Schedule, Alignment]:
    synchroniser = Synchroniser(recording.n_channels, max_delay, reference)
    found: list[dict[int, Correction]] = [{} for _ in range(recording.n_channels)]

    def note(hurry: bool) -> None:
        for _ in synchroniser.steps(hurry):
            corrections = synchroniser.corrections
            # What is found first holds from the start, though the signal may have begun later.
            for m in synchroniser.just_found:
                found[m] = {0: replace(corrections[m][-1], start=0)}
            for own, newest in zip(found, corrections, strict=True):
                if own and newest[-1].start:
                    own[newest[-1].start] = newest[-1]

    for chunk in recording.chunks():
        synchroniser.append(chunk)
        note(hurry=False)
    note(hurry=True)
    schedule = [list(own.values()) or [Correction()] for own in found]
    delays = tuple(float(own[0].delay) for own in schedule)
    return schedule, replace(synchroniser.alignment, delays=delays)


@dataclass(frozen=True, eq=False)
class _Corrected(Derived):
    """It is worked out in whole steps, so an excerpt has the very samples that the whole has."""

    schedule: Schedule

    def outputs(self) -> Iterator[Samples]:
        lags = [correction.lag for own in self.schedule for correction in own]
        behind, ahead = min(lags) - FILTER_REACH, STEP + max(lags) + FILTER_REACH
        end = self.first + self.n_samples
        starts = range(self.first // STEP * STEP, end, STEP)
        history = History(self.n_channels, max(starts[0] + behind, 0))
        last = min(starts[-1] + ahead, self.source.n_samples)
        chunks = self.source.excerpt(history.first, last).chunks(STEP)
        for start in starts:
            history.forget_before(start + behind)
            while history.end < min(start + ahead, last):
                history.extend(next(chunks))
            stop = min(start + STEP, self.source.n_samples)
            in_force = [_between(own, start, stop) for own in self.schedule]
            outputs = corrected(history, in_force, start, stop)
            yield outputs[:, max(self.first - start, 0) : end - start]


def _between(corrections: list[Correction], start: int, stop: int) -> list[Correction]:
    first, last = (bisect_right(corrections, n, key=lambda c: c.start) for n in (start, stop))
    return corrections[first - 1 : last]
