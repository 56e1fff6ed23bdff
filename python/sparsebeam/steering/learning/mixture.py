"""Divides what is heard into sources, as far as their kurtosis and their powers allow."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...maths.mvdr import output_power
from ...maths.stft import cross_spectra
from ...maths.types import ComplexArray, FloatArray, Samples
from ...subspace.count import Subspace
from ...subspace.ica import FEWEST_SAMPLES, MOST_DIMENSIONS, Part, independent_parts
from ...subspace.whitening import Whitening
from .odds import Measurement
from .waveform import (
    CrossSpectra,
    is_flat,
    most_noise_in,
    noise_between_signals,
    shared_by_frequency,
)

NOTICEABLE = 0.03  # interference in a beam, over its noise
_PROMINENT = 3.0
_BEYOND_ERROR = 100.0  # generous, since oversampled sources correlate more by chance
_BINS = 32
_GAP = 4.0  # Gaussian sources closer in power than this stay together
_BLURRED = 0.02  # the variance of a unit signature beyond which that direction says nothing
_SAME_SCENE = 1.4  # between the samples' power and the covariance's, in any direction
_IMPLAUSIBLE = 50.0  # a source's power, over that of a direction which its extractor leans on


@dataclass(frozen=True, eq=False)
class Candidate:
    """One source, or a few Gaussian ones of like power that cannot be told apart."""

    own: ComplexArray  # (M, n), orthonormal: its signature is a mix of these
    hidden: ComplexArray  # the same: stronger sources, which hide its signature's part along them
    spread: ComplexArray  # (M, M): the prior covariance of its signature, scaled to length 1
    power: float  # over the noise, summed over the antennas
    level: float  # the covariance holds this times its unit signature squared
    is_separated: bool  # by its own kurtosis
    has_echoes: bool = False  # delayed ones, which occupy directions of their own
    measured: Measurement | None = None  # for the odds that it is the wanted one
    likely_power: float = 0.0  # `power` counts only what is sure. This is the best guess

    @property
    def unevenness(self) -> float:
        """The share of its signature's power that is its amplitudes' departure from their mean."""
        amplitudes = np.linalg.norm(self.own, axis=1)
        return float(self.own.shape[1] * np.var(amplitudes) / np.mean(amplitudes**2))


class Mixture:
    """Its vectors and matrices are on channels divided by `units`, so that a plane wave is even.

    samples is (M, n) or None. gain is each channel's expected gain; None goes by its noise.
    """

    def __init__(
        self, subspace: Subspace, samples: Samples | None, gain: FloatArray | None = None
    ) -> None:
        self.subspace, self._samples = subspace, samples
        self._n_samples = 0 if samples is None else samples.shape[1]
        size, rms = len(subspace.values), np.sqrt(subspace.noise)
        self.units = rms if gain is None else gain * np.sqrt(np.mean((rms / gain) ** 2))
        self._rms = (rms / self.units)[:, None]
        # One small eigenvalue may be noise or the weakest source; two alike are noise.
        self.shows_noise = subspace.count != size - 1 or not subspace.count
        count = subspace.count if self.shows_noise else size
        self._values = subspace.values[:count]
        self._strengths = np.maximum(self._values - (1 if self.shows_noise else 0.3), 1e-3)
        # From the coordinates of the signal subspace to signatures, and to weights.
        self._axes = subspace.vectors[:, :count] * self._rms
        self._duals = subspace.vectors[:, :count] / self._rms

    @cached_property
    def covariance(self) -> ComplexArray:
        return _product(self.subspace.vectors * self._rms, self.subspace.values)

    @cached_property
    def inverse(self) -> ComplexArray:
        return _product(self.subspace.vectors / self._rms, 1 / self.subspace.values)

    @property
    def noiseless_inverse(self) -> ComplexArray:
        return _product(self._duals, 1 / self._strengths)

    @cached_property
    def span(self) -> ComplexArray:
        """(M, K), orthonormal: where sources may lie."""
        return np.linalg.qr(self._axes)[0]

    @property
    def n_sources(self) -> int:
        """How many are surely there, each counted with its echoes."""
        return min(sum(each.own.shape[1] for each in self.candidates), self.subspace.count)

    def noise_share(self, extractor: ComplexArray) -> float:
        """How much of the output of these weights is noise."""
        output = (extractor.conj() @ self.covariance @ extractor).real
        share = min(np.linalg.norm(extractor * self._rms[:, 0]) ** 2 / output, 1.0)
        if self.shows_noise or not self.has_samples:
            return share
        # Then the smallest eigenvalue only bounds the noise, and the waveform may bound it better.
        bound = most_noise_in(self.outputs(extractor[:, None])[0])
        if min(bound, share) > 0.6:  # a Gaussian signal may still show where an interferer is not
            to_noise = np.sqrt(np.outer(self.subspace.values, self.subspace.values))
            bound = share * noise_between_signals(self._whole_spectra * to_noise, self._n_samples)
        return bound if bound < 0.6 * share else share

    def is_white_noise(self, source: Candidate) -> bool:
        if source.is_separated or not (self.has_samples and source.measured):
            return False
        weights = self._on_eigenvectors(self.inverse @ source.measured.span[:, 0])
        return is_flat(output_power(weights, self._whole_spectra))

    def shared_with_the_rest(self, extractor: ComplexArray, power: float) -> float:
        """The share of its output that the other outputs predict, frequency by frequency.

        power is its source's, summed over the antennas.
        """
        weights, own = self._on_eigenvectors(extractor), np.diag(power / self.subspace.values)
        return shared_by_frequency(self._whole_spectra, weights, own, self._n_samples)

    def _on_eigenvectors(self, extractor: ComplexArray) -> ComplexArray:
        """The same weights, for `_whole_spectra`."""
        along = self.subspace.vectors.conj().T @ (extractor * self._rms[:, 0])
        return np.sqrt(self.subspace.values) * along

    @cached_property
    def _whole_spectra(self) -> ComplexArray:
        """Of the samples along every eigenvector, each with an expected power of 1."""
        return cross_spectra(self.outputs(self.subspace.vectors / self._rms), _BINS)

    @cached_property
    def faintest(self) -> float:
        """The power that stands out from uneven noise, such as the open sky's crowd of sources."""
        return _PROMINENT * float(np.ptp(self.subspace.values[self.subspace.count :]))

    @cached_property
    def is_weakest_a_source(self) -> bool:
        """Whether the waveform in the quietest direction is clearly not white noise."""
        return self.noise_share(self._duals[:, -1]) < 0.6

    @cached_property
    def parts(self) -> list[Part]:
        """With their bases as signatures, in the coordinates of the signal subspace."""
        if (white := self._white) is None:
            return []
        count = len(white)
        whitening = Whitening((white @ white.conj().T).astype(complex) / white.shape[1])
        values, whitener = whitening.powers, whitening.axes @ whitening.whiten
        if not values[0] > 1e-5 * values[-1] > 1e-30:
            return []
        # With R times the extractor as its signature, MVDR gives that very extractor back.
        is_same_scene = values[0] > 1 / _SAME_SCENE and values[-1] < _SAME_SCENE
        back = whitener if is_same_scene else _product(whitening.axes, values**0.5)
        back = np.sqrt(self._values)[:, None] * np.eye(len(self._values), count) @ back

        def by_products(direction: ComplexArray, others: ComplexArray) -> ComplexArray:
            copies = self._spectra.copies(whitener @ direction, whitener @ others)
            # A receiver's image or distortion can sharpen a source's kurtosis, at a cost in noise.
            # A separate source would not turn the extractor so far toward so faint a direction.
            shares, powers = abs(direction) ** 2, self._values[:count]
            limits = _IMPLAUSIBLE * powers / (powers @ (shares * (shares > 0.05)))
            leaning = others.conj().T @ (direction * (shares > limits / 2 + 0.003) * (limits < 1))
            if not leaning.any():
                return copies
            return np.column_stack([leaning / np.linalg.norm(leaning), copies])

        parts = independent_parts(whitener.astype(np.complex64) @ white, by_products)
        return [Part(back @ part.basis, part.variance) for part in parts]

    @cached_property
    def candidates(self) -> list[Candidate]:
        whole = np.diag(self._strengths).astype(complex)
        found: list[Candidate] = []
        rest_blur, separated = np.zeros_like(whole), np.empty((len(whole), 0), complex)
        for part in self.parts:
            share, count = self._share_of(part.basis), part.basis.shape[1]
            # Its signature also holds its chance correlation with the others.
            variance = part.variance + 1 / self._n_samples
            found += self._by_power(
                share, count, variance * (whole - share), part.variance / variance
            )
            rest_blur += variance * share
            separated = np.hstack([separated, part.basis])
        rest = whole - self._share_of(separated)
        return [*found, *self._by_power(rest, len(whole) - separated.shape[1], rest_blur, None)]

    @property
    def has_samples(self) -> bool:
        return self._n_samples >= FEWEST_SAMPLES

    def outputs(self, weights: ComplexArray) -> Samples:
        """The samples through each column of weights, scaled to an expected power of 1."""
        assert self._samples is not None
        powers = (weights.conj() * (self.covariance @ weights)).real.sum(axis=0)
        matrix = (weights / np.outer(self.units, np.sqrt(powers))).conj().T
        with np.errstate(all="ignore"):
            white = matrix.astype(np.complex64) @ self._samples
        return white if np.isfinite(white.view(white.real.dtype)).all() else np.zeros_like(white)

    @cached_property
    def _white(self) -> Samples | None:
        """The samples along the prominent eigenvectors, if there are two to tell apart."""
        count = min(int((self._strengths > self.faintest).sum()), MOST_DIMENSIONS)
        return self.outputs(self._duals[:, :count]) if count > 1 and self.has_samples else None

    @cached_property
    def _spectra(self) -> CrossSpectra:
        assert self._white is not None
        return CrossSpectra(self._white)

    def _share_of(self, signatures: ComplexArray) -> ComplexArray:
        """The part of the signals' covariance that sources with these signatures make."""
        gram = (signatures.conj().T / self._strengths) @ signatures
        return signatures @ np.linalg.solve(gram, signatures.conj().T)

    def _by_power(
        self, covariance: ComplexArray, rank: int, blur: ComplexArray, own_error: float | None
    ) -> Iterator[Candidate]:
        """Cut at each gap between eigenvalues. blur is the covariance of the errors so far.

        own_error is the share of that which is the separation's; None for what is left unseparated.
        """
        if rank <= 0:
            return
        values, vectors = np.linalg.eigh(covariance)
        values, vectors = np.maximum(values[::-1][:rank], 1e-6), vectors[:, ::-1][:, :rank]
        blurs, blur_axes = np.linalg.eigh(blur)
        stronger = vectors[:, :0]
        while len(values):
            count = 1 + int(np.append(values[:-1] > _GAP * values[1:], True).argmax())
            own, levels = vectors[:, :count], values[:count]
            before, (vectors, values) = len(values), self._weaker(vectors, values, count)
            # A weak source's error along a strong one can outweigh the source itself.
            along = abs(blur_axes.conj().T @ own) ** 2 * levels
            power = max(float(along[along > _BEYOND_ERROR * blurs[:, None]].sum()) / count, 1e-3)
            # A source at p times its power turns its eigenvector by about p times their overlap.
            turns = 2 * (values / (levels[-1] - values)) ** 2 / len(self._axes)
            turning = _product(vectors, turns)
            spread = _product(own, np.maximum(levels / power, 1)) + turning
            # A strong source's beam is best if that chance correlation is kept.
            loose = own_error if own_error and power > NOTICEABLE * self._n_samples else 1
            spread += stronger @ stronger.conj().T + blur / power * loose
            likely = max(float(np.maximum(along - blurs[:, None], 0).sum()) / count, power)
            # A part along a stronger source may be as large as its error and still not show.
            error = turning + blur / max(likely, blurs[-1])
            hidden = np.hstack([stronger, blur_axes[:, blurs > _BLURRED * power]])
            basis = np.linalg.qr(self._axes @ np.hstack([hidden, own]))[0]
            scale = float(np.linalg.norm(self._axes @ own)) ** 2 / count
            yield Candidate(
                basis[:, hidden.shape[1] :],
                basis[:, : hidden.shape[1]],
                self._axes @ spread @ self._axes.conj().T / scale,
                power,
                power * scale,
                own_error is not None and before == rank and count == 1 and not len(values),
                has_echoes=count + len(values) < before,
                likely_power=likely,
                measured=Measurement(
                    self._axes @ own,
                    self._axes @ error @ self._axes.conj().T / scale,
                    self._axes @ stronger,
                ),
            )
            stronger = np.hstack([stronger, own])

    def _weaker(
        self, vectors: ComplexArray, values: FloatArray, count: int
    ) -> tuple[ComplexArray, FloatArray]:
        """The eigenvectors and values after the first count, without that source's delayed echoes.

        A beam that took those for interferers would use them to cancel the source.
        """
        if count > 1 or len(values) == 1 or self._white is None:
            return vectors[:, count:], values[count:]
        extractors = (vectors / np.sqrt(self._values)[:, None])[: len(self._white)]
        copies = self._spectra.copies(extractors[:, 0], extractors[:, 1:])
        if not copies.size:
            return vectors[:, 1:], values[1:]
        rest = np.linalg.svd(copies)[0][:, copies.shape[1] :]
        if not rest.size:
            return vectors[:, :0], values[:0]
        vectors, sizes, _ = np.linalg.svd(vectors[:, 1:] * np.sqrt(values[1:]) @ rest, False)
        return vectors, sizes**2


def _product(vectors: ComplexArray, values: FloatArray) -> ComplexArray:
    return (vectors * values) @ vectors.conj().T
