"""Runs the whole band's combining along the stream."""

import numpy as np

from ...maths.mvdr import inner
from ...maths.types import ComplexArray, IndexArray, Samples
from ...subspace.whitening import hermitian
from ..base import Blind, Reception, Span, Stretch
from .dc import ReceiverDc
from .figures import judge
from .noise import Noise
from .scene import Scene, Surveyor
from .signals import label_signals, with_skirts
from .signatures import Signatures, follow, phase_of, unit
from .tiles import FEWEST_FRAMES, Resolution, Tiles, filled

_HOLD_S = 5.0  # a silent signal keeps its weights this long
_MOST_DECIDING = 16  # signals that the subset is chosen on
_PULL = 0.05  # of a signal's gain toward the noise's usual level, in each stretch
_SAME_SOURCE = 0.9  # the cosine between its whitened signatures in two stretches
_FAIR_REFERENCE = 0.05  # an antenna's SINR, over the beam's


class Memory:
    """What one stretch hands to the next, on the antennas that were usable in it."""

    def __init__(self, usable: IndexArray, resolution: Resolution, samples: Samples) -> None:
        self.usable, self.resolution, self.indices = usable, resolution, usable
        n_bins, size = resolution.n_bins, len(usable)
        # A wide signal that one antenna alone hears looks like more gain, so that one is the best bet.
        levels = samples[:, :4096].var(axis=1)
        self.first = int(levels.argmax()) if levels.max() > 2 * levels[0] else 0
        self.vectors = np.tile(np.eye(1, size, self.first, complex), (n_bins, 1))  # whitened
        self.snr = np.zeros(n_bins)  # of the signal that each was last set for
        self.silent_s = np.zeros(n_bins)
        self.reference = np.zeros(n_bins, np.intp)
        self.weights: ComplexArray | None = None  # (bins, usable): the last block's
        self.whole_array: ComplexArray | None = None  # the same, were all of them in use
        self.surveyor, self.dc = Surveyor(), ReceiverDc()


