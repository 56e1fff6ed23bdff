"""Takes the pilot's sender out of a window, which leaves what has to be nulled.

The pilot alone would miss an interferer that starts after it. The window alone holds the wanted
signal, and a beam solved on it cancels that signal by the least error in its signature. But the
signal must lie in the subspace where the window is stronger than the pilot's residual. Moved into
that subspace, the signature has no error left that could be used against it.
"""

import numpy as np
from scipy.linalg import eigh, eigvalsh

from ...maths.mvdr import inner, mvdr_with_power, output_power
from ...maths.stft import cross_spectra
from ...maths.types import BoolArray, ComplexArray, FloatArray, Samples
from ...subspace.ica import FEWEST_SAMPLES, MOST_DIMENSIONS, independent_parts
from ...subspace.whitening import Whitening, ratios_by_chance
from .channel import PilotChannel, Taps

_OUTSIDE = 0.25  # the most of a signature that may lie outside a subspace that holds its signal
_LOUDER = 6.0  # a source this much stronger than the pilot was is likely another
_CLOSELY = 0.02  # as _OUTSIDE, for such a source
_SPILL = 0.1  # the most of its power that a moving sender has in other directions
_CANCELLED = 1.3  # the loss of power that shows a direction to depend on the signal
_PRESENT = 0.1  # of the pilot's power
_LEAST_TRUST = 0.1  # which leaves a jammer in that band strong enough to be nulled
_NEAR_THE_CAP = 0.1  # SINR over samples; below it less than 0.2 dB is lost
_STRETCH = 32  # samples over which the signal counts as on or off
_MOST_BANDS = 64
_FRAMES_A_BAND = 32
_FAINT = 0.02  # of the signal's power in a band: distortion and leakage from the next are below


def separate(
    signature: PilotChannel, covariance: ComplexArray, n_samples: int, samples: Samples | None
) -> tuple[ComplexArray, ComplexArray]:
    """The signature as the window shows it, and the window's covariance without its signal."""
    vector, inverse = signature.vector, np.linalg.inv(signature.residual)
    with_echoes = (
        np.trace(inverse @ signature.covariance).real / inner(vector, inverse @ vector).real
    )
    matrices = covariance[None]
    vectors = _corrected(
        signature, vector[None], matrices, n_samples, 1, with_echoes * signature.loudness
    )
    if samples is not None and n_samples >= FEWEST_SAMPLES:
        vectors[0] = _sharpened(signature, vectors[0], covariance, samples)
    return vectors[0], _without(vectors, matrices, signature)[0][0]


def holds_nothing_new(signature: PilotChannel, covariance: ComplexArray, n_samples: int) -> bool:
    """Whether the window has no more, in any direction, than was heard during the pilot."""
    highest = eigvalsh(covariance, signature.residual + signature.covariance)[-1]
    return bool(highest < ratios_by_chance(len(covariance), n_samples, signature.samples)[1])


