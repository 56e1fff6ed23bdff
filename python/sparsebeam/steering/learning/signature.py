"""One wanted source's signature, from window to window."""

from dataclasses import dataclass, replace

import numpy as np

from ...maths.types import ComplexArray, FloatArray
from ...solver.mismatch import robust_steering
from .past import Average
from .plane_waves import PlaneWaves
from .recognition import Expectation, Match, Recognition, freedom_of, misfit_of, recognise
from .sources import Candidate, Sources

_SAME_SOURCE = 0.2  # a misfit
_LOYALTY = 2.0  # the log-odds by which another source must match better to take the beam
_KNOWN = 4.0  # a source within this of its power in the last disturbance was part of that
_MATTERS = 0.5  # a leak, over the noise of the whole array's beam
_MOST_OTHERS = 4
_PULL = 0.1  # each window, toward the expected vector's length and phase


@dataclass(frozen=True, eq=False)
class Signature:
    """What is known after a window. Vectors are in the channels' own units."""

    vector: ComplexArray
    power: float = 0.0  # the covariance holds this times vector · vectorᴴ
    is_heard: bool = False  # in this window
    leak: float = 0.0  # the interference that its error lets through, over the signal
    error: float = 1.0  # the share of its length squared that may be wrong
    direction: FloatArray | None = None
    misfit: float = 0.0  # to the expected vector
    beside: Candidate | None = None
    # From the last window in which it was heard:
    log_chance: float = 0.0
    is_sure: bool = False  # it matched well, or was heard twice
    rejection: ComplexArray | None = None  # the inverse of the covariance without it
    extractor: ComplexArray | None = None  # R⁻¹a, averaged over the steady windows
    clear: ComplexArray | None = None  # as it was when no like source last confused it
    clear_leak: float = 0.0


def learn(
    sources: Sources, average: Average, expected: Expectation, last: Signature | None
) -> Signature:
    rms = np.sqrt(sources.subspace.noise)
    known = last if last and last.rejection is not None else None
    found = recognise(
        sources,
        expected,
        lambda match: _handicap(match, known, rms),
        lambda source: bool(known and average.plans > 2 and _is_same(known, source, rms)),
    )
    if not found.match:
        return _unheard(sources, average, expected, known, found)

    source, fit = found.match.source, found.match.fit
    known = known if known and _is_same(known, source, rms) else None
    guide, variance, doubt = fit.wave, _variance(fit.wave, source, sources), 0.0
    if known and known.clear is not None and not (source.is_separated and average.plans > 1):
        remembered = _variance(known.clear / rms, source, sources)
        if remembered < variance:
            guide, variance, doubt = known.clear / rms, remembered, known.clear_leak
    # Even a perfect guide is wrong for a covariance of few samples, where sources correlate.
    sampling = (doubt + 1 / average.snapshots) * sources.covariance / source.power
    vector, covariance = _refined(guide, variance * np.eye(len(guide)) + sampling, source.spread)
    leak = _leak(vector, covariance, sources)
    is_confused = not (source.is_separated or source.has_echoes)
    if expected.waves and is_confused and leak > _MATTERS / source.power:
        vector, covariance = _apart_from_others(vector, covariance, source, sources, expected.waves)
        leak = _leak(vector, covariance, sources)

    extractor = _normalised(sources.inverse @ vector, sources.covariance)
    if sources.parts and known and known.extractor is not None and average.plans > 1:
        earlier = _normalised(known.extractor * rms, sources.covariance)
        turn = np.exp(1j * np.angle(earlier.conj() @ sources.covariance @ extractor))
        extractor = earlier * turn + (extractor - earlier * turn) / average.depth
        vector, leak = sources.covariance @ extractor, leak / average.depth

    vector = _continued(vector, fit.wave, known.vector / rms if known else None, extractor)
    power = signal_power(vector, sources)
    disturbance = sources.covariance - power * np.outer(vector, vector.conj())
    signature = Signature(
        vector * rms,
        power,
        is_heard=True,
        leak=leak,
        error=variance * (len(vector) - freedom_of(source) - 1)
        + len(vector) / (source.power * average.snapshots),
        direction=fit.direction,
        misfit=fit.misfit,
        log_chance=found.match.log_chance,
        is_sure=bool(known) or fit.misfit < 2 * _SAME_SOURCE,
        rejection=np.linalg.inv(disturbance * np.outer(rms, rms)),
        extractor=extractor / rms,
    )
    is_alone = sources.subspace.count == 1 and not source.hidden.size
    if source.is_separated or is_alone:
        return replace(signature, clear=signature.vector, clear_leak=leak)
    if known:
        return replace(signature, clear=known.clear, clear_leak=known.clear_leak)
    return signature


def signal_power(vector: ComplexArray, sources: Sources) -> float:
    """The p of p·aaᴴ: what the whole array's beam puts out, less the noise that it passes."""
    extractor = sources.inverse @ vector
    share = 1 - max(sources.noise_share(extractor), 1e-7)
    return float(share / np.vdot(vector, extractor).real)


