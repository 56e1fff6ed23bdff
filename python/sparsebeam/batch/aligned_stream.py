"""Brings the receivers on a pipe into step. A pipe cannot be read twice, as `aligned` needs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from ..formats.recordings.recording import Recording
from ..frontend.alignment import Synchroniser, slip_in_words
from ..frontend.follower import STEP
from ..maths.types import Samples
from .derived import Derived

Say = Callable[[str], None]


def aligned_stream(recording: Recording, report: Say, warn: Say) -> Recording:
    """As the Aligner block gives it: sample n belongs to channel 0's, and none is left out.

    report and warn are called on the thread that reads, as things are found.
    """
    reader = _Aligning(recording.reader, 0, recording.n_samples, recording.samp_rate, report, warn)
    return replace(recording, reader=reader)


@dataclass(frozen=True, eq=False)
class _Aligning(Derived):
    samp_rate: float | None
    report: Say
    warn: Say

    def outputs(self) -> Iterator[Samples]:
        synchroniser, end = Synchroniser(self.n_channels), self.first + self.n_samples
        old = None
        for step in self._steps(synchroniser):
            new = synchroniser.alignment
            if old is None or new.unaligned != old.unaligned:
                for line in new.findings(self.samp_rate):
                    self.report(line)
                for sentence in new.warnings():
                    self.warn(sentence)
            else:
                for slip in new.slips:
                    if slip not in old.slips:
                        self.report(slip_in_words(slip))
            old = new
            yield synchroniser.outputs(step)[:, max(self.first - step.start, 0) : end - step.start]
            if step.stop >= end:
                return

    def _steps(self, synchroniser: Synchroniser) -> Iterator[range]:
        for chunk in self.source.chunks(STEP):
            synchroniser.append(chunk)
            yield from synchroniser.steps()
        yield from synchroniser.steps(hurry=True)
