"""From a recognised source and a rough vector to the likeliest signature.

The source says where its signature can lie, and the rough vector fills in the rest. Each counts by
its error, and the rough vector's error is measured where the source cannot be.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth

from ...maths.mvdr import unit
from ...maths.types import ComplexArray
from .mixture import NOTICEABLE, Candidate, Mixture
from .plane_waves import PlaneWaves

_MATTERS = 0.5  # a leak, over the noise of the whole array's beam
_MOST_OTHERS = 4
_UNKNOWN_VARIANCE = 0.05
_IN_MAIN_LOBE = 0.8  # the share of a wave's derivative that a source so near leaves in their span


@dataclass(frozen=True, eq=False)
class RoughVector:
    vector: ComplexArray
    variance: float  # of its error in each dimension, were its length 1
    leak: float = 0.0  # what it is known to let through already, over the signal

    @classmethod
    def of(
        cls, vector: ComplexArray, source: Candidate, sources: Mixture, leak: float = 0.0
    ) -> "RoughVector":
        span = np.hstack([source.own, source.hidden])
        if not source.is_separated and len(vector) - sources.span.shape[1] > 1:
            span = sources.span
        return cls(vector, _variance_outside(vector, span), leak)


def refined(
    guide: RoughVector,
    source: Candidate,
    sources: Mixture,
    waves: PlaneWaves | None,
    snapshots: float,
) -> tuple[ComplexArray, float]:
    """The signature, and the interference that its error will let through, over the signal."""
    # Even a perfect guide is wrong for a covariance of few samples, where sources correlate.
    # Following that would only bend a weak source's signature, whose beam loses nothing by it.
    worth = min(source.power / snapshots / NOTICEABLE, 1) ** 2
    sampling = (guide.leak + worth / snapshots) * sources.covariance / source.level
    error = guide.variance * np.eye(len(sampling)) + sampling
    gain = np.linalg.solve(source.spread + error, source.spread).conj().T
    vector, error = gain @ guide.vector / np.linalg.norm(guide.vector), gain @ error
    is_confused = not (source.is_separated or source.has_echoes)
    if waves and is_confused and _leak(vector, error, sources) > _MATTERS / source.power:
        vector, error = _apart_from_others(vector, error, source, sources, waves)
    return vector, _leak(vector, error, sources)


def leak_if_blended(
    vector: ComplexArray, guide: RoughVector, sources: Mixture, waves: PlaneWaves
) -> float:
    """The leak if only the guide told a Gaussian source from its neighbours; 0 if it has none.

    Gaussian sources within one main lobe add up to one strong eigenvector, and leave only the
    wave's derivatives beside it. Their powers then say nothing of which is which.
    """
    spans = [c.measured.span for c in sources.candidates if c.measured and not c.is_separated]
    if sum(span.shape[1] for span in spans) < 2:
        return 0.0
    span, wave = np.linalg.qr(np.hstack(spans))[0], unit(vector)
    slopes = waves.positions * wave[:, None]
    slopes = orth(slopes - np.outer(wave, wave.conj() @ slopes), rcond=1e-3)
    if not slopes.size or np.linalg.norm(span.conj().T @ slopes, 2) ** 2 < _IN_MAIN_LOBE:
        return 0.0
    return _leak(wave, guide.variance * span @ span.conj().T, sources)


def _apart_from_others(
    vector: ComplexArray,
    error: ComplexArray,
    source: Candidate,
    sources: Mixture,
    waves: PlaneWaves,
) -> tuple[ComplexArray, ComplexArray]:
    """A Kalman update from each Gaussian source that is no stronger, as far as it is a plane wave.

    Independent sources a and b have bᴴR⁻¹a = 0, and the weaker one's errors disturb that less.
    """
    span, taken = sources.span, np.column_stack([vector, source.hidden])
    if not sources.shows_noise or not taken.shape[1] < span.shape[1] <= _MOST_OTHERS + 1:
        return vector, error
    basis, inverse = span @ np.linalg.svd(span.conj().T @ taken)[0], sources.noiseless_inverse
    for fit in waves.explaining(basis[:, taken.shape[1] :], basis[:, : taken.shape[1]]):
        other = fit.wave / np.linalg.norm(fit.wave)
        probe = inverse @ other
        uncertainty = _variance_outside(other, span) * np.linalg.norm(inverse @ vector) ** 2
        gain = error @ probe / ((probe.conj() @ error @ probe).real + uncertainty)
        vector = vector - gain * np.vdot(probe, vector)
        error = error - np.outer(gain, probe.conj() @ error)
    return vector, error


def _leak(vector: ComplexArray, error: ComplexArray, sources: Mixture) -> float:
    extractor = sources.inverse @ vector
    form = np.vdot(vector, extractor).real
    harmless = (extractor.conj() @ error @ extractor).real / form  # it only scales the output
    return float(max(np.sum(sources.inverse * error.T).real - harmless, 0) / form)


def _variance_outside(vector: ComplexArray, span: ComplexArray) -> float:
    freedom = len(vector) - span.shape[1]
    inside = np.linalg.norm(span.conj().T @ vector) ** 2 / np.vdot(vector, vector).real
    return max(1 - float(inside), 1e-9) / freedom if freedom else _UNKNOWN_VARIANCE
