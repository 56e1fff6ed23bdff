"""Cuts a long recording into segments that can be beamformed apart, and joins their beams.

A beam remembers: its subset, the wanted signal's signature, its phase. So each segment's block
first hears the end of the segment before. The cuts depend on the recording and the window alone,
which makes the output the same for any number of workers.
"""

import ctypes
import gc
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from ..formats.recordings.recording import Recording, without_repeats
from ..maths.types import ComplexArray, Samples
from .flowgraph import PIECE_SAMPLES, BlockFactory, Piece, Pieces, beamformed
from .workers import Workers

_WARM_UP_SAMPLES, _FEWEST_WARM_UP_WINDOWS = 1 << 16, 4
_WARM_UPS_IN_A_SEGMENT = 32
_SHARED_SAMPLES = 4096  # both neighbours form these, just before a join
_SAME_SIGNAL = 0.5  # the squared correlation above which two beams are matched
_M_ARENA_MAX = -8  # in glibc's malloc.h


@dataclass(frozen=True)
class Segment:
    heard_from: int
    start: int
    stop: int


def cut(recording: Recording, snapshots: int) -> list[Segment]:
    """At the edges of the windows that one unbroken run would have."""
    breaks = [capture.start for capture in without_repeats(recording.captures)]

    def window_start(sample: int) -> int:
        return sample - (sample - breaks[bisect_right(breaks, sample) - 1]) % snapshots

    warm_up = snapshots * max(_FEWEST_WARM_UP_WINDOWS, -(-_WARM_UP_SAMPLES // snapshots))
    length = warm_up * _WARM_UPS_IN_A_SEGMENT
    starts = [window_start(n) for n in range(0, max(1, recording.n_samples - warm_up), length)]
    return [
        Segment(window_start(max(0, start - warm_up)), start, stop)
        for start, stop in pairwise([*starts, recording.n_samples])
    ]


@contextmanager
def flat_memory() -> Iterator[None]:
    """Sets this process up to run one flowgraph after another."""
    # glibc would give each flowgraph's threads heaps of their own, and keep them all.
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    gc.freeze()  # each segment ends with a collection, which need not search the libraries
    try:
        yield
    finally:
        gc.unfreeze()


def joined_beams(
    recording: Recording,
    segments: list[Segment],
    make_block: BlockFactory,
    workers: Workers | None,
    match_joins: bool,
) -> Pieces:
    """The whole recording's beams, in order. Without workers they are formed in this process."""
    jobs = (_Job.of(recording, segment, make_block) for segment in segments)
    results: Iterator[Iterable[Piece]] = jobs
    if workers:
        results = workers.in_order(partial(_Job.run, job) for job in jobs)
    tail = None
    for segment, pieces in zip(segments, results, strict=True):
        for piece in _from_start(segment, pieces, tail if match_joins else None):
            recent = piece.beams[:, -_SHARED_SAMPLES:]
            tail = recent if tail is None else np.hstack([tail, recent])[:, -_SHARED_SAMPLES:]
            yield piece


@dataclass(frozen=True)
class _Job:
    """All that a worker needs for one segment."""

    heard: Recording
    segment: Segment
    make_block: BlockFactory

    @classmethod
    def of(cls, recording: Recording, segment: Segment, make_block: BlockFactory) -> "_Job":
        # A filter bank reads on past the end, by less than a piece.
        heard = recording.excerpt(segment.heard_from, segment.stop + PIECE_SAMPLES)
        return cls(replace(heard, files=(), reference=None), segment, make_block)

    def __iter__(self) -> Pieces:
        """From the samples that it shares with the segment before."""
        origin, segment = self.segment.heard_from, self.segment
        start = max(0, segment.start - _SHARED_SAMPLES)
        with closing(
            beamformed(self.heard, self.make_block, start - origin, segment.stop - origin)
        ) as pieces:
            for piece in pieces:
                piece.start += origin
                piece.choices = [replace(c, offset=c.offset + origin) for c in piece.choices]
                piece.pilots = [offset + origin for offset in piece.pilots]
                yield piece
        gc.collect()  # blocks are full of reference cycles, and hold large buffers

    def run(self) -> list[Piece]:
        return list(self)


def _from_start(segment: Segment, pieces: Iterable[Piece], tail: Samples | None) -> Pieces:
    """The beams begin at the gain and phase of the tail before them, and glide back to their own.

    Were the correction carried on, its errors would add up over the joins.
    """
    length = segment.stop - segment.start
    log_step = glide = None
    for piece in pieces:
        if (n_shared := segment.start - piece.start) > 0:
            if tail is not None:
                log_step = np.log(_step(tail, piece.beams[:, :n_shared]))[:, None]
                glide = np.exp(-log_step / length * np.arange(PIECE_SAMPLES)).astype(np.complex64)
            choices = [replace(c, offset=max(c.offset, segment.start)) for c in piece.choices]
            piece = replace(
                piece, start=segment.start, beams=piece.beams[:, n_shared:], choices=choices
            )
        if log_step is not None and glide is not None:
            level = np.exp(log_step * (segment.stop - piece.start) / length).astype(np.complex64)
            piece.beams = piece.beams * (level * glide[:, : piece.beams.shape[1]])
        yield piece


def _step(before: Samples, after: Samples) -> ComplexArray:
    """(beams,): the factors that give `after` the level and phase of `before`."""
    before, after = before.astype(complex), after.astype(complex)
    cross = np.sum(before * after.conj(), axis=1)
    power_before, power_after = (np.sum(abs(beams) ** 2, axis=1) for beams in (before, after))
    with np.errstate(all="ignore"):
        step = np.exp(1j * np.angle(cross)) * np.sqrt(power_before / power_after)
        return np.where(abs(cross) ** 2 > _SAME_SIGNAL * power_before * power_after, step, 1)
