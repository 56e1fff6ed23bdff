"""Follows sources from window to window, so that each keeps its output, level and phase."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...maths.types import BoolArray, ComplexArray, Samples
from ..separation.pieces import beams_of
from ..separation.sources import Sources, coherence, matched
from ..separation.unmixing import STEADY_ENVELOPE

_SAME_STATION = 0.9  # the coherence of a signature with the one that an output last carried
_RELAXATION = 0.05  # how far the level moves in each window toward the antennas' mean
_EDGE = 1.0  # the kurtosis of a Gaussian source that fills two thirds of a window
_UNCORRELATED = 0.1  # the coherence of two beams
_FAINT = 1.0  # the SINR below which a source gives way to a much stronger one


class Heard(NamedTuple):
    """One source in one window. Positions count in the stream."""

    weights: ComplexArray  # (M,)
    signature: ComplexArray
    sinr: float
    gain: float
    kurtosis: float
    is_measured: bool
    is_mixture: bool
    start: int
    stop: int

    def scaled(self, factor: complex) -> "Heard":
        signature = self.signature / factor.conjugate()
        return self._replace(weights=self.weights * factor, signature=signature)


@dataclass(eq=False)
class Track:
    heard: Heard
    began: int | None  # None: it was on the air before the stream
    is_tagged: bool = False
    had_edge: bool = False  # it was seen to start or stop, which shows its signature
    is_modulated: bool = False  # it was seen with an envelope that steady noise does not have


class Leg(NamedTuple):
    """What one output carries from the middle of one window to that of the next."""

    track: Track
    before: Heard
    after: Heard
    switch: int | None = None  # where `after` takes over, if it is another source


class Tracks:
    def __init__(self, n_outputs: int) -> None:
        self.tracks: list[Track] = []
        self.holders: list[Track | None] = [None] * n_outputs
        self._last: list[Heard | None] = [None] * n_outputs

    def advance(
        self,
        found: list[Heard],
        shared: ComplexArray,
        middle: int,
        priority: Callable[[Track], int],
        is_first: bool,
    ) -> list[Leg | None]:
        """Takes the next window, whose middle is at `middle`, and gives each output's leg to there.

        shared is the covariance of what it shares with the last. A track of higher priority takes
        the output of a lower one, and a priority of 0 gets none.
        """
        before = [track.heard if track else None for track in self.holders]
        earlier_holders = self.holders.copy()
        if not self._coast(found, shared):
            self._link(found, shared, is_first)
        self._assign(middle, priority)
        legs: list[Leg | None] = []
        for was, old, track in zip(earlier_holders, before, self.holders, strict=True):
            if track and old and track is was:
                legs.append(Leg(track, old, track.heard))
            elif track and old and was:
                waits = priority(track) < priority(was)
                switch = old.stop if waits else min(old.stop, track.heard.start)
                legs.append(Leg(track, old, track.heard, switch))
            elif track:
                legs.append(Leg(track, track.heard, track.heard))
            else:
                legs.append(Leg(was, old, old) if was and old and priority(was) else None)
        self._last = [t.heard if t else h for t, h in zip(self.holders, self._last, strict=True)]
        return legs

    def _coast(self, found: list[Heard], shared: ComplexArray) -> bool:
        """Sources that differ only in timing cannot be told apart in a window that both fill.

        They keep their beams for as long as those stay uncorrelated. Returns whether they did.
        """
        tracks = self.tracks
        if len(found) >= len(tracks) or not any(heard.is_mixture for heard in found):
            return False
        if any(t.heard.is_mixture for t in tracks) or not any(t.had_edge for t in tracks):
            return False
        weights = np.array([track.heard.weights for track in tracks])
        products = weights.conj() @ shared @ weights.T
        powers = products.diagonal().real
        if (np.triu(abs(products) ** 2, 1) > _UNCORRELATED * np.outer(powers, powers)).any():
            return False
        for track in tracks:
            track.heard = track.heard._replace(stop=max(heard.stop for heard in found))
        return True

    def _link(self, found: list[Heard], shared: ComplexArray, is_first: bool) -> None:
        earlier, self.tracks = self.tracks, []
        matches = {}
        if earlier and found:
            old = np.array([track.heard.weights for track in earlier])
            matches = matched(old, np.array([heard.weights for heard in found]), shared)
        for index, heard in enumerate(found):
            if index in matches:
                track, factor = earlier[matches[index][0]], matches[index][1]
                track.heard = heard.scaled(factor / abs(factor) ** _RELAXATION)
            else:
                track = Track(heard, None if is_first else heard.start)
            track.had_edge |= heard.kurtosis > _EDGE and not heard.is_mixture
            track.is_modulated |= track.had_edge or heard.kurtosis < STEADY_ENVELOPE
            self.tracks.append(track)

    def _assign(self, middle: int, priority: Callable[[Track], int]) -> None:
        wanted = [track for track in self.tracks if priority(track)]
        holders = self.holders = [track if track in wanted else None for track in self.holders]
        waiting = [track for track in wanted if track not in holders]
        waiting.sort(key=lambda track: (priority(track), track.heard.sinr), reverse=True)
        for track in waiting.copy():  # a station that returns gets its old output, in phase
            for output, last in enumerate(self._last):
                signature = track.heard.signature
                if (
                    last
                    and not holders[output]
                    and coherence(last.signature, signature) > _SAME_STATION
                ):
                    turn = np.exp(1j * np.angle(np.vdot(last.signature, signature)))
                    holders[output], track.heard = track, track.heard.scaled(turn)
                    waiting.remove(track)
                    break
        for track in waiting:
            outputs = [output for output, holder in enumerate(holders) if not holder] or [
                output
                for output, holder in enumerate(holders)
                if holder and _gives_way(holder, track, middle, priority)
            ]
            if outputs:
                holders[outputs[0]] = track


def _gives_way(holder: Track, other: Track, middle: int, priority: Callable[[Track], int]) -> bool:
    held, new = holder.heard, other.heard
    has_ended = held.stop < middle < new.stop and held.sinr > _FAINT
    is_drowned = held.sinr < _FAINT and new.sinr > 10 * held.sinr
    return has_ended or is_drowned or priority(other) > priority(holder)


def heard_in(
    sources: Sources, chosen: BoolArray, is_measured: BoolArray, origin: int
) -> list[list[Heard]]:
    """Each piece's chosen sources. origin is the stream position of the first sample."""
    figures = sources.sinr_on_air, sources.gain, sources.kurtosis, is_measured, sources.is_mixture
    columns = [
        each[chosen].tolist()
        for each in (*figures, origin + sources.starts, origin + sources.stops)
    ]
    heard = map(Heard, sources.weights[chosen], sources.signatures[chosen], *columns)
    return [list(islice(heard, count)) for count in chosen.sum(axis=1).tolist()]


def formed(
    legs: list[list[Leg | None]], hop: int, samples: Samples, offset: int, idle: Samples
) -> Samples:
    """The beams. While nothing is found the first carries `idle`, in case something was missed."""
    beams = np.zeros((len(legs[0]), samples.shape[1]), np.complex64)
    for index, outputs in enumerate(legs):
        part = slice(index * hop, (index + 1) * hop)
        if not any(outputs):
            beams[0, part] = idle[part]
        for beam, leg in zip(beams[:, part], outputs, strict=True):
            if leg:
                weights = np.array([leg.before.weights, leg.after.weights])
                before, after = beams_of(weights, samples[:, part])
                steps = np.arange(len(beam), dtype=np.float32)
                share = (
                    steps / hop if leg.switch is None else steps >= leg.switch - offset - part.start
                )
                beam[:] = before + share * (after - before)
    return beams