def _unheard(
    sources: Sources,
    average: Average,
    expected: Expectation,
    known: Signature | None,
    found: Recognition,
) -> Signature:
    """Below the noise it cannot be cancelled, but it may also be the weakest source."""
    known = known if known and known.is_sure else None
    rms = np.sqrt(sources.subspace.noise)
    vector = known.vector / rms if known else expected.vector
    if not known and expected.waves and expected.sector:
        positions, inverse = expected.waves.positions[None], sources.inverse[None]
        vector = expected.sector.climbed(positions, vector[None], inverse, average.snapshots)[0]
    if expected.mismatch and not sources.shows_noise:
        mismatch = expected.mismatch / (10 if known else 1)
        vector = robust_steering(sources.covariance[None], vector[None], mismatch)[0]
    power = signal_power(vector, sources)
    if known:
        known = replace(known, is_heard=False, leak=0.0, extractor=None)
        return replace(known, vector=vector * rms, power=power)
    return Signature(vector * rms, power, beside=found.beside)


def _is_same(known: Signature, source: Candidate, rms: FloatArray) -> bool:
    return misfit_of(known.vector / rms, source) < _SAME_SOURCE


def _handicap(match: Match, known: Signature | None, rms: FloatArray) -> float:
    """An interferer does not become the wanted source just because that has paused."""
    if not known or known.rejection is None:
        return 0.0
    if _is_same(known, match.source, rms):
        return -_LOYALTY
    own = match.source.own * rms[:, None]
    rise = match.source.power * np.linalg.norm(own.conj().T @ known.rejection @ own, 2)
    return np.inf if rise < _KNOWN and match.log_chance > known.log_chance else 0.0


def _variance(guide: ComplexArray, source: Candidate, sources: Sources) -> float:
    """Of guide's error in each dimension, judged by its part where the source cannot be."""
    subspace = sources.subspace
    if sources.shows_noise and len(guide) - subspace.count > 1:
        span = subspace.signal
        if not source.is_separated:
            return _outside(guide, span)
    return _outside(guide, np.hstack([source.own, source.hidden]))


def _outside(vector: ComplexArray, span: ComplexArray) -> float:
    freedom = len(vector) - span.shape[1]
    inside = np.linalg.norm(span.conj().T @ vector) ** 2 / np.vdot(vector, vector).real
    return max(1 - float(inside), 1e-9) / freedom if freedom else 0.05


def _refined(
    guide: ComplexArray, error: ComplexArray, spread: ComplexArray
) -> tuple[ComplexArray, ComplexArray]:
    """The likeliest signature and its error's covariance, if guide is it plus an error."""
    gain = np.linalg.solve(spread + error, spread).conj().T
    return gain @ guide / np.linalg.norm(guide), gain @ error


def _apart_from_others(
    vector: ComplexArray,
    covariance: ComplexArray,
    source: Candidate,
    sources: Sources,
    waves: PlaneWaves,
) -> tuple[ComplexArray, ComplexArray]:
    """Improved by the weaker Gaussian sources, as far as they are plane waves.

    Independent sources a and b have bᴴR⁻¹a = 0, and the weaker one's errors disturb that less.
    """
    signal = sources.subspace.signal
    taken = np.column_stack([vector, source.hidden])
    if not sources.shows_noise or not taken.shape[1] < signal.shape[1] <= _MOST_OTHERS + 1:
        return vector, covariance
    basis = signal @ np.linalg.svd(signal.conj().T @ taken)[0]
    for fit in waves.explaining(basis[:, taken.shape[1] :], basis[:, : taken.shape[1]]):
        other = fit.wave / np.linalg.norm(fit.wave)
        variance = _outside(other, signal)
        weights = (signal / sources.subspace.strengths) @ signal.conj().T
        probe, error = weights @ other, variance * np.linalg.norm(weights @ vector) ** 2
        gain = covariance @ probe / ((probe.conj() @ covariance @ probe).real + error)
        vector = vector - gain * np.vdot(probe, vector)
        covariance = covariance - np.outer(gain, probe.conj() @ covariance)
    return vector, covariance


def _leak(vector: ComplexArray, covariance: ComplexArray, sources: Sources) -> float:
    """The interference that an error of this covariance lets into the beam, over the signal."""
    extractor = sources.inverse @ vector
    form = np.vdot(vector, extractor).real
    along = (extractor.conj() @ covariance @ extractor).real / form
    return float(max(np.sum(sources.inverse * covariance.T).real - along, 0) / form)


def _normalised(extractor: ComplexArray, covariance: ComplexArray) -> ComplexArray:
    return extractor / np.sqrt((extractor.conj() @ covariance @ extractor).real)


def _continued(
    vector: ComplexArray, wave: ComplexArray, last: ComplexArray | None, extractor: ComplexArray
) -> ComplexArray:
    """Scaled so that the output's gain and phase go on from the last window's."""
    length = np.linalg.norm(wave) / np.linalg.norm(vector)
    vector = vector * length * np.exp(1j * np.angle(np.vdot(vector, wave)))
    if last is None:
        return vector
    step = np.vdot(extractor, last) / np.vdot(extractor, vector)
    return vector * step ** (1 - _PULL) if 0.5 < abs(step) < 2 else vector
