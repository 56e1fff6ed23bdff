"""Short bursts are found against the background, and written over the beams of the stations.

A packet that outlasts a window is a station, so it may span any number of stretches.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...maths.metrics import decibels
from ...maths.mvdr import output_power
from ...maths.types import ComplexArray, FloatArray, IndexArray, Samples
from ...subspace.whitening import hermitian
from ..base import Burst, Span, Stretch

from ..separation.pieces import Pieces, beams_of, covariance_of
from ..separation.sources import Sources, coherence, matched
from ..separation.unmixing import STEADY_ENVELOPE, separated
from ..stations.steering import Memory, Stations, Survey, heard_in
from ..stations.tracks import Leg, Track
from .background import Background, background_of
from .runs import Run, runs_in
from .schedule import Transmission, assign, beams_for

_LONGEST_PACKET_S = 3.0  # a source that stays longer is steady, and gives way to bursts
_SHORTEST = 24  # samples: anything briefer is a click, which is cancelled
_ABOVE_NOISE = 1.3  # an eigenvalue over the largest that noise gives, since the noise is estimated
# A burst's power, over what its beam hears between bursts: of noise, and of stations.
_ABOVE_USUAL, _ABOVE_STATIONS = 2.2, 10.0
_SAME_SOURCE = 0.9  # the coherence of two signatures


@dataclass(eq=False)
class BurstMemory(Memory):
    bursts: list[Transmission] = field(default_factory=list)  # not yet written to their end
    cut_to: int = 0  # the stream position up to which the runs have been separated
    window_stop: int = 0  # of the last window in a crowd
    in_window: list[Transmission] = field(default_factory=list)
    last_burst: float = -np.inf  # its stream position
    now: int = 0


class Cut(NamedTuple):
    """A piece to separate. It answers for the sources that are on the air in its core."""

    start: int
    stop: int
    core_start: int
    core_stop: int


class Bursts(Stations):
    memory: BurstMemory | None

    @property
    def span(self) -> Span:
        return super().span._replace(before=2 * self.hop, after=2 * self.hop)

    def new_memory(self, usable: IndexArray) -> BurstMemory:
        return BurstMemory(**vars(super().new_memory(usable)))

    def priority(self, track: Track) -> int:
        """A packet comes before a steady source, which is noise if it is Gaussian among bursts."""
        assert self.memory
        heard, lately = track.heard, self.memory.now - _LONGEST_PACKET_S * self.settings.samp_rate
        is_modulated = heard.kurtosis < STEADY_ENVELOPE
        if heard.sinr > 1 and track.began is not None and track.began > lately:
            return 2
        return int(self.memory.last_burst < lately or (is_modulated and heard.sinr > 1))

    def separate(
        self, stretch: Stretch, samples: Samples, memory: Memory
    ) -> tuple[Samples, list[Burst]]:
        assert isinstance(memory, BurstMemory)
        origin, memory.now = stretch.offset - stretch.start, stretch.offset
        end = origin + stretch.stop
        background = background_of(samples)
        runs = runs_in(samples, background, 2 * self.hop) if background else []
        between = _between(runs, samples.shape[1])
        memory.front_end.learn(
            samples if between is None else samples.take(between[:65536], axis=1)
        )
        centred = samples - memory.front_end.dc.astype(np.complex64)[:, None]
        survey = self.survey(stretch, centred, memory, between)

        cuts = _cuts(runs, max(memory.cut_to - origin, 0), stretch, samples.shape[1])
        found = None
        if background and cuts:
            found = _sources_in(centred, cuts, background)
            found = _unlike(found, survey, cuts, background, memory.front_end.noise)
        antennas = self.choose_for([found, survey.sources], memory)
        if found:
            _gather(found.on(antennas), cuts, centred, origin, memory)
        bursts = [burst for burst in memory.bursts if burst.stop - burst.start >= _SHORTEST]
        if bursts:
            memory.last_burst = stretch.offset
        legs = self.follow(stretch, survey, antennas, memory)

        starting = [burst for burst in bursts if burst.output is None and burst.start < end]
        outputs = range(self.settings.n_beams)
        assign(bursts, sorted(outputs, key=lambda output: len(memory.carried[output])), end)
        tags = _packet_tags(legs, stretch, self.hop)
        for burst in starting:
            if burst.is_whole and burst.output is not None:
                heard, start = burst.typical, max(burst.start, stretch.offset)
                memory.carried[burst.output].append(heard)
                snr_db = 10 * float(np.log10(heard.sinr))
                tags.append(Burst(start, burst.stop - start, snr_db, burst.output))

        core = centred[:, stretch.start : stretch.stop]
        parts = beams_for(memory.bursts, core, stretch.offset)
        is_shared = any(any(hop) for hop in legs) or len(outputs) > 1
        for _, part, first, beam in (
            parts if is_shared else ()
        ):  # the other beams should not hear it
            core[:, first : first + len(beam)] -= (
                part.signature.astype(np.complex64)[:, None] * beam
            )
        idle = samples[self.lone_antenna(memory)]
        if background and memory.last_burst > end - _LONGEST_PACKET_S * self.settings.samp_rate:
            weights = _quietest(background, antennas, self.lone_antenna(memory))
            idle = beams_of(weights, centred)
        beams = self.form(stretch, centred, legs, idle)
        for burst, _, first, beam in parts:
            if burst.output is not None:
                beams[burst.output, first : first + len(beam)] = beam
        memory.bursts = [burst for burst in memory.bursts if burst.stop >= end]
        return beams, sorted(tags)


def _between(runs: list[Run], total: int) -> IndexArray | None:
    """The positions outside the runs, or None for all."""
    if not runs:
        return None
    edges = np.r_[0, np.array(runs)[:, :2].ravel(), total]
    return np.flatnonzero(np.repeat(np.arange(len(edges) - 1) % 2 == 0, np.diff(edges)))


def _cuts(runs: list[Run], done: int, stretch: Stretch, total: int) -> list[Cut]:
    """The pieces after `done` that begin before the stretch ends. A crowd's overlap by half."""
    cuts = []
    for start, stop, window in runs:
        first = max(start, done)
        if stop - first < 2 * _SHORTEST or stop <= stretch.start:
            continue
        if not window:
            cuts.append(Cut(first, stop, first, stop))
            continue
        hop, context = window // 2, window // 4
        for core in range(max(first, stretch.start - hop), stop - context, hop):
            core_stop = core + hop if core + hop < stop - context else stop
            cuts.append(
                Cut(max(core - context, start), min(core_stop + context, stop), core, core_stop)
            )
    return [cut for cut in cuts if cut.start < stretch.stop]


