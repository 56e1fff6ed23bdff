"""From runs of energy to the bursts that they hold."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...maths.mvdr import output_power
from ...maths.types import FloatArray, IndexArray, Samples
from ...subspace.whitening import hermitian
from ..separation.pieces import Pieces, covariance_of
from ..separation.sources import Sources, coherence, matched
from ..separation.unmixing import separated
from ..stations.tracks import Heard, heard_in
from .background import Background
from .runs import Run
from .schedule import SHORTEST, Transmission

_ABOVE_NOISE = 1.3  # an eigenvalue over the largest that noise gives, since the noise is estimated
# A burst's power, over what its beam hears between bursts: of noise, and of stations.
_ABOVE_USUAL, _ABOVE_STATIONS = 2.2, 10.0
_SAME_WHITENED, _SAME_SIGNATURE = 0.9, 0.99  # coherences


class Cut(NamedTuple):
    """A piece to separate. It answers for the sources that are on the air in its core."""

    start: int
    stop: int
    core_start: int
    core_stop: int


class PileUps:
    """Keeps each burst until it has been written to its end. `origin` is samples[0]'s position."""

    def __init__(self) -> None:
        self.bursts: list[Transmission] = []
        self._cut_to = self._window_stop = 0
        self._in_window: list[Transmission] = []

    def cuts(self, runs: list[Run], origin: int, start: int, stop: int) -> list[Cut]:
        """The pieces not yet separated that reach into start..stop. A crowd's overlap by half."""
        cuts = []
        for run in runs:
            first = max(run.start, self._cut_to - origin)
            if run.stop - first < 2 * SHORTEST or run.stop <= start:
                continue
            if not run.window:
                cuts.append(Cut(first, run.stop, first, run.stop))
                continue
            hop, context = run.window // 2, run.window // 4
            for core in range(max(first, start - hop), run.stop - context, hop):
                end = core + hop if core + hop < run.stop - context else run.stop
                edges = max(core - context, run.start), min(end + context, run.stop)
                cuts.append(Cut(*edges, core, end))
        return [cut for cut in cuts if cut.start < stop]

    def add(self, found: Sources, cuts: list[Cut], samples: Samples, origin: int) -> None:
        """A source that goes on from one window of a crowd to the next is one burst."""
        cores = np.array(cuts)[:, 2:, None]
        in_core = (found.sinr > 0) & (found.stops > cores[:, 0]) & (found.starts < cores[:, 1])
        heard = heard_in(found, in_core, ~found.is_mixture, origin)
        for cut, parts in zip(cuts, heard, strict=True):
            self._join(
                parts,
                samples[:, cut.start : max(self._window_stop - origin, 0)],
                origin + cut.core_start,
            )
            self._window_stop, self._cut_to = origin + cut.stop, origin + cut.core_stop
        self.bursts.sort(key=lambda burst: burst.start)

    def forget_before(self, position: int) -> None:
        self.bursts = [burst for burst in self.bursts if burst.stop >= position]
        for burst in self.bursts:  # one may go on for as long as the crowd does
            while burst.parts[1:] and burst.parts[1].start < position:
                del burst.parts[0]

    def _join(self, parts: list[Heard], shared: Samples, core_start: int) -> None:
        earlier, self._in_window, matches = self._in_window, [], {}
        if parts and earlier and shared.size:
            before = np.array([burst.parts[-1].weights for burst in earlier])
            after = np.array([part.weights for part in parts])
            matches = matched(before, after, covariance_of(shared))
        for index, part in enumerate(parts):
            if index in matches and earlier[matches[index][0]].stop > part.start + SHORTEST:
                burst, factor = earlier[matches[index][0]], matches[index][1]
                burst.parts.append(part.scaled(factor)._replace(start=core_start))
            else:
                burst = Transmission([part])
                self.bursts.append(burst)
            self._in_window.append(burst)


def sources_in(samples: Samples, cuts: list[Cut], background: Background) -> Sources:
    whiten, (starts, stops, *_) = background.whiten, np.array(cuts).T
    batches = []
    for rows, pieces in Pieces(samples, starts, stops).batches():
        values = np.linalg.eigvalsh(whiten @ pieces.covariances @ hermitian(whiten))
        # Marchenko and Pastur's edge.
        edge = (1 + np.sqrt(len(whiten) * background.dependence / pieces.lengths)) ** 2
        counts = np.maximum((values > _ABOVE_NOISE * edge[:, None]).sum(axis=1), 1)
        batches.append((rows, separated(pieces, np.array([whiten] * len(rows)), counts)))
    return Sources.joined(batches).levelled()


def without_peaks(
    found: Sources,
    stations: Sources,
    nearest: IndexArray,
    background: Background,
    noise: FloatArray | None,
) -> Sources:
    """Leaves out the stations' own peaks, such as syllables. nearest is each piece's window."""
    bursts, steady = found.signatures[:, :, None], stations.signatures[nearest][:, None]
    whiten = background.whiten.T
    is_same = coherence(bursts @ whiten, steady @ whiten) > _SAME_WHITENED
    is_same |= coherence(bursts, steady) > _SAME_SIGNATURE
    # The trace that faint bursts leave in a window does not make a station of a strong one.
    least_sinr = np.minimum(found.sinr_on_air / _ABOVE_STATIONS, 1)[..., None]
    is_peak = (is_same & (stations.sinr[nearest][:, None] > least_sinr)).any(axis=-1)

    usual = output_power(found.weights, stations.covariances[nearest][:, None])
    quiet = 0 if noise is None else abs(found.weights) ** 2 @ noise
    on_air = found.powers + found.signal_powers * (1 / found.duty - 1)
    stands_out = on_air > usual * np.where(usual > 2 * quiet, _ABOVE_STATIONS, _ABOVE_USUAL)
    return replace(found, sinr=found.sinr * (stands_out & ~is_peak))
