"""The sources of a batch of pieces: their beams, and what follows from a beam and a covariance."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...maths.types import BoolArray, ComplexArray, FloatArray, IndexArray
from ...subspace.whitening import ROUNDING, hermitian

_TINY = 1e-300
_FADED = 0.3  # of a signature's rms
_SAME_SOURCE = 0.3  # two beams' coherence. Beams on different sources have almost none


@dataclass(frozen=True, eq=False)
class Sources:
    """P pieces with K places each. An empty place has an SINR of 0."""

    covariances: ComplexArray  # (P, M, M)
    weights: ComplexArray  # (P, K, M)
    sinr: FloatArray  # (P, K): the mean over the piece
    kurtosis: FloatArray  # (P, K): of the beam. Gaussian is 0, and a constant envelope -1
    ripple: FloatArray  # (P, K): of its envelope, as in modulus.py. 1 if it was not measured
    is_mixture: BoolArray  # (P, K): it holds several sources that are too alike to separate
    starts: IndexArray  # (P, K): when it is on the air
    stops: IndexArray
    duty: FloatArray  # (P, K): that, as a share of the piece

    @staticmethod
    def joined(batches: Sequence[tuple[IndexArray, "Sources"]]) -> "Sources":
        order = np.argsort(np.concatenate([rows for rows, _ in batches]))
        parts = ([getattr(batch, field.name) for _, batch in batches] for field in fields(Sources))
        return Sources(*(np.concatenate(part)[order] for part in parts))

    @cached_property
    def correlations(self) -> ComplexArray:
        """(P, K, M): each channel's with each beam, Rw."""
        return self.weights @ self.covariances.conj()

    @cached_property
    def powers(self) -> FloatArray:
        return (self.weights.conj() * self.correlations).sum(axis=-1).real + _TINY

    @cached_property
    def signatures(self) -> ComplexArray:
        """(P, K, M): a, with wᴴa = 1."""
        return self.correlations / self.powers[..., None]

    @property
    def signal_powers(self) -> FloatArray:
        return self.powers * self.sinr / (1 + self.sinr)

    @cached_property
    def sinr_on_air(self) -> FloatArray:
        return self.sinr / self.duty

    @cached_property
    def gain(self) -> FloatArray:
        """The SINR over the best single antenna's."""
        signal = self.signal_powers[..., None] * abs(self.signatures) ** 2
        total = np.einsum("pmm->pm", self.covariances).real[:, None]
        best = (signal / np.maximum(total - signal, 1e-7 * total + _TINY)).max(axis=-1)
        return self.sinr / (best + _TINY)

    def levelled(self) -> "Sources":
        """Each source comes out at its mean power on the antennas, and in phase with the first that
        hears it well. So one that is lost and found again keeps its phase.
        """
        sizes = abs(self.signatures)
        level = np.sqrt(np.mean(sizes**2, axis=-1, keepdims=True))
        first = (sizes > _FADED * level).argmax(axis=-1)[..., None]
        phase = np.angle(np.take_along_axis(self.signatures, first, axis=-1))
        return replace(self, weights=self.weights * level * np.exp(-1j * phase))

    def on(self, antennas: IndexArray) -> "Sources":
        """With the MVDR weights of these antennas alone, at the same level and phase."""
        if len(antennas) == self.weights.shape[-1]:
            return self
        signatures = self.signatures[..., antennas]
        heard = self.covariances[:, antennas[:, None], antennas]
        solved = np.linalg.solve(heard, signatures.swapaxes(1, 2)).swapaxes(1, 2)
        inverse_power = (signatures.conj() * solved).sum(axis=-1).real
        weights = np.zeros_like(self.weights)
        weights[..., antennas] = solved / (inverse_power[..., None] + _TINY)
        share = self.signal_powers * inverse_power
        narrowed = replace(self, weights=weights, sinr=share / np.maximum(1 - share, 1e-7))
        vars(narrowed)["signatures"] = self.signatures  # all the antennas measure them best
        return narrowed

    def problems(self, most: int, each: int) -> tuple[ComplexArray, ComplexArray]:
        """Disturbances and signatures to choose antennas by: of each piece's best, at most `most`.

        All the antennas give each an SINR of 1, so that every source counts alike.
        """
        ranks = np.argsort(np.argsort(-self.sinr, axis=1), axis=1)
        rows, places = np.nonzero((ranks < each) & (self.sinr > 0))
        some = np.linspace(0, len(rows) - 1, min(most, len(rows))).astype(int)
        chosen = rows[some], places[some]
        wanted = self.signatures[chosen] * np.sqrt(self.signal_powers[chosen])[:, None]
        heard = self.covariances[rows[some]]
        powers, axes = np.linalg.eigh(heard - wanted[:, :, None] * wanted[:, None].conj())
        # With no noise, little but rounding is left.
        powers = np.maximum(powers, ROUNDING * np.einsum("pmm->p", heard).real[:, None])
        rest = axes * powers[:, None] @ hermitian(axes)
        scale = np.einsum("pmm->p", rest).real[:, None]
        return rest / scale[..., None], wanted / np.sqrt(scale * self.sinr[chosen][:, None])


def matched(
    earlier: ComplexArray, later: ComplexArray, shared: ComplexArray
) -> dict[int, tuple[int, complex]]:
    """Which earlier beam carried the same source as each later one, in the samples that they share.

    Beams are rows of weights, and `shared` is those samples' covariance. With each match comes the
    factor on the later weights that continues the earlier beam's level and phase.
    """
    both = np.concatenate([earlier, later])
    products = both.conj() @ shared @ both.T
    powers, count = np.maximum(products.diagonal().real, 0) + 1e-150, len(earlier)
    crossed = products[:count, count:]
    coherence = abs(crossed) ** 2 / np.outer(powers[:count], powers[count:])
    return {
        new: (old, np.sqrt(powers[old] / powers[count + new]) * abs(cross) / cross)
        for old, new in zip(*linear_sum_assignment(coherence, maximize=True), strict=True)
        if coherence[old, new] > _SAME_SOURCE and (cross := crossed[old, new])
    }


def coherence(first: ComplexArray, second: ComplexArray) -> FloatArray:
    """Of signatures (..., M): 1 if they differ only by a factor."""
    lengths = (abs(first) ** 2).sum(axis=-1) * (abs(second) ** 2).sum(axis=-1)
    return abs((first.conj() * second).sum(axis=-1)) ** 2 / (lengths + _TINY)
