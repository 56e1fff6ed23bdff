"""What a beam's samples show that their power does not."""

import numpy as np

from ...maths.mvdr import output_power
from ...maths.stft import cross_spectra
from ...maths.types import ComplexArray, FloatArray, Samples
from ...subspace.whitening import Whitening, hermitian

_BINS = 64
_COPY = 0.45  # the coherence of two outputs, summed over frequency
_FLOOR = 0.05
_TRACE = 0.2  # of another output's power: the beam's own source may be in it by chance
_RIPPLE = 0.03  # of a source's power reaches other outputs through cheap receivers' unequal delays
_QUIETEST_BINS = 0.3  # a receiver's own filter takes fewer than this share


def most_noise_in(beam: Samples) -> float:
    """An upper bound on the share of its power that is white Gaussian noise."""
    spectrum = cross_spectra(beam[None], _BINS).real.ravel() + 1e-30
    between_signals = np.sort(spectrum)[int(_QUIETEST_BINS * _BINS)] / spectrum.mean()
    power = abs(beam).astype(float) ** 2 + 1e-30
    # No signal has a kurtosis under -1, so this much at least is signal.
    beyond_envelope = 1 - np.sqrt(max(2 - np.mean(power**2) / power.mean() ** 2, 0))
    return float(min(between_signals, beyond_envelope))


def is_flat(spectrum: FloatArray) -> bool:
    """Whether it has no guard bands. A few bins may be lost to the receiver's filter."""
    return bool(np.sort(spectrum)[len(spectrum) // 10] > spectrum.mean() / 2)


def noise_between_signals(spectra: ComplexArray, n_samples: int) -> float:
    """An upper bound on the white noise in cross spectra: the weakest direction of quiet bins."""
    least = np.sort(np.linalg.eigvalsh(spectra)[:, 0])[int(_QUIETEST_BINS * len(spectra))]
    # Chance lowers the least eigenvalue by up to this (Marchenko and Pastur).
    by_chance = max(1 - np.sqrt(spectra.shape[1] * len(spectra) / n_samples), 1e-3) ** 2
    return float(least / by_chance)


def shared_by_frequency(
    spectra: ComplexArray, weights: ComplexArray, wanted: ComplexArray, n_samples: int
) -> float:
    """The share of a beam's power that the other outputs predict, bin by bin and beyond chance.

    The others are uncorrelated with it over the whole band. What the wanted signal may put into
    them counts for little: `wanted` (M, M) is its covariance, were it spread over every direction.
    """
    whitening = Whitening(spectra.mean(axis=0))
    turn = np.linalg.svd((hermitian(whitening.colour) @ weights)[:, None])[0]
    mix = hermitian(turn) @ whitening.whiten
    spectra = mix @ spectra @ hermitian(mix)
    own, cross, others = spectra[:, 0, 0].real, spectra[:, 1:, 0], spectra[:, 1:, 1:]
    floor = _RIPPLE * mix[1:] @ wanted @ hermitian(mix[1:]) + _TRACE * np.eye(len(mix) - 1)
    inverses = np.linalg.inv(others + floor)
    predicted = output_power(cross, inverses).mean()
    by_chance = (own * np.einsum("bij,bji->b", inverses, others).real).sum() / n_samples
    return float(predicted - 2 * by_chance)


class CrossSpectra:
    """Of samples (K, N). Weights on them are columns of K entries."""

    def __init__(self, samples: Samples) -> None:
        self._mirrored = (samples @ samples.T).astype(complex) / (
            (abs(samples) ** 2).sum(axis=1).mean() + 1e-30
        )
        self._matrices = cross_spectra(samples, _BINS)

    def copies(self, first: ComplexArray, others: ComplexArray) -> ComplexArray:
        """Orthonormal mixes of the others whose output is the first one's, delayed or mirrored."""
        toward_first = self._matrices @ first
        spectrum = abs(toward_first @ first.conj()) + 1e-30
        scale = np.sqrt(abs(output_power(others.T, self._matrices.sum(axis=0))) + 1e-30)
        cross = toward_first @ (others / scale).conj() / np.sqrt(spectrum.sum())
        # The floor keeps a little of a narrow source in the first from passing for its cause.
        predictable = (cross.T / (spectrum / spectrum.mean() + _FLOOR)) @ cross.conj()
        mixes = np.linalg.eigh(predictable)[1]
        mixes = mixes[:, abs(cross @ mixes.conj()).sum(axis=0) > _COPY]
        # Receivers whose I and Q are unequal add the complex conjugate.
        image = (
            (others / (np.linalg.norm(others, axis=0) + 1e-30)).conj().T
            @ self._mirrored
            @ first.conj()
        )
        image -= mixes @ (mixes.conj().T @ image)
        length = np.linalg.norm(image)
        return (
            np.column_stack([mixes, image / length])
            if length > _COPY * np.linalg.norm(first)
            else mixes
        )


def is_one_sided(beam: Samples) -> bool:
    """Whether it swings along one axis, as the modulation on a carrier at 0 Hz does."""
    return bool(abs(np.mean(beam**2)) > 0.25 * np.mean(abs(beam) ** 2))
