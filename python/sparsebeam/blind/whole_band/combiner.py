"""Runs the whole band's combining along the stream."""

from dataclasses import replace

import numpy as np

from ...maths.mvdr import unit
from ...maths.types import ComplexArray, IndexArray
from ...subspace.whitening import hermitian
from ..base import Blind, Reception, Span, Stretch
from ..bursts.crowd import Crowd
from .continuity import Continuity
from .dc import ReceiverDc
from .drift import rotations_of
from .figures import SHARED, judge
from .noise import Noise
from .scene import NULLED, Scene, Surveyor
from .signals import label_signals
from .signatures import Signatures, follow
from .surges import Surges
from .tiles import FEWEST_FRAMES, Resolution, Tiles

_BURSTS = "Short bursts from several directions share the band with other signals"
_ADVICE = "To combine each burst, use bursts=True."
BURSTS_MISSED = f"{_BURSTS}, and may be no better than on one antenna. {_ADVICE}"
ONE_ANTENNA = f"{_BURSTS}, so the best antenna is passed unchanged. {_ADVICE}"

_MOST_DECIDING = 16  # signals that the subset is chosen on
_CLEAR_DB = 3.0


class Memory:
    """What one stretch hands to the next, on the antennas that were usable in it."""

    def __init__(self, stretch: Stretch, resolution: Resolution) -> None:
        self.usable, self.resolution, self.indices = stretch.usable, resolution, stretch.usable
        levels = stretch.samples[stretch.usable, :4096].var(axis=1)
        self.continuity = Continuity(resolution.n_bins, levels)
        self.surveyor = Surveyor(resolution.n_bins)
        self.dc, self.crowd = ReceiverDc(), Crowd(stretch.usable)
        self.weights: ComplexArray | None = None  # (bins, usable): the last block's
        self.is_nulling = False  # a wide source

    def suits(self, stretch: Stretch, resolution: Resolution) -> bool:
        return np.array_equal(self.usable, stretch.usable) and self.resolution == resolution


