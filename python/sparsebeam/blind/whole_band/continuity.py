"""Gives each signal a phase that never steps, a smooth gain, and one antenna's frequency response.

An eigenvector has none of these by itself. A signal starts with the phase that it has on the
antenna that idle bins listen to.
"""

import numpy as np

from ...maths.mvdr import inner, unit
from ...maths.types import ComplexArray, FloatArray, IndexArray
from .scene import Scene
from .signals import with_skirts
from .signatures import Signatures, phase_of

_HOLD_S = 5.0  # a silent signal keeps its weights this long
_PULL = 0.05  # of a signal's gain toward the noise's usual level, in each stretch
_SAME_SOURCE = 0.9  # the cosine between its whitened signatures in two stretches
_FAIR_REFERENCE = 0.05  # an antenna's SINR, over the beam's


class Continuity:
    """levels are the channels' powers."""

    def __init__(self, n_bins: int, levels: FloatArray) -> None:
        # A wide signal that only one antenna hears looks like more gain, so that is the best bet.
        first = levels.argmax() if levels.max() > 2 * levels[0] else 0
        self._idle = np.eye(1, len(levels), int(first), np.complex128)
        self.vectors = np.tile(self._idle, (n_bins, 1))  # the last block's, whitened
        self._weights = np.zeros_like(self.vectors)  # the same, on the channels
        self._snr, self._silent_s = np.zeros((2, n_bins))  # of the signal that each was set for
        self._reference = np.zeros(n_bins, np.intp)

    def carried_on(
        self, scene: Scene, found: Signatures | None, own: slice, duration_s: float
    ) -> ComplexArray:
        """The whitened vectors (own blocks, all bins, M) that follow on from the last stretch's."""
        self._silent_s += duration_s
        self.vectors[self._silent_s > _HOLD_S] = self._idle
        vectors = np.repeat(self.vectors[None], own.stop - own.start, axis=0)
        if found:
            new = found.vectors[own.start - 1 : own.stop]
            if found.is_selective.any():
                new = new * np.where(found.is_selective, self._response(scene, found), 1)[:, None]
            new = new[1:] * self._steps(scene, found, new[0])[found.labels, None]
            places = with_skirts(scene.bins, found.labels, len(self.vectors))
            near = places >= 0
            vectors[:, near] = new[:, places[near]]
            self._snr[near], self._silent_s[near] = found.snr[places[near]].clip(0), 0
        self.vectors, self._weights = vectors[-1].copy(), scene.noise.weights_of(vectors[-1:])[0]
        return vectors

    def turn(self, rotation: ComplexArray) -> None:
        """The last vectors were for channels that had been turned back by this."""
        self.vectors, self._weights = self.vectors @ rotation.T, self._weights @ rotation.T

    def _steps(self, scene: Scene, found: Signatures, new: ComplexArray) -> ComplexArray:
        """Each signal's factor, from its new vectors (bins, M) for the block before its own."""
        bins, labels, noise = scene.bins, found.labels, scene.noise
        trust = found.snr.clip(1e-3) * (np.minimum(self._snr[bins], 1) + 1e-3)
        lengths = np.linalg.norm(new, axis=1)
        overlap = _sums(labels, trust * inner(new, unit(self.vectors[bins])))
        alike = abs(overlap) / np.bincount(labels, trust * lengths)
        # Each new fit of the noise would step the gain, so start from what the old weights give.
        old = (noise.colour[bins] @ self._weights[bins, :, None])[..., 0]
        exact = _sums(labels, trust * inner(new, old) / np.sqrt(noise.floor[bins]))
        gain = abs(exact) / np.bincount(labels, trust * lengths**2) / alike.clip(_SAME_SOURCE)
        was_heard = np.bincount(labels, self._snr[bins] > 0) > np.bincount(labels) / 4
        goes_on = was_heard & (alike > _SAME_SOURCE) & (abs(np.log(gain + 1e-9)) < 1)
        return np.where(goes_on, phase_of(exact) * gain ** (1 - _PULL), phase_of(overlap))

    def _response(self, scene: Scene, found: Signatures) -> ComplexArray:
        """(bins,): the factors that give each signal the frequency response that one antenna has.

        So a wide signal is never more distorted than on that antenna. Where a noise source drowns
        every antenna, the fixed weights of the signal's middle bin stand in.
        """
        bins, labels, noise = scene.bins, found.labels, scene.noise
        heard = (noise.colour[bins] @ found.vectors[0][:, :, None])[..., 0]
        shares = abs(heard) ** 2 / (abs(noise.colour[bins]) ** 2).sum(axis=2)
        trust = found.snr.clip(1e-3, 1)
        total = np.bincount(labels, trust)
        logs = [np.bincount(labels, trust * np.log(share + 1e-9)) for share in shares.T]
        quality = np.exp(logs / total).T
        order = np.argsort(labels, kind="stable")
        halves = np.searchsorted(np.cumsum(trust[order]), np.cumsum(total) - total / 2)
        middles = bins[order[halves]]
        signals, reference = np.arange(len(total)), self._reference[middles]
        has_faded = 2 * quality[signals, reference] < quality.max(axis=1)
        reference[has_faded] = quality.argmax(axis=1)[has_faded]
        self._reference[bins] = reference[labels]
        fixed = (noise.whiten[middles] @ found.pooled[:, :, None])[..., 0]
        is_fair = quality[signals, reference] > _FAIR_REFERENCE
        fixed[is_fair] = np.eye(fixed.shape[1])[reference[is_fair]]
        factors = inner(heard, fixed[labels]) / np.sqrt(noise.floor[bins])
        mean_power = np.bincount(labels, trust * abs(factors) ** 2) / total
        return factors / np.sqrt(mean_power + 1e-300)[labels]


def _sums(labels: IndexArray, values: ComplexArray) -> ComplexArray:
    return np.bincount(labels, values.real) + 1j * np.bincount(labels, values.imag)
