"""The independent components of some pieces, and which of them belong together."""

import numpy as np

from ...maths.types import BoolArray, ComplexArray, FloatArray, IndexArray
from ...subspace.joint_diagonal import block_covariances, refined_by_timing, rotation
from ...subspace.whitening import Whitening, hermitian
from .echoes import fading_coherence, filtered_coherence
from .modulus import CONSTANT, sharpened
from .pieces import Pieces, beams_of, covariance_of
from .sources import coherence

_DISTINCT = 5.0  # a contrast that two like Gaussian sources seldom reach
_DEGREES_OF_FREEDOM = 30  # of the contrast
# The coherence of one transmitter's paths. Short bursts, and stations that send the same preamble,
# come near the first by chance. The second allows for noise that was not seen.
_ECHO, _NOISY_ECHO = 0.55, 0.25
_SAME_FADE = 0.85  # narrow stations are alike for a moment, but not as alike as this
_SAME_DIRECTION = 0.93  # the coherence of two signatures


class Components:
    """ICA within axes (P, K, M), on which the noise is the identity.

    `mixing`, `noise` and `weights` are on the whitened samples, and `sharp` on the antennas.
    """

    def __init__(self, pieces: Pieces, rows: IndexArray, axes: ComplexArray) -> None:
        self._pieces, self._rows = pieces, rows
        reduced = beams_of(axes, pieces.taken[rows])
        whitening = Whitening(covariance_of(reduced))
        self.white = whitening.whiten.astype(np.complex64) @ reduced
        self.to_antennas = whitening.whiten.conj() @ axes
        noise_share = np.minimum(1 / whitening.powers, 0.95)
        self.noise = noise_share[..., None] * np.eye(axes.shape[1])

        blocks = block_covariances(self.white)
        directions, self._contrast = rotation(self.white, blocks)
        mixing = np.sqrt(1 - noise_share)[..., None] * directions  # so that AAᴴ + noise = I
        self.mixing, powers, self._own_timing = refined_by_timing(mixing, blocks, self.noise)
        self.signatures = (whitening.colour @ self.mixing).swapaxes(1, 2)
        self.powers = powers.mean(axis=1)
        self.on_air = (powers**2).sum(axis=1) / powers.sum(axis=1)

        self.strengths = self.on_air * (abs(self.signatures) ** 2).sum(axis=-1)

        # A source is nulled as deeply as it needs while it is on.
        heard = (self.mixing * self.on_air[:, None]) @ hermitian(self.mixing) + self.noise
        self.weights = np.linalg.solve(heard, self.mixing).swapaxes(1, 2)
        self.sharp, self.ripple = sharpened(pieces, rows, self.weights @ self.to_antennas)

    def groups(self) -> tuple[BoolArray, BoolArray]:
        """(P, K, K): which are one transmitter, and which are that or too alike to tell apart."""
        is_constant = self.ripple < CONSTANT
        evidence = self._evidence(is_constant)
        # Beams with a constant envelope are whole sources, and nothing else may bridge two of them.
        # What is coherent with several belongs to the nearest.
        to_constant = evidence * is_constant[:, None]
        is_claimed = is_constant | (to_constant.sum(axis=-1) > 1)
        is_nearest = to_constant.argmax(axis=-1)[..., None] == np.arange(is_constant.shape[1])
        are_free = ~is_claimed[:, None] & ~is_claimed[..., None]
        same = (evidence > 1) & (are_free | (is_constant[:, None] & is_constant[..., None]))
        same |= is_nearest & (is_claimed & ~is_constant)[..., None]
        alike = are_free & (self._contrast < _DISTINCT) & ~self._own_timing
        return _joined(same), _joined(same | alike)

    def sinr(self, weights: ComplexArray, groups: BoolArray) -> FloatArray:
        """Of each beam on its group."""
        through = abs(weights.conj() @ self.mixing) ** 2 * self.powers[:, None]
        signal, others = (through * groups).sum(axis=-1), (through * ~groups).sum(axis=-1)
        noise = (weights.conj() @ self.noise * weights).sum(axis=-1).real
        # A signature is off by about one part in the samples, or more where the contrast is poor.
        errors = ~self._own_timing / (_DEGREES_OF_FREEDOM * np.maximum(self._contrast, 1))
        errors = np.maximum(errors, 0.5 / self._pieces.n_distinct[self._rows, None, None])
        return signal / (others + noise + signal * (errors * ~groups).sum(axis=-1))

    def _evidence(self, is_constant: BoolArray) -> FloatArray:
        """(P, K, K): above 1 for two components of one transmitter."""
        pieces, unmixing = self._pieces, np.linalg.inv(self.mixing)
        apart = unmixing.conj() @ self.to_antennas
        noise = unmixing @ self.noise @ hermitian(unmixing)
        if not pieces.is_steady:
            evidence = np.zeros(noise.shape)  # paths start and stop together
            if (some := np.triu(~self._own_timing, 1).any(axis=(1, 2))).any():
                evidence[some] = filtered_coherence(
                    pieces, self._rows[some], apart[some], noise[some]
                )
            return evidence / _ECHO

        # A slight delay between channels leaves a trace that is lost in the noise.
        is_near = coherence(self.signatures[:, None], self.signatures[:, :, None]) > _SAME_DIRECTION
        # Stations on one carrier are not independent, and then only their envelopes part them well.
        apart[is_constant] = self.sharp[is_constant]
        noise = noise * (~is_constant[:, None] & ~is_constant[..., None])
        filtered = filtered_coherence(pieces, self._rows, apart, noise)
        faded = fading_coherence(beams_of(apart, pieces.taken[self._rows]), noise[:, None])
        any_path = np.maximum(filtered / _NOISY_ECHO, faded / _ECHO) + (is_near & ~self._own_timing)
        both = is_constant[:, None] & is_constant[..., None]
        return np.where(both, np.maximum(filtered / _ECHO, faded / _SAME_FADE), any_path)


def _joined(pairs: BoolArray) -> BoolArray:
    """(P, K, K): which are linked, directly or through others."""
    linked = pairs | pairs.swapaxes(1, 2) | np.eye(pairs.shape[-1], dtype=bool)
    for _ in range((pairs.shape[-1] - 2).bit_length()):
        linked = linked @ linked
    return linked
