"""Separates the sources in overlapping windows, and glides from one's weights to the next's."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...maths.types import BoolArray, ComplexArray, IndexArray, Samples
from ..base import Blind, Burst, Reception, Span, Stretch
from ..separation.pieces import Pieces, beams_of, covariance_of
from ..separation.sources import Sources
from .census import census
from .front_end import FrontEnd
from .summary import summary
from .tracks import Heard, Leg, Track, Tracks, formed, heard_in

# A window is two hops. Longer ones leave less of one source in another, but blur a fade.
_HOP_S, _SHORTEST_HOP, _LONGEST_HOP = 0.025, 512, 65536
_FEWEST_SAMPLES = 64  # in a window
_MOST_SHARED = 4096  # samples by which a source is recognised in the next window
_CLEAR = 2.0  # the SINR of a source that may take another's output
_MOST_PROBLEMS = 16  # sources of one kind on which the antennas are chosen


@dataclass(eq=False)
class Memory:
    """It counts among the usable antennas, and starts afresh when those change."""

    usable: IndexArray
    front_end: FrontEnd
    tracks: Tracks
    weights: ComplexArray  # (outputs, U): for displays, and while frozen
    antennas: IndexArray | None = None
    reached: int | None = None  # the stream position of the last window's middle
    carried: list[list[Heard]] = field(default_factory=list)  # by each output, in this stretch
    left_out: list[int] = field(default_factory=list)  # in each hop: signals with no output


class Survey(NamedTuple):
    """The sources in a stretch's windows. Positions count in its samples."""

    samples: Samples  # without DC
    middles: IndexArray
    rows: IndexArray  # each window's row of sources, or -1 if it has too few samples
    sources: Sources | None
    is_measured: BoolArray
    shared: list[ComplexArray]  # the covariance of the hop before each middle


