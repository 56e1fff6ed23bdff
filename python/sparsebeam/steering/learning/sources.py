"""Divides what is heard into sources, as far as their kurtosis and their powers allow.

Everything here is on channels that were divided by their rms noise.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...maths.mvdr import inner
from ...maths.types import BoolArray, ComplexArray, FloatArray, Samples
from ..finding.count import Subspace
from .separation import FEWEST_SAMPLES, MOST_DIMENSIONS, Part, independent_parts
from .waveform import likeness_to_first, most_noise_in

_PROMINENT = 3.0
_GAP = 4.0  # Gaussian sources closer in power than this stay together
_BLURRED = 0.02  # the variance of a unit signature beyond which that direction says nothing
_SAME_SCENE = 1.4  # between the samples' power and the covariance's, in any direction
_ECHO = 0.6  # the likeness of two waveforms, at which one is a filtered copy of the other


@dataclass(frozen=True, eq=False)
class Candidate:
    """One source, or a few Gaussian ones of like power that cannot be told apart."""

    own: ComplexArray  # (M, n), orthonormal: its signature is a mix of these
    hidden: ComplexArray  # the same: stronger sources, which hide its signature's part along them
    spread: ComplexArray  # (M, M): the prior covariance of its signature, scaled to length 1
    power: float  # summed over the antennas
    is_separated: bool  # by its own kurtosis
    has_echoes: bool = False  # delayed ones, which occupy directions of their own


class Sources:
    """samples is (M, n), before that division, or None."""

    def __init__(self, subspace: Subspace, samples: Samples | None) -> None:
        self.subspace, self._samples = subspace, samples
        size = len(subspace.values)
        # One small eigenvalue may be noise or the weakest source; two alike are noise.
        self.shows_noise = subspace.count != size - 1 or not subspace.count
        count = subspace.count if self.shows_noise else size
        self._axes, self._values = subspace.vectors[:, :count], subspace.values[:count]
        self._strengths = np.maximum(self._values - (1 if self.shows_noise else 0.3), 1e-3)

    @cached_property
    def covariance(self) -> ComplexArray:
        return _product(self.subspace.vectors, self.subspace.values)

    @cached_property
    def inverse(self) -> ComplexArray:
        return _product(self.subspace.vectors, 1 / self.subspace.values)

    def noise_share(self, extractor: ComplexArray) -> float:
        """How much of the output of these weights is noise."""
        output = (extractor.conj() @ self.covariance @ extractor).real
        share = min(np.vdot(extractor, extractor).real / output, 1.0)
        if self.shows_noise or not self.has_samples:
            return share
        # Then the smallest eigenvalue only bounds the noise, and the waveform may bound it better.
        beam = self.outputs(extractor[:, None])[0]
        bound = most_noise_in(beam)
        return bound if bound < 0.6 * share else share

    @cached_property
    def faintest(self) -> float:
        """The power that stands out from uneven noise, such as the open sky's crowd of sources."""
        return _PROMINENT * float(np.ptp(self.subspace.values[self.subspace.count :]))

    @cached_property
    def is_weakest_a_source(self) -> bool:
        """Whether the waveform in the quietest direction is clearly not white noise."""
        return self.noise_share(self.subspace.vectors[:, -1]) < 0.6

    @cached_property
    def parts(self) -> list[Part]:
        """With their bases as signatures, in the coordinates of the signal subspace."""
        count = min(int((self._strengths > self.faintest).sum()), MOST_DIMENSIONS)
        if count < 2 or not self.has_samples:
            return []
        white = self.outputs(self._axes[:, :count])
        values, vectors = np.linalg.eigh((white @ white.conj().T).astype(complex) / white.shape[1])
        if not values[0] > 1e-5 * values[-1] > 0:
            return []
        whitener = _product(vectors, values**-0.5)
        # With R times the extractor as its signature, MVDR gives that very extractor back.
        is_same_scene = values[0] > 1 / _SAME_SCENE and values[-1] < _SAME_SCENE
        back = whitener if is_same_scene else _product(vectors, values**0.5)
        back = np.sqrt(self._values)[:, None] * np.eye(len(self._values), count) @ back
        parts = independent_parts(whitener.astype(np.complex64) @ white)
        return [Part(back @ part.basis, part.variance) for part in parts]

    @cached_property
    def candidates(self) -> list[Candidate]:
        whole = np.diag(self._strengths).astype(complex)
        found: list[Candidate] = []
        rest_blur, separated = np.zeros_like(whole), np.empty((len(whole), 0), complex)
        for part in self.parts:
            share, count = self._share_of(part.basis), part.basis.shape[1]
            found += self._by_power(share, count, part.variance * (whole - share), count == 1)
            rest_blur += part.variance * share
            separated = np.hstack([separated, part.basis])
        rest = whole - self._share_of(separated)
        return [*found, *self._by_power(rest, len(whole) - separated.shape[1], rest_blur, False)]

    @property
    def has_samples(self) -> bool:
        return self._samples is not None and self._samples.shape[1] >= FEWEST_SAMPLES

    def outputs(self, weights: ComplexArray) -> Samples:
        """The samples through each column of weights, scaled to an expected power of 1."""
        powers = (weights.conj() * (self.covariance @ weights)).real.sum(axis=0)
        matrix = (weights / np.sqrt(np.outer(self.subspace.noise, powers))).conj().T
        with np.errstate(all="ignore"):
            white = matrix.astype(np.complex64) @ self._samples
        return white if np.isfinite(white).all() else np.zeros_like(white)

    def _share_of(self, signatures: ComplexArray) -> ComplexArray:
        """The part of the signals' covariance that sources with these signatures make."""
        gram = (signatures.conj().T / self._strengths) @ signatures
        return signatures @ np.linalg.solve(gram, signatures.conj().T)

    def _by_power(
        self, covariance: ComplexArray, rank: int, blur: ComplexArray, is_separated: bool
    ) -> Iterator[Candidate]:
        """Cut at each gap between eigenvalues. blur is the covariance of the errors so far."""
        if rank <= 0:
            return
        values, vectors = np.linalg.eigh(covariance)
        values = np.maximum(values[::-1][:rank], 1e-6)
        vectors, blur = self._axes @ vectors[:, ::-1][:, :rank], self._axes @ blur
        blur = blur @ self._axes.conj().T
        blurs, blur_axes = np.linalg.eigh(blur)
        ends = [*(np.flatnonzero(values[:-1] > _GAP * values[1:]) + 1), rank]
        is_echo = np.zeros(rank, bool)
        for start, end in zip([0, *ends], ends, strict=False):
            if is_echo[start:end].all():
                continue
            if end - start == 1 and end < rank:
                is_echo[end:] |= self._are_echoes(vectors[:, start:])
            # A weak source's error along a strong one can outweigh the source itself.
            along = abs(blur_axes.conj().T @ vectors[:, start:end]) ** 2 * values[start:end]
            power = max(float(along[along > 9 * blurs[:, None]].sum()) / (end - start), 1e-3)
            # A source at p times its power turns its eigenvector by about p times their overlap.
            weaker = ~is_echo[end:] * values[end:] / (values[end - 1] - values[end:])
            own_spread = np.maximum(values[start:end] / power, 1)
            variances = np.r_[np.ones(start), own_spread, 2 * weaker**2 / len(vectors)]
            hidden = np.hstack([vectors[:, :start], blur_axes[:, blurs > _BLURRED * power]])
            basis = np.linalg.qr(np.hstack([hidden, vectors[:, start:end]]))[0]
            spread = _product(vectors, variances) + blur / power
            n_hidden = hidden.shape[1]
            own, has_echoes = basis[:, n_hidden:], bool(is_echo[end:].any())
            yield Candidate(own, basis[:, :n_hidden], spread, power, is_separated, has_echoes)

    def _are_echoes(self, signatures: ComplexArray) -> BoolArray:
        """Whether each column after the first carries a delayed copy of what the first does.

        A beam that took it for an interferer would use it to cancel the source.
        """
        if not self.has_samples:
            return np.zeros(signatures.shape[1] - 1, bool)
        extractors = self.inverse @ signatures
        noise = inner(extractors.T, extractors.T).real / inner(signatures.T, extractors.T).real
        shares = np.maximum(1 - self.shows_noise * noise, 0.3)
        return likeness_to_first(self.outputs(extractors)) > _ECHO * np.sqrt(shares[0] * shares[1:])


def _product(vectors: ComplexArray, values: FloatArray) -> ComplexArray:
    return (vectors * values) @ vectors.conj().T
