"""How good a beam is, judged from what was heard, and why it is poor when it is."""

from dataclasses import dataclass

import numpy as np

from ..maths.metrics import decibels
from ..maths.mvdr import inner, mvdr_with_power, output_power
from ..maths.stft import inner_bands
from ..maths.types import BoolArray, ComplexArray, FloatArray, IndexArray
from ..subspace.count import STRONG, count_sources, noise_floor
from ..subspace.whitening import Whitening, hermitian

# What a figure of SINR is worth. With the last two it is only a number in place of one.
MEASURED, UNKNOWN, NO_SIGNAL = "measured", "unknown", "no signal"

LEAST_SINR = 0.01  # a window cannot show less
_SIGNIFICANT = 5.0  # standard errors of a beam's power, for a signal to show in it
_SAME_SOURCE = 0.5  # the coherence of two beams' outputs
_JAMMED = 4.0  # what the beam passes beside the signal, over the noise that it passes
WORSE_DB = -1.5
_AMPLE_SINR = 1000.0  # beyond it, rounding and a receiver's flaws decide which seems better

_REMEDY = "Check the direction, the calibration and any fixed nulls, and do not use robust=False."
_WORSE = f"The beam is worse than the best single antenna. {_REMEDY}"
_MAY_BE_NO_BETTER = f"The beam cancels a source that may be the wanted one. {_REMEDY}"


@dataclass(frozen=True, eq=False)
class SignalModel:
    """What was heard, divided into the wanted signals and the rest. Beams are judged by it."""

    matrices: ComplexArray  # (bands, M, M)
    signatures: ComplexArray  # (bands, beams, M)
    powers: FloatArray  # (bands, beams): the matrices hold power · aaᴴ of each signature a
    noise: FloatArray  # (M,): each channel's noise power in a band
    snapshots: float
    leak: FloatArray | float = 0.0  # (beams,): what the signatures' errors let in, over the signal
    is_sure: BoolArray | bool = True  # (beams,): False where the data cannot decide the SINR

    @property
    def disturbance(self) -> ComplexArray:
        """(bands, beams, M, M): the matrices without each beam's wanted signal."""
        vectors = self.signatures * np.sqrt(self.powers)[..., None]
        return self.matrices[:, None] - vectors[..., None] * vectors[..., None, :].conj()


@dataclass(frozen=True, eq=False)
class Verdict:
    sinr_db: FloatArray  # (beams,)
    gain_db: FloatArray  # (beams,): that, over the best single antenna's
    warnings: tuple[str, ...]
    sinr_state: tuple[str, ...] = ()  # for each beam: MEASURED, UNKNOWN or NO_SIGNAL


def plain_reading(
    matrices: ComplexArray, steering: ComplexArray, usable: IndexArray, snapshots: float
) -> SignalModel:
    """For a way of steering that gives none: the signal is what the whole array's beam passes."""
    heard = matrices[:, usable[:, None], usable]
    whitening = Whitening(heard, floor=1e-12)
    values, loaded = whitening.powers[:, ::-1], whitening.colour @ hermitian(whitening.colour)
    counts = count_sources(values, snapshots / len(values))
    noise = noise_floor(values, counts)[:, None]
    weights, power = mvdr_with_power(loaded[:, None], steering[..., usable])
    signal = np.maximum(power - noise * inner(weights, weights).real, 0)
    shows_noise = bool(np.median(counts) < max(len(usable) - 1, 1))
    noises = np.full(matrices.shape[1], np.median(noise))
    return SignalModel(matrices, steering, signal, noises, snapshots, is_sure=shows_noise)


def judge(reading: SignalModel, weights: ComplexArray, usable: IndexArray) -> Verdict:
    """weights is (bands, beams, M)."""
    passed = abs(inner(weights, reading.signatures)) ** 2
    signal = (reading.powers * passed).sum(axis=0)
    total = output_power(weights, reading.matrices[:, None]).sum(axis=0)
    rest = np.maximum(total - signal, 1e-7 * total) + reading.leak * signal

    # The signal's power cancels out of the gain, so the gain holds below the noise too.
    share = reading.powers + 1e-300 * ~reading.powers.any(axis=0)
    share = share / share.sum(axis=0)
    at_antenna = abs(reading.signatures[..., usable]) ** 2
    antenna_total = np.einsum("bii->i", reading.matrices).real[usable]
    antenna_rest = antenna_total - (reading.powers[..., None] * at_antenna).sum(axis=0)
    antenna_rest = np.maximum(antenna_rest, 1e-7 * antenna_total)
    best_antenna = ((share[..., None] * at_antenna).sum(axis=0) / antenna_rest).max(axis=1)
    gain_db = decibels((share * passed).sum(axis=0) / rest / best_antenna)

    warnings = []
    n_active = int(weights.any(axis=(0, 1)).sum())
    noise = (abs(weights) ** 2 @ reading.noise).sum(axis=0)
    if ((total - signal > _JAMMED * noise) & (signal < _AMPLE_SINR * rest)).any():
        count = _interferers(reading, usable)
        if count >= n_active:
            warnings.append(
                f"With {n_active} active antenna{'s' * (n_active > 1)} the beam nulls at most "
                f"{n_active - 1}, and it hears {count} interferer{'s' * (count > 1)}. "
                + ("Raise n_active." if n_active < len(usable) else "Add antennas.")
            )
    is_worse = (gain_db < WORSE_DB) & (signal < _AMPLE_SINR * rest)
    if is_worse.any():
        warnings.append(_WORSE if (is_worse & reading.is_sure).any() else _MAY_BE_NO_BETTER)
    warnings += _shared_sources(reading, weights, total, signal > rest)
    sinr_db = decibels(np.maximum(signal / rest, LEAST_SINR))
    shows = signal / rest > max(LEAST_SINR, _SIGNIFICANT / np.sqrt(reading.snapshots))
    states = np.where(reading.is_sure, np.where(shows, MEASURED, NO_SIGNAL), UNKNOWN)
    return Verdict(sinr_db, gain_db, tuple(warnings), tuple(states.tolist()))


def _shared_sources(
    reading: SignalModel, weights: ComplexArray, total: FloatArray, has_source: BoolArray
) -> list[str]:
    """A warning if beams that each claim a source have much the same output."""
    if has_source.sum() < 2:
        return []
    cross = abs(weights.conj() @ reading.matrices @ weights.swapaxes(1, 2)).sum(axis=0)
    alike = (cross**2 > _SAME_SOURCE * np.outer(total, total)) & np.outer(has_source, has_source)
    return [
        f"Beams {first} and {second} are on the same source. If they should not be, point them "
        "further apart."
        for first, second in np.argwhere(np.triu(alike, 1))[:1]
    ]


def _interferers(reading: SignalModel, usable: IndexArray) -> int:
    """The most in any band but the outermost, which hear each twice."""
    rms = np.sqrt(reading.noise[usable])
    bands = inner_bands(len(reading.matrices))
    equalised = reading.disturbance[bands, 0][:, usable[:, None], usable] / np.outer(rms, rms)
    return int((np.linalg.eigvalsh(equalised) > STRONG).sum(axis=1).max())