class Stations(Blind):
    memory: Memory | None

    @property
    def hop(self) -> int:
        samples = np.clip(self.settings.samp_rate * _HOP_S, _SHORTEST_HOP, _LONGEST_HOP)
        return int(samples) // _SHORTEST_HOP * _SHORTEST_HOP

    @property
    def span(self) -> Span:
        return Span(self.hop, self.hop * (4 if self.settings.is_live else 8), self.hop)

    def receive(self, stretch: Stretch) -> Reception:
        memory = self.memory
        if memory is None or not np.array_equal(memory.usable, stretch.usable):
            memory = self.memory = self.new_memory(stretch.usable)
        samples = stretch.samples[stretch.usable]  # a copy, or else each `take` would make one
        if self.settings.freeze:
            core = memory.front_end.without_dc(samples[:, stretch.start : stretch.stop])
            beams = beams_of(memory.weights, core)
            verdict, status, bursts = None, "", list[Burst]()
        else:
            memory.carried, memory.left_out = [[] for _ in memory.weights], []
            beams, bursts = self.separate(stretch, samples, memory)
            verdict, status = summary(memory.carried, memory.left_out)
            self._keep_weights(memory)
        weights = np.zeros((len(beams), len(stretch.samples)), complex)
        weights[:, stretch.usable] = memory.weights
        used = memory.weights.any(axis=0) if memory.antennas is None else memory.antennas
        return Reception(beams, stretch.usable[used], weights, verdict, status, bursts)

    def new_memory(self, usable: IndexArray) -> Memory:
        weights = np.zeros((self.settings.n_beams, len(usable)), complex)
        weights[0] = usable == self.first_choice(usable.tolist())
        return Memory(usable, FrontEnd(len(usable)), Tracks(len(weights)), weights)

    def separate(
        self, stretch: Stretch, samples: Samples, memory: Memory
    ) -> tuple[Samples, list[Burst]]:
        memory.front_end.learn(samples)
        survey = self.survey(stretch, samples, memory)
        antennas = self.choose_for([survey.sources], memory)
        legs = self.follow(stretch, survey, antennas, memory)
        core = slice(stretch.start, stretch.stop)
        idle = samples[self.lone_antenna(memory), core]
        return formed(legs, self.hop, survey.samples[:, core], stretch.offset, idle), []

    def priority(self, track: Track) -> int:
        """See Tracks.advance. A source that was always on, and is Gaussian, may be noise."""
        return 1 + _is_a_signal(track)

    def survey(
        self, stretch: Stretch, samples: Samples, memory: Memory, kept: IndexArray | None = None
    ) -> Survey:
        """It looks only at the kept positions, if those are given."""
        front_end = memory.front_end
        found = self._survey(stretch, front_end.without_dc(samples), memory, kept)
        if found.sources:
            weights = found.sources.weights[0, found.sources.sinr[0] > 0]
            middle = found.middles[found.rows.tolist().index(0)]
            window = found.samples[:, max(middle - self.hop, 0) : middle + self.hop]
            if front_end.reconsider_dc(window[:, :: 1 + self.hop // _MOST_SHARED], weights):
                found = self._survey(stretch, front_end.without_dc(samples), memory, kept)
        return found

    def _survey(
        self, stretch: Stretch, centred: Samples, memory: Memory, kept: IndexArray | None
    ) -> Survey:
        samples = centred
        hop, total = self.hop, samples.shape[1]
        goes_on = memory.reached == stretch.offset and stretch.start > 0
        middles = np.arange(stretch.start + hop * goes_on, stretch.stop + hop, hop)
        # At either end of the stream a window keeps its length.
        starts = np.clip(middles - hop, 0, max(total - 2 * hop, 0))
        edges = np.array([starts, starts + 2 * hop, starts + hop]).clip(0, total)
        if kept is not None:
            samples, edges = samples.take(kept, axis=1), np.searchsorted(kept, edges)
        shared = [
            covariance_of(samples[:, first : last : 1 + (last - first) // _MOST_SHARED])
            for first, last in edges[::2].T
        ]
        is_full = np.array([_is_live(samples[:, first:last]) for first, last in edges[:2].T])
        rows = np.where(is_full, np.cumsum(is_full) - 1, -1)
        if not is_full.any():
            return Survey(centred, middles, rows, None, is_full, shared)
        windows = Pieces(samples, edges[0, is_full], edges[1, is_full], is_steady=True)
        sources, is_measured = census(windows, memory.front_end)
        if kept is not None:
            sources = replace(
                sources, starts=kept[sources.starts], stops=kept[sources.stops - 1] + 1
            )
        return Survey(centred, middles, rows, sources, is_measured, shared)

    def choose_for(self, found: Sequence[Sources | None], memory: Memory) -> IndexArray:
        """The antennas, counted among the usable."""
        usable, each = memory.usable, self.settings.n_beams
        size = len(usable)
        problems = [
            sources.problems(_MOST_PROBLEMS, each)
            for sources in found
            if sources and sources.sinr.any()
        ]
        previous = None if memory.antennas is None else usable[memory.antennas]
        if previous is not None and len(previous) != min(self.settings.n_active, size):
            previous = None
        if not problems:  # any will do, as long as the rules hold
            problems = [(np.eye(size, dtype=complex)[None], np.ones((1, size), complex))]
        disturbances, signatures = map(np.concatenate, zip(*problems, strict=True))
        chosen = self.choose(usable, disturbances, signatures, previous)
        memory.antennas = np.searchsorted(usable, chosen)
        return memory.antennas

    def follow(
        self, stretch: Stretch, survey: Survey, antennas: IndexArray, memory: Memory
    ) -> list[list[Leg | None]]:
        """Each output's leg in each hop."""
        origin, heard, legs = stretch.offset - stretch.start, [], []
        if survey.sources:
            sources = survey.sources.on(antennas)
            heard = heard_in(sources, sources.sinr > 0, survey.is_measured, origin)
        for middle, row, shared in zip(survey.middles, survey.rows, survey.shared, strict=True):
            found = heard[row] if row >= 0 else []
            is_first = middle == stretch.start
            memory.reached = int(origin + middle)
            hop = memory.tracks.advance(found, shared, memory.reached, self.priority, is_first)
            if not is_first:
                legs.append(hop)
                waiting = set(memory.tracks.tracks).difference(memory.tracks.holders)
                memory.left_out.append(sum(map(_is_a_signal, waiting)))
                for carried, leg in zip(memory.carried, hop, strict=True):
                    if leg and leg.track in memory.tracks.holders:
                        carried.append(leg.after)
        return legs

    def lone_antenna(self, memory: Memory) -> int:
        """Of those chosen, counted among the usable."""
        assert memory.antennas is not None
        antenna = self.first_choice(memory.usable[memory.antennas].tolist())
        return int(np.searchsorted(memory.usable, antenna))

    def _keep_weights(self, memory: Memory) -> None:
        memory.weights = np.zeros_like(memory.weights)
        for weights, carried in zip(memory.weights, memory.carried, strict=True):
            if carried:
                weights[:] = max(carried, key=lambda heard: heard.stop).weights
        if not memory.weights.any():
            memory.weights[0, self.lone_antenna(memory)] = 1


def _is_a_signal(track: Track) -> bool:
    return track.is_modulated and track.heard.sinr > _CLEAR


def _is_live(window: Samples) -> bool:
    """Whether it is long enough to judge, and every channel varies."""
    some = window[:, :: 1 + window.shape[1] // _MOST_SHARED]
    return window.shape[1] >= _FEWEST_SAMPLES and bool((some != some[:, :1]).any(axis=1).all())
