"""What one pilot says of its sender, its echoes, and everything else that was on the air."""

from dataclasses import dataclass, replace

import numpy as np

from ...maths.types import ComplexArray, FloatArray, IndexArray
from .fit import middle_times
from .match import Match

_MOST_TAPS = 16
_SAMPLES_A_TAP = 8
_CHANCE_MARGIN = 1.5  # over the largest singular value, squared, that noise would give
_FAINT = 0.05  # of the pilot's strongest spectral component: below it the taps are unknown


@dataclass(frozen=True, eq=False)
class Taps:
    """The channel from the sender to each antenna, where it changes over the band."""

    gains: ComplexArray  # (M, taps)
    lags: IndexArray
    frequency: float  # the carrier offset in radians a sample

    def response(self, frequencies: FloatArray) -> ComplexArray:
        """(frequencies, M), with those in radians a sample."""
        return np.exp(-1j * np.outer(frequencies - self.frequency, self.lags)) @ self.gains.T


@dataclass(frozen=True, eq=False)
class PilotChannel:
    vector: ComplexArray  # (M,): each channel's gain for the pilot
    echoes: ComplexArray  # (M, M): the covariance of the pilot at other delays
    residual: ComplexArray  # (M, M): that of noise and interference during the pilot
    samples: int  # the degrees of freedom of residual
    dc: ComplexArray | None  # (M,): the receivers' offsets, if they matter
    uncertainty: ComplexArray | float = 0.0  # (M, M): the covariance of the error in vector
    loudness: float = 1.0  # the power of the signal when last heard, over the pilot's, if more
    taps: Taps | None = None  # if the echoes arrive unlike the main path

    @property
    def noise(self) -> FloatArray:
        """(M,): about each channel's own. It is what the others cannot predict of it."""
        return 1 / np.linalg.inv(self.residual).diagonal().real

    @property
    def covariance(self) -> ComplexArray:
        """(M, M), of all that the sender's signal brings."""
        return np.outer(self.vector, self.vector.conj()) + self.echoes


def measure(match: Match, pilot: ComplexArray, antennas: IndexArray) -> PilotChannel:
    """The signature on these antennas."""
    length = len(pilot)
    x = match.samples[antennas] * np.exp(-1j * match.frequency * middle_times(length))
    vector, residual = match.vector[antennas], match.residual[np.ix_(antennas, antennas)]
    plain = PilotChannel(vector, np.zeros_like(residual), residual, length - 2, None)
    signature = _with_echoes(x, pilot, match.frequency) or plain

    turned = pilot * np.exp(1j * match.frequency * middle_times(length))
    dc = match.samples[antennas].mean(axis=1, dtype=complex) - vector * turned.mean()
    evidence = length * np.vdot(dc, np.linalg.solve(residual, dc)).real
    by_chance = (np.sqrt(len(dc)) + 2.5) ** 2 * length / (length - len(dc))
    vector, uncertainty = _shrunk(signature)
    return replace(
        signature,
        vector=vector,
        uncertainty=uncertainty,
        residual=loaded_for_distortion(signature.residual, vector),
        dc=dc if evidence > by_chance else None,
    )


def loaded_for_distortion(residual: ComplexArray, vector: ComplexArray) -> ComplexArray:
    """A residual also holds what the sender adds to its pilot: distortion, phase noise, a delay
    between two samples. That arrives as the signal does, and a beam would turn away to cancel it.
    """
    inverse = np.linalg.inv(residual)
    noise, weights = 1 / inverse.diagonal().real, inverse @ vector
    excess = np.vdot(weights, vector).real / (noise @ abs(weights) ** 2) - 1
    return residual + np.diag(noise) * np.sqrt(max(float(excess), 0))


def _with_echoes(x: ComplexArray, pilot: ComplexArray, frequency: float) -> PilotChannel | None:
    """A fit of the pilot at several delays. None if one delay explains as much."""
    n_channels, length = x.shape
    n_taps = min(_MOST_TAPS, length // _SAMPLES_A_TAP)
    lags = np.roll(np.arange(n_taps) - n_taps // 3, -(n_taps // 3))  # with 0 first
    times = np.arange(lags.max(), length + lags.min())  # where every delayed copy is known
    spare = len(times) - n_taps - 2
    if spare < 2 * n_channels:
        return None
    # DC is fitted too. With the carrier offset taken out, it is a tone.
    tone = np.exp(-1j * frequency * times)
    # A delay between two samples has tails longer than the taps, shaped as the pilot's slope.
    slope = np.fft.ifft(np.fft.fft(pilot, 2 * length) * np.fft.fftfreq(2 * length, 1.0))[times]
    copies = np.vstack([tone, pilot[times - lags[:, None]], slope])
    basis, triangle = np.linalg.qr(copies.T)
    x = x[:, times]
    parts = x @ basis.conj()
    errors = x - parts @ basis.T
    residual = errors @ errors.conj().T / spare
    residual += 1e-10 * np.diag(np.mean(abs(x) ** 2, axis=1))
    root = np.linalg.cholesky(residual)
    whitened = np.linalg.solve(root, parts[:, 1:])
    main, others = whitened[:, :1], whitened[:, 1:]

    by_chance = _CHANCE_MARGIN * (np.sqrt(n_channels) + np.sqrt(n_taps)) ** 2
    by_chance *= spare / (spare - n_channels)
    directions, sizes, _ = np.linalg.svd(others, full_matrices=False)
    if sizes[0] ** 2 < by_chance:
        return None
    echoes = root @ (directions * sizes * (sizes**2 > by_chance)) / np.sqrt(len(times))
    unlike_main = others - main @ (main.conj().T @ others) / np.vdot(main, main)
    taps = None
    if np.linalg.norm(unlike_main, 2) ** 2 > by_chance:
        taps = Taps(
            parts[:, 1:-1] @ np.linalg.pinv(triangle[1:-1, 1:-1].T, _FAINT), lags, frequency
        )
    vector = parts[:, 1] / triangle[1, 1]
    return PilotChannel(vector, echoes @ echoes.conj().T, residual, spare, None, taps=taps)


def _shrunk(signature: PilotChannel) -> tuple[ComplexArray, ComplexArray]:
    """The vector rid of what a jammer leaks into it, and the covariance of the error left.

    A leak can dwarf the signal. It is harmless while the jammer is nulled, but would draw the
    beam there once it stopped.
    """
    vector, inverse = signature.vector, np.linalg.inv(signature.residual)
    snr = np.vdot(vector, inverse @ vector).real / len(vector)
    prior = 4 * snr / inverse.diagonal().real  # generous, for each channel's own noise
    error = signature.residual / signature.samples
    kept = prior[:, None] * np.linalg.inv(np.diag(prior) + error)
    uncertainty = kept @ error
    return kept @ vector, (uncertainty + uncertainty.conj().T) / 2