def _sources_in(samples: Samples, cuts: list[Cut], background: Background) -> Sources:
    whiten, (starts, stops, *_) = background.whiten, np.array(cuts).T
    batches = []
    for rows, pieces in Pieces(samples, starts, stops).batches():
        values = np.linalg.eigvalsh(whiten @ pieces.covariances @ hermitian(whiten))
        # Marchenko and Pastur's edge.
        edge = (1 + np.sqrt(len(whiten) * background.dependence / pieces.lengths)) ** 2
        counts = np.maximum((values > _ABOVE_NOISE * edge[:, None]).sum(axis=1), 1)
        batches.append((rows, separated(pieces, np.array([whiten] * len(rows)), counts)))
    return Sources.joined(batches).levelled()


def _unlike(
    found: Sources,
    survey: Survey,
    cuts: list[Cut],
    background: Background,
    noise: FloatArray | None,
) -> Sources:
    """Without the peaks of the stations, such as the syllables of AM."""
    stations = survey.sources
    if not stations:
        return found
    middles = survey.middles[survey.rows >= 0]
    nearest = abs(np.array(cuts)[:, :2].mean(axis=1)[:, None] - middles).argmin(axis=1)
    whiten, steady = background.whiten.T, stations.sinr[nearest][:, None]
    alike = coherence(
        (found.signatures @ whiten)[:, :, None], (stations.signatures @ whiten)[nearest][:, None]
    )
    is_same = (alike > _SAME_SOURCE) | (
        coherence(found.signatures[:, :, None], stations.signatures[nearest][:, None]) > 0.99
    )
    is_peak = is_same & (steady > np.minimum(found.sinr_on_air / 10, 1)[..., None])
    usual = output_power(found.weights, stations.covariances[nearest][:, None])
    quiet = 0 if noise is None else abs(found.weights) ** 2 @ noise
    least = usual * np.where(usual > 2 * quiet, _ABOVE_STATIONS, _ABOVE_USUAL)
    is_burst = ~is_peak.any(axis=-1) & (
        found.powers + found.signal_powers * (1 / found.duty - 1) > least
    )
    return replace(found, sinr=found.sinr * is_burst)


def _gather(
    found: Sources, cuts: list[Cut], samples: Samples, origin: int, memory: BurstMemory
) -> None:
    """Adds the sources to the memory's bursts, joining those that go on from window to window."""
    cores = np.array(cuts)[:, 2:, None]
    in_core = (found.sinr > 0) & (found.stops > cores[:, 0]) & (found.starts < cores[:, 1])
    placed = replace(found, starts=found.starts + origin, stops=found.stops + origin)
    vars(placed)["signatures"] = found.signatures
    for row, (cut, flags) in enumerate(zip(cuts, in_core.tolist(), strict=True)):
        parts = [
            heard_in(placed, row, place, not found.is_mixture[row, place])
            for place, flag in enumerate(flags)
            if flag
        ]
        earlier, matches = memory.in_window, {}
        if parts and earlier and memory.window_stop > origin + cut.start:
            shared = covariance_of(samples[:, cut.start : memory.window_stop - origin])
            before = np.array([burst.parts[-1].weights for burst in earlier])
            matches = matched(before, np.array([part.weights for part in parts]), shared)
        memory.in_window = []
        for index, part in enumerate(parts):
            if index in matches:
                burst, factor = earlier[matches[index][0]], matches[index][1]
                burst.parts.append(part.scaled(factor)._replace(start=origin + cut.core_start))
            else:
                burst = Transmission([part])
                memory.bursts.append(burst)
            memory.in_window.append(burst)
        memory.window_stop, memory.cut_to = origin + cut.stop, origin + cut.core_stop
    memory.bursts.sort(key=lambda burst: burst.start)


def _packet_tags(legs: list[list[Leg | None]], stretch: Stretch, hop: int) -> list[Burst]:
    """For the stations that began. Their length is not known yet, and is given as 0."""
    tags = []
    for index, outputs in enumerate(legs):
        first = stretch.offset + index * hop
        last = min(first + hop, stretch.offset + stretch.stop - stretch.start)
        for output, leg in enumerate(outputs):
            if (
                leg
                and not leg.track.is_tagged
                and leg.track.began is not None
                and leg.after.start < last
            ):
                leg.track.is_tagged = True
                snr_db = float(decibels(leg.after.sinr))
                tags.append(Burst(max(leg.after.start, first), 0, snr_db, output))
    return tags


def _quietest(background: Background, antennas: IndexArray, reference: int) -> ComplexArray:
    """One antenna, less what the others hear of the background."""
    covariance = np.linalg.inv(hermitian(background.whiten) @ background.whiten)
    weights = np.zeros(len(covariance), complex)
    weights[antennas] = np.linalg.solve(
        covariance[np.ix_(antennas, antennas)], antennas == reference
    )
    return weights / weights[reference]