def separate_in_bands(
    signature: PilotChannel, taps: Taps, pilot: ComplexArray, samples: Samples
) -> ComplexArray | None:
    """As `separate` gives the covariance, for a signal that has one signature in each narrow band.

    None if there are too few samples (M, n) to divide among bands.
    """
    n_bands = min(_MOST_BANDS, samples.shape[1] // _FRAMES_A_BAND // 2 * 2)
    if n_bands < 8:
        return None
    frequencies = 2 * np.pi * (np.arange(n_bands) / n_bands - 0.5)
    matrices = cross_spectra(samples, n_bands)
    matrices += 1e-7 * np.diag(matrices.mean(axis=0).diagonal())
    used = _occupied(pilot, frequencies - taps.frequency)
    vectors = taps.response(frequencies[used]) / np.sqrt(used.mean())
    frames = samples.shape[1] / n_bands
    vectors = _corrected(signature, vectors, matrices[used], frames, len(taps.lags), 1.0)
    vectors = _without_faint_parts(vectors, matrices[used])
    rest, power = _without(vectors, matrices[used], signature)
    # Where two senders share a waveform, as on OFDM's pilot tones, neither comes out cleanly.
    # Little of the signal is found in such a band, and it counts for less.
    if (usual := np.median(power)) > _PRESENT:
        trust = ((power / usual) ** 4).clip(_LEAST_TRUST, 1)
        rest *= (trust / trust.mean())[:, None, None]
    matrices[used] = rest
    return matrices.mean(axis=0)


def _corrected(
    signature: PilotChannel,
    vectors: ComplexArray,
    matrices: ComplexArray,
    n_samples: float,
    n_taps: int,
    expected_power: float,
) -> ComplexArray:
    """Each of vectors (K, M), moved into the subspace where its matrix exceeds the residual."""
    n_channels = vectors.shape[1]
    residual = Whitening(signature.residual, floor=1e-15)
    levels, basis = residual.compare(matrices)
    parts = ((vectors @ residual.whiten.T)[:, None] @ basis.conj())[:, 0]
    strong = levels > ratios_by_chance(n_channels, n_samples, signature.samples)[1]

    sizes = abs(parts) ** 2
    sinr = sizes.sum(axis=1)

    def power_within(directions: BoolArray) -> FloatArray:
        return 1 / ((sizes * directions / (levels - 1).clip(1e-9)).sum(axis=1) + 1e-30)

    # A moving sender spills into faint directions, and could be cancelled with what it spills.
    main = strong & (levels > _SPILL * sinr[:, None])
    holds_it = (sizes * ~main).sum(axis=1) < _OUTSIDE * sinr
    is_moving = holds_it & (power_within(main) > _CANCELLED * power_within(strong))
    strong = np.where(is_moving[:, None], main, strong)

    outside, power = (sizes * ~strong).sum(axis=1), power_within(strong)
    by_chance = 2 * n_channels * n_taps / signature.samples
    is_there = (outside < _OUTSIDE * sinr + by_chance) & (power < _LOUDER * expected_power)
    # A louder source is the sender too, if it fits closely where a stranger could have missed.
    could_miss = (~strong & (levels > 0.1)).any(axis=1)
    is_there |= could_miss & (outside < _CLOSELY * sinr)
    # A signal that fills little of the window does little harm, and shows its subspace poorly.
    harm = is_there * power**2 * sinr
    parts = parts * np.where(strong, 1, 1 / (1 + harm[:, None] / levels.clip(1e-12, 1)))
    return (basis @ parts[:, :, None])[:, :, 0] @ residual.colour.T


def _sharpened(
    signature: PilotChannel, vector: ComplexArray, covariance: ComplexArray, samples: Samples
) -> ComplexArray:
    """n samples of the signal and a new interferer are alike by 1/n, which caps the SINR near n.

    A signal of steady envelope is told apart more exactly by its kurtosis.
    """
    count = samples.shape[1]
    levels, basis = eigh(covariance, signature.residual)
    strong = levels > ratios_by_chance(len(vector), count, signature.samples)[1]
    size, sinr = int(strong.sum()), np.linalg.norm(vector @ basis.conj()) ** 2
    if not 2 <= size <= MOST_DIMENSIONS or sinr * size < _NEAR_THE_CAP * count:
        return vector
    whiten = (basis[:, strong] / np.sqrt(levels[strong])).conj().T
    own, white = whiten @ vector, whiten @ samples[:, : count // _STRETCH * _STRETCH]
    own_power = np.vdot(own, own).real
    # The envelope is steady only while the packet lasts.
    stretches = white.reshape(size, -1, _STRETCH)
    is_on = np.mean(abs(np.tensordot(own.conj(), stretches, 1)) ** 2, axis=1) > 0.7 * own_power**2
    white = stretches[:, is_on].reshape(size, -1)
    if (count := white.shape[1]) < FEWEST_SAMPLES:
        return vector
    again = Whitening(white @ white.conj().T / count).whiten
    for part in independent_parts((again @ white).astype(np.complex64)):
        beam = again.conj().T @ part.basis[:, 0]
        nearest = beam * np.vdot(beam, own) / np.vdot(beam, beam)
        moved = np.linalg.norm(nearest - own) ** 2 / own_power
        if part.variance < 0.5 / count and moved < 10 * size / count:
            return vector + covariance @ whiten.conj().T @ (nearest - own)
    return vector


def _without_faint_parts(vectors: ComplexArray, matrices: ComplexArray) -> ComplexArray:
    """A band's signature is rough, and a radio's distortion fills every weak direction."""
    scale = np.sqrt(matrices.mean(axis=0).diagonal().real)
    levels, basis = np.linalg.eigh(matrices / np.outer(scale, scale))
    parts = ((vectors / scale)[:, None] @ basis.conj())[:, 0]
    power = inner(parts, parts).real
    kept = parts * (levels > _FAINT * power[:, None])
    is_there = inner(kept, kept).real > (1 - _OUTSIDE) * power
    return (basis @ np.where(is_there[:, None], kept, parts)[:, :, None])[:, :, 0] * scale


def _without(
    vectors: ComplexArray, matrices: ComplexArray, signature: PilotChannel
) -> tuple[ComplexArray, FloatArray]:
    """Each matrix without the source that has its vector, and that source's power."""
    weights, passed = mvdr_with_power(matrices, vectors)
    # A jammer that has gone is in the residual, but not in the channels' own noise.
    noise = abs(weights) ** 2 @ signature.noise
    power = (passed - np.minimum(output_power(weights, signature.residual), noise)).clip(0)
    return matrices - power[:, None, None] * vectors[:, :, None] * vectors.conj()[:, None], power


def _occupied(pilot: ComplexArray, frequencies: FloatArray) -> BoolArray:
    """Where the pilot has power, and so measures the channel."""
    lags = np.arange(1, min(24, len(pilot) // 4))
    correlation = np.array([np.vdot(pilot[:-lag], pilot[lag:]) for lag in lags]) / len(pilot)
    correlation *= np.cos(np.pi / 2 * lags / (len(lags) + 1)) ** 2
    return 1 + 2 * (np.exp(-1j * np.outer(frequencies, lags)) @ correlation).real > 0.2
