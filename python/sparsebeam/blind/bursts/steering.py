"""Short bursts are found against the background, and written over the beams of the stations.

A packet that outlasts a window is a station, so it may span any number of stretches.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from ...maths.types import IndexArray, Samples
from ..base import Burst, Span, Stretch
from ..separation.pieces import beams_of, covariance_of
from ..separation.sources import Sources
from ..separation.unmixing import STEADY_ENVELOPE
from ..stations.steering import Memory, Stations, Survey
from ..stations.tracks import Heard, Leg, Track, formed
from .background import Background, background_of
from .pile_ups import Cut, PileUps, sources_in, without_peaks
from .runs import between, runs_in
from .schedule import SHORTEST, assign, beams_for

LONGEST_NARROW_S = 0.0025  # weights by frequency follow a longer burst, and hear it further

_LONGEST_PACKET_S = 3.0  # a source that stays longer is steady, and gives way to bursts
_LOOKS, _LOOKED_AT = 16, 1024  # the parts of a stretch searched for a station, and their samples


@dataclass(eq=False)
class BurstMemory(Memory):
    pile_ups: PileUps = field(default_factory=PileUps)
    background: Background | None = None
    lately: float = 0.0  # the stream position of _LONGEST_PACKET_S ago
    last_burst: float = -math.inf

    @property
    def hears_bursts(self) -> bool:
        return self.last_burst > self.lately


class Bursts(Stations):
    memory: BurstMemory | None

    @property
    def span(self) -> Span:
        return Span(2 * self.hop, self.hop * (6 if self.settings.is_live else 8), 2 * self.hop)

    def new_memory(self, usable: IndexArray) -> BurstMemory:
        return BurstMemory(**vars(super().new_memory(usable)))

    def priority(self, track: Track) -> int:
        """A packet comes before a steady source, which is noise if it is Gaussian among bursts."""
        assert self.memory
        is_clear = track.heard.sinr > 1
        if is_clear and track.began is not None and track.began > self.memory.lately:
            return 2
        is_modulated = is_clear and track.heard.kurtosis < STEADY_ENVELOPE
        return int(is_modulated or not self.memory.hears_bursts)

    def separate(
        self, stretch: Stretch, samples: Samples, memory: Memory
    ) -> tuple[Samples, list[Burst]]:
        assert isinstance(memory, BurstMemory)
        origin, pile_ups = stretch.offset - stretch.start, memory.pile_ups
        memory.lately = stretch.offset - _LONGEST_PACKET_S * self.settings.samp_rate
        background = memory.background = background_of(samples, memory.background)
        runs = runs_in(samples, background, 2 * self.hop) if background else []
        kept = between(runs, samples.shape[1])
        memory.front_end.learn(samples, kept)
        if kept is not None and _holds_only_noise(samples, kept, memory):
            kept = kept[:0]
        survey = self.survey(stretch, samples, memory, kept)
        centred = survey.samples

        cuts = pile_ups.cuts(runs, origin, stretch.start, stretch.stop)
        found = (
            _bursts_in(centred, cuts, background, survey, memory) if background and cuts else None
        )
        antennas = self.choose_for([found, survey.sources], memory)
        if found:
            pile_ups.add(found.on(antennas), cuts, centred, origin)
        if any(burst.stop - burst.start >= SHORTEST for burst in pile_ups.bursts):
            memory.last_burst = stretch.offset
        legs = self.follow(stretch, survey, antennas, memory)
        tags = _packet_tags(legs, stretch, self.hop) + _schedule(stretch, memory)
        self._count_left_out(stretch, memory)

        core = centred[:, stretch.start : stretch.stop]
        parts = beams_for(pile_ups.bursts, core, stretch.offset)
        if any(map(any, legs)) or self.settings.n_beams > 1:  # other beams should not hear them
            core = core.copy()
            for _, part, first, beam in parts:
                heard = part.signature.astype(np.complex64)[:, None] * beam
                core[:, first : first + len(beam)] -= heard
        lone = self.lone_antenna(memory)
        idle = samples[lone, stretch.start : stretch.stop]
        if background and memory.hears_bursts:
            idle = beams_of(background.quietest(antennas, lone), core)
        beams = formed(legs, self.hop, core, stretch.offset, idle)
        for burst, _, first, beam in parts:
            if burst.output is not None:
                beams[burst.output, first : first + len(beam)] = beam
        pile_ups.forget_before(origin + stretch.stop)
        return beams, sorted(tags)

    def _count_left_out(self, stretch: Stretch, memory: BurstMemory) -> None:
        """Only long packets count. Brief bursts are expected to collide."""
        for burst in memory.pile_ups.bursts:
            is_long = burst.stop - burst.start > LONGEST_NARROW_S * self.settings.samp_rate
            hop = (burst.start - stretch.offset) // self.hop
            if is_long and not burst.is_whole and 0 <= hop < len(memory.left_out):
                memory.left_out[hop] += 1


def _holds_only_noise(samples: Samples, kept: IndexArray, memory: BurstMemory) -> bool:
    """A quick look that saves the search for stations: among bursts, faint ones get no output."""
    noise, each = memory.front_end.noise, len(kept) // _LOOKS
    if noise is None or not memory.hears_bursts or each < _LOOKED_AT:
        return False
    places = kept[: _LOOKS * each].reshape(_LOOKS, -1)[:, :: each // _LOOKED_AT]
    heard = covariance_of(memory.front_end.without_dc(samples.take(places, axis=1).swapaxes(0, 1)))
    values = np.linalg.eigvalsh(heard / np.sqrt(np.outer(noise, noise)))
    return bool(values.min() > 0.5 and values.max() < 2)


def _bursts_in(
    samples: Samples, cuts: list[Cut], background: Background, survey: Survey, memory: Memory
) -> Sources:
    found = sources_in(samples, cuts, background)
    if not survey.sources:
        return found
    middles = np.array(cuts)[:, :2].mean(axis=1)
    nearest = abs(middles[:, None] - survey.middles[survey.rows >= 0]).argmin(axis=1)
    return without_peaks(found, survey.sources, nearest, background, memory.front_end.noise)


def _schedule(stretch: Stretch, memory: BurstMemory) -> list[Burst]:
    """Gives outputs to the bursts that start in the stretch, those without a station first."""
    end, carried = stretch.offset + stretch.stop - stretch.start, memory.carried
    bursts = [burst for burst in memory.pile_ups.bursts if burst.stop - burst.start >= SHORTEST]
    waiting = [burst for burst in bursts if burst.output is None]
    assign(bursts, sorted(range(len(carried)), key=lambda output: len(carried[output])), end)
    tags = []
    for burst in waiting:
        if burst.is_whole and burst.output is not None:
            heard, start = burst.typical, max(burst.start, stretch.offset)
            carried[burst.output].append(heard)
            tags.append(_tag(heard, start, max(burst.stop - start, 1), burst.output))
    return tags


def _packet_tags(legs: list[list[Leg | None]], stretch: Stretch, hop: int) -> list[Burst]:
    """For the stations that began. Their length is not known yet, and is given as 0."""
    tags = []
    for index, outputs in enumerate(legs):
        first = stretch.offset + index * hop
        last = min(first + hop, stretch.offset + stretch.stop - stretch.start)
        for output, leg in enumerate(outputs):
            if (
                leg
                and leg.track.began is not None
                and leg.after.sinr > 1
                and not leg.track.is_tagged
                and leg.after.start < last
            ):
                leg.track.is_tagged = True
                tags.append(_tag(leg.after, max(leg.after.start, first), 0, output))
    return tags


def _tag(heard: Heard, start: int, length: int, output: int) -> Burst:
    return Burst(start, length, 10 * math.log10(heard.sinr), output)