class WholeBand(Blind):
    """The output's noise is one receiver's at every frequency, and each signal rises from it."""

    memory: Memory | None = None

    @property
    def span(self) -> Span:
        return self._resolution.span(self.settings.is_live)

    @property
    def _resolution(self) -> Resolution:
        return Resolution.of(self.settings.samp_rate, len(self.settings.array))

    def receive(self, stretch: Stretch) -> Reception:
        memory, usable, count = self.memory, stretch.usable, stretch.samples.shape[1]
        resolution, is_frozen = self._resolution.within(count), self.settings.freeze
        if memory and memory.weights is not None and (is_frozen or resolution < memory.resolution):
            samples = memory.dc.removed(stretch.samples[memory.usable], learn=False)
            tiles = Tiles(samples, stretch.start, stretch.stop, memory.resolution)
            beams = tiles.weighed(memory.weights, memory.weights[None])
            return Reception(beams, memory.indices, self.nominal[0], None)
        if is_frozen or 2 * count < FEWEST_FRAMES * resolution.n_bins or len(usable) < 2:
            return self.one_antenna(stretch, self.first_choice(usable.tolist()))
        if not (memory and memory.suits(stretch, resolution)):
            memory = self.memory = Memory(stretch, resolution)
        if not (self.settings.wanted_hz or self.settings.unwanted_hz):
            memory.crowd.listen(stretch, self.settings.samp_rate)
            if memory.crowd.is_heard:
                return self._among_bursts(stretch, memory)
        return self._combined(stretch, memory)

    def _among_bursts(self, stretch: Stretch, memory: Memory) -> Reception:
        """Weights for each burst would cut into other signals, so those come first."""
        crowd = memory.crowd
        if not crowd.has_company:
            memory.weights = None
            return crowd.receive(stretch, self)
        reception = self._combined(stretch, memory)
        verdict = reception.verdict
        assert verdict
        # Bursts pass for signals that are faint, or that share their frequencies.
        is_clear = verdict.sinr_db[0] > _CLEAR_DB and SHARED not in verdict.warnings
        if crowd.is_narrow or crowd.is_under_noise or is_clear:
            warnings = (*verdict.warnings, BURSTS_MISSED)
            return replace(reception, verdict=replace(verdict, warnings=warnings))
        memory.weights = None
        return self.one_antenna(stretch, crowd.best_antenna, warnings=(ONE_ANTENNA,))

    def _combined(self, stretch: Stretch, memory: Memory) -> Reception:
        usable, samples = stretch.usable, stretch.samples
        samples = memory.dc.removed(samples if len(usable) == len(samples) else samples[usable])
        tiles = Tiles(samples, stretch.start, stretch.stop, memory.resolution)

        # 1. The noise, the signals, and their signatures. A rotation would mix every antenna in.
        may_turn = memory.is_nulling and self.settings.n_active >= len(usable)
        if (rotations := rotations_of(tiles) if may_turn else None) is not None:
            tiles.turn_back(rotations)
            memory.surveyor.forget_fit()
        scene = memory.surveyor.survey(tiles, samples, self.settings)
        memory.is_nulling = scene.wide_source == NULLED
        noise, bins, found, surges = scene.noise, scene.bins, None, Surges(tiles, scene)
        if len(bins):
            excess = surges.taken_from(tiles.excess(noise.whiten, bins))
            found = follow(excess, tiles.counts, bins, label_signals(excess, tiles.counts, scene))
        duration_s = (stretch.stop - stretch.start) / self.settings.samp_rate
        vectors = memory.continuity.carried_on(scene, found, tiles.own, duration_s)

        # 2. The antennas, and the weights on them.
        memory.indices = self._subset(scene, found, memory)
        chosen = np.searchsorted(usable, memory.indices)
        # With no source to null, a surge may be a wanted burst.
        used = _on_subset(
            surges.nulled_in(vectors) if memory.is_nulling else vectors, noise, chosen
        )
        weights = noise.weights_of(used) * np.isin(usable, memory.indices)
        if rotations is not None:
            weights = weights @ rotations[tiles.own].swapaxes(1, 2)
            memory.continuity.turn(rotations[tiles.own][-1])
        beams = tiles.weighed(weights[0] if memory.weights is None else memory.weights, weights)
        memory.weights = weights[-1]

        shown = np.zeros((1, len(stretch.samples)), complex)
        shown[0, usable] = weights[
            -1, bins[found.snr.argmax()] if found else len(noise.powers) // 2
        ]
        return Reception(beams, memory.indices, shown, *judge(scene, found, vectors, used))

    def _subset(self, scene: Scene, found: Signatures | None, memory: Memory) -> IndexArray:
        """Each signal's loss from the whole array's SINR counts alike."""
        bins = np.array([len(scene.noise.powers) // 2])
        vectors = memory.continuity.vectors[bins]
        if found:
            order = np.lexsort((-found.snr, found.labels))
            peaks = order[np.unique(found.labels[order], return_index=True)[1]]
            peaks = peaks[np.argsort(-found.snr[peaks])[:_MOST_DECIDING]]
            bins, vectors = scene.bins[peaks], found.pooled[found.labels[peaks]]
        colour = scene.noise.colour[bins]
        signatures = (colour @ vectors[:, :, None])[..., 0]
        previous = None if memory.weights is None else memory.indices
        return self.choose(memory.usable, colour @ colour, signatures, previous)


def _on_subset(vectors: ComplexArray, noise: Noise, chosen: IndexArray) -> ComplexArray:
    """The nearest whitened vectors that use only those antennas. Each signal keeps its phase."""
    if len(chosen) == vectors.shape[-1]:
        return vectors
    reach = noise.colour[:, :, chosen]
    projector = reach @ np.linalg.solve(hermitian(reach) @ reach, hermitian(reach))
    nearest = unit(vectors.swapaxes(0, 1) @ projector.conj()).swapaxes(0, 1)
    return nearest * np.linalg.norm(vectors, axis=-1, keepdims=True)