class WholeBand(Blind):
    """The output's noise is that of one antenna at every frequency, and each signal rises from it.

    A signal has the phase that it had on the first antenna when it began, and never a step.
    """

    memory: Memory | None = None

    @property
    def span(self) -> Span:
        return self._resolution.span(self.settings.is_live)

    @property
    def _resolution(self) -> Resolution:
        return Resolution.of(self.settings.samp_rate, len(self.settings.array))

    def receive(self, stretch: Stretch) -> Reception:
        memory, usable, count = self.memory, stretch.usable, stretch.samples.shape[1]
        resolution = self._resolution.within(count)
        knows = memory is not None and memory.weights is not None
        if memory and knows and (self.settings.freeze or resolution < memory.resolution):
            return self._held(stretch, memory)
        if self.settings.freeze or 2 * count < FEWEST_FRAMES * resolution.n_bins or len(usable) < 2:
            return self.one_antenna(stretch, self.first_choice(usable.tolist()))
        if not (
            memory and np.array_equal(memory.usable, usable) and memory.resolution == resolution
        ):
            memory = self.memory = Memory(usable, resolution, stretch.samples[usable])

        samples = (
            stretch.samples if len(usable) == len(stretch.samples) else stretch.samples[usable]
        )
        tiles = Tiles(memory.dc.removed(samples), stretch.start, stretch.stop, resolution)
        sums, counts = tiles.measure()
        counts = counts / (resolution.n_bins // 2)
        matrices = filled(sums.sum(axis=0)) / (counts.sum() * resolution.n_bins / 2)
        scene = memory.surveyor.survey(matrices, counts.sum(), samples, self.settings)
        noise, bins = scene.noise, scene.bins

        duration_s = (stretch.stop - stretch.start) / self.settings.samp_rate
        memory.silent_s += duration_s
        memory.vectors[memory.silent_s > _HOLD_S] = np.eye(1, len(usable), memory.first)
        vectors = np.repeat(memory.vectors[None], tiles.own.stop - tiles.own.start, axis=0)
        found = None
        if len(bins):
            excess = _whitened(sums, noise.whiten, bins) / (resolution.n_bins // 2)
            excess -= counts[:, None, None] * np.eye(len(usable))
            found = follow(excess, counts, bins, label_signals(excess, counts, bins, noise))
            places = with_skirts(bins, found.labels, resolution.n_bins)
            near = places >= 0
            vectors[:, near] = _continued(found, scene, memory, tiles.own)[:, places[near]]
            memory.snr[near], memory.silent_s[near] = found.snr[places[near]].clip(0), 0
            memory.vectors = vectors[-1].copy()
        memory.indices = self._subset(scene, found, memory)
        chosen = np.searchsorted(usable, memory.indices)
        on_subset = _on_subset(vectors, noise, chosen)
        weights = on_subset.swapaxes(0, 1) @ (
            noise.whiten.conj() * np.sqrt(noise.floor)[:, None, None]
        )
        weights = weights.swapaxes(0, 1) * np.isin(usable, memory.indices)
        memory.whole_array = (noise.whiten @ vectors[-1, :, :, None])[..., 0] * np.sqrt(
            noise.floor
        )[:, None]
        first = weights[0] if memory.weights is None else memory.weights
        beams, memory.weights = tiles.weighed(np.concatenate([first[None], weights])), weights[-1]

        strongest = bins[found.snr.argmax()] if found else resolution.n_bins // 2
        shown = np.zeros((1, len(stretch.samples)), complex)
        shown[0, usable] = weights[-1, strongest]
        return Reception(beams, memory.indices, shown, *judge(scene, found, vectors, on_subset))

    def _held(self, stretch: Stretch, memory: Memory) -> Reception:
        assert memory.weights is not None
        samples = memory.dc.removed(stretch.samples[memory.usable], learn=False)
        tiles = Tiles(samples, stretch.start, stretch.stop, memory.resolution)
        weights = np.repeat(memory.weights[None], 1 + tiles.own.stop - tiles.own.start, axis=0)
        return Reception(tiles.weighed(weights), memory.indices, self.nominal[0], None)

    def _subset(self, scene: Scene, found: Signatures | None, memory: Memory) -> IndexArray:
        """Each signal's loss from the whole array's SINR counts alike."""
        if found:
            order = np.lexsort((-found.snr, found.labels))
            peaks = order[np.unique(found.labels[order], return_index=True)[1]]
            peaks = peaks[np.argsort(-found.snr[peaks])[:_MOST_DECIDING]]
            bins, vectors = scene.bins[peaks], found.pooled[found.labels[peaks]]
        else:
            bins = np.array([len(memory.vectors) // 2])
            vectors = memory.vectors[bins]
        colour = scene.noise.colour[bins]
        previous = None if memory.weights is None else memory.indices
        return self.choose(
            memory.usable, colour @ colour, (colour @ vectors[:, :, None])[..., 0], previous
        )


def _whitened(sums: ComplexArray, whiten: ComplexArray, bins: IndexArray) -> ComplexArray:
    """(bins, blocks, M, M), from lower triangles (blocks, all bins, M, M). Two products a bin."""
    n_blocks, _, size, _ = sums.shape
    lower = sums[:, bins].transpose(1, 2, 0, 3) * (1 - np.eye(size) / 2)[:, None]
    left = whiten[bins] @ lower.reshape(len(bins), size, -1)
    half = (left.reshape(len(bins), -1, size) @ whiten[bins]).reshape(
        len(bins), size, n_blocks, size
    )
    return np.ascontiguousarray(half.swapaxes(1, 2) + hermitian(half.swapaxes(1, 2)))


def _continued(found: Signatures, scene: Scene, memory: Memory, own: slice) -> ComplexArray:
    """(own blocks, bins, M): the vectors, with each signal's phase going on from the last block."""
    bins, labels = scene.bins, found.labels
    vectors = found.vectors[own.start - 1 : own.stop]
    if found.is_selective.any():
        vectors = (
            vectors * np.where(found.is_selective, _response(found, scene, memory), 1)[:, None]
        )
    trust = found.snr.clip(1e-3) * (np.minimum(memory.snr[bins], 1) + 1e-3)
    power = np.bincount(labels, trust * inner(vectors[0], vectors[0]).real)
    was = unit(memory.vectors[bins])
    overlap = _sums(labels, trust * inner(vectors[0], was))
    steps = phase_of(overlap)
    if memory.whole_array is not None:
        # Each new fit of the noise would step the gain, so start from what the old weights give.
        old = (scene.noise.colour[bins] @ memory.whole_array[bins, :, None])[..., 0]
        exact = _sums(labels, trust * inner(vectors[0], old) / np.sqrt(scene.noise.floor[bins]))
        alike = abs(overlap) / np.bincount(labels, trust * np.linalg.norm(vectors[0], axis=1))
        gain = abs(exact) / power / np.maximum(alike, _SAME_SOURCE)
        was_heard = np.bincount(labels, memory.snr[bins] > 0) > np.bincount(labels) / 4
        goes_on = was_heard & (alike > _SAME_SOURCE) & (abs(np.log(gain + 1e-9)) < 1)
        steps = np.where(goes_on, phase_of(exact) * gain ** (1 - _PULL), steps)
    return vectors[1:] * steps[labels, None]


def _response(found: Signatures, scene: Scene, memory: Memory) -> ComplexArray:
    """(bins,): the factors that give each signal the frequency response that one antenna has.

    So a wide signal is never more distorted than on that antenna. Where a noise source drowns
    every antenna, the fixed weights of the signal's middle bin stand in.
    """
    bins, labels, noise = scene.bins, found.labels, scene.noise
    heard = (noise.colour[bins] @ found.vectors[0][:, :, None])[..., 0]
    shares = abs(heard) ** 2 / (abs(noise.colour[bins]) ** 2).sum(axis=2)
    trust = found.snr.clip(1e-3, 1)
    total = np.bincount(labels, trust)
    quality = np.exp([np.bincount(labels, trust * np.log(s + 1e-9)) / total for s in shares.T]).T
    middles = bins[np.searchsorted(np.cumsum(trust), np.cumsum(total) - total / 2)]
    signals, kept = np.arange(len(total)), memory.reference[middles]
    reference = np.where(
        2 * quality[signals, kept] > quality.max(axis=1), kept, quality.argmax(axis=1)
    )
    memory.reference[bins] = reference[labels]
    fixed = (noise.whiten[middles] @ found.pooled[:, :, None])[..., 0]
    is_fair = quality[signals, reference] > _FAIR_REFERENCE
    fixed[is_fair] = np.eye(fixed.shape[1])[reference[is_fair]]
    factors = inner(heard, fixed[labels]) / np.sqrt(noise.floor[bins])
    return (
        factors / np.sqrt(np.bincount(labels, trust * abs(factors) ** 2) / total + 1e-300)[labels]
    )


def _on_subset(vectors: ComplexArray, noise: Noise, chosen: IndexArray) -> ComplexArray:
    """The nearest whitened vectors that use only those antennas. Each signal keeps its phase."""
    if len(chosen) == vectors.shape[-1]:
        return vectors
    reach = noise.colour[:, :, chosen]
    projector = reach @ np.linalg.solve(hermitian(reach) @ reach, hermitian(reach))
    nearest = unit(vectors.swapaxes(0, 1) @ projector.conj()).swapaxes(0, 1)
    return nearest * np.linalg.norm(vectors, axis=-1, keepdims=True)


def _sums(labels: IndexArray, values: ComplexArray) -> ComplexArray:
    return np.bincount(labels, values.real) + 1j * np.bincount(labels, values.imag)
