"""One wanted source's signature, from window to window."""

from dataclasses import dataclass, replace

import numpy as np

from ...maths.types import ComplexArray, FloatArray
from ...solver.mismatch import robust_steering
from ...subspace.change import LONGEST_RUN
from ...subspace.covariance import Covariance
from .mixture import Candidate, Mixture
from .recognition import Expectation, Recognition, freedom_of, misfit_of, recognise, stray_of
from .refinement import RoughVector, leak_if_blended, refined

_SAME_SOURCE, _GOOD_MATCH = 0.2, 0.4  # misfits
_LOYALTY = 2.0  # the log-odds by which another source must match better to take the beam
_KNOWN = 4.0  # a source within this of its power in the last disturbance was part of that
_NEGLIGIBLE = 0.02  # a leak, over the noise of the whole array's beam
_PULL = 0.1  # each window, toward the expected vector's length and phase


@dataclass(frozen=True, eq=False)
class Track:
    """The source when it was last heard. Everything is in the channels' own units."""

    vector: ComplexArray
    log_chance: float = 0.0  # that an unrelated source would match as well
    is_sure: bool = True  # it matched well, or was heard twice
    disturbance: ComplexArray | None = None  # the covariance without it
    extractor: ComplexArray | None = None  # R⁻¹a, averaged over the steady windows
    # Its vector and leak when no like source last confused it.
    clear: tuple[ComplexArray, float] | None = None
    doubt: float = 0.0  # the least chance so far that it is not the wanted source


@dataclass(frozen=True, eq=False)
class Signature:
    """What is known after a window."""

    vector: ComplexArray  # in the channels' own units
    power: float  # the covariance holds this times vector · vectorᴴ
    track: Track | None = None
    is_heard: bool = False  # in this window
    beside: Candidate | None = None  # a source that was near, but is not taken for it
    leak: float = 0.0  # the interference that its error lets through, over the signal
    leak_if_blended: float = 0.0  # the same, if Gaussian neighbours passed for part of it
    error: float = 1.0  # the share of its length squared that may be wrong
    misfit: float = 0.0  # to the expected vector
    direction: FloatArray | None = None
    stray: float = 0.0  # as misfit, but of the whole vector and not only the part that shows
    is_separated: bool = False  # from the others, by its own kurtosis
    has_echoes: bool = False

    @property
    def log_chance(self) -> float:
        return self.track.log_chance if self.track else 0.0

    @property
    def doubt(self) -> float:
        return self.track.doubt if self.track and self.is_heard else 0.0


def learn(
    sources: Mixture, average: Covariance, expected: Expectation, known: Track | None
) -> Signature:
    units, is_steady = sources.units, average.run > 1
    match, beside = recognise(
        sources,
        expected,
        lambda match: _handicap(match, known, units),
        lambda source: average.run > 2 and _is_same(known, source, units),
    )
    if not match:
        return _unheard(sources, average, expected, known, beside)

    source, fit = match.source, match.fit
    known = known if _is_same(known, source, units) else None
    guide, clear = RoughVector.of(fit.wave, source, sources), known.clear if known else None
    if clear and not (source.is_separated and is_steady):
        remembered = RoughVector.of(clear[0] / units, source, sources, leak=clear[1])
        guide = min(guide, remembered, key=lambda each: each.variance)
    vector, leak = refined(guide, source, sources, expected.waves, average.n_snapshots)

    extractor = _normalised(sources.inverse @ vector, sources)
    matters = bool(sources.parts) and leak * source.power > _NEGLIGIBLE
    if matters and known and known.extractor is not None and is_steady:
        # Each window's kurtosis has errors of its own, which the averaged covariance cannot mend.
        earlier = _normalised(known.extractor * units, sources)
        earlier *= np.exp(1j * np.angle(earlier.conj() @ sources.covariance @ extractor))
        extractor = earlier + (extractor - earlier) / min(average.run, LONGEST_RUN)
        change = sources.covariance @ extractor * np.vdot(extractor, vector) - vector
        vector = vector + change - source.hidden @ (source.hidden.conj().T @ change)
        leak /= min(average.run, LONGEST_RUN)

    vector = _scaled_like(fit.wave, vector, source)
    if known:
        vector = _continued(vector, known.vector / units, extractor)
    power = signal_power(vector, sources)
    is_alone = sources.n_sources == 1 and not source.hidden.size
    if source.is_separated or is_alone:
        clear = vector * units, leak
    track = Track(
        vector * units,
        match.log_chance,
        bool(known) or fit.misfit < _GOOD_MATCH,
        (sources.covariance - power * np.outer(vector, vector.conj())) * np.outer(units, units),
        extractor / units,
        clear,
        min(match.doubt, known.doubt if known else 1),
    )
    unseen = len(vector) - freedom_of(source) - 1
    error = guide.variance * unseen + len(vector) / (source.power * average.n_snapshots)
    blended = 0.0
    if expected.waves and not source.is_separated:
        blended = leak_if_blended(vector, guide, sources, expected.waves)
    return Signature(
        track.vector,
        power,
        track,
        is_heard=True,
        leak=leak,
        leak_if_blended=blended,
        error=error,
        misfit=fit.misfit,
        direction=fit.direction,
        stray=stray_of(fit.wave, source),
        is_separated=source.is_separated,
        has_echoes=source.has_echoes or source.own.shape[1] > 1,
    )


def carried_on(sources: Mixture, average: Covariance, last: Signature) -> Signature | None:
    """The last signature on more samples of the same scene. None if it has more to learn."""
    if not (last.is_heard and last.track and last.track.extractor is not None):
        return None
    vector = last.vector / sources.units
    snr = last.power * np.vdot(vector, vector).real
    if last.leak * snr > _NEGLIGIBLE and average.run <= LONGEST_RUN:
        return None
    if snr > _NEGLIGIBLE * average.n_snapshots:  # it must fit this covariance's chance errors
        extractor = _normalised(last.track.extractor * sources.units, sources)
        vector = sources.covariance @ extractor * np.vdot(extractor, vector)
    return replace(last, vector=vector * sources.units, power=signal_power(vector, sources))


def _unheard(
    sources: Mixture,
    average: Covariance,
    expected: Expectation,
    known: Track | None,
    beside: Candidate | None,
) -> Signature:
    """Below the noise it cannot be cancelled, but it may also be the weakest source."""
    vector, mismatch = expected.vector, expected.mismatch
    if known := replace(known, extractor=None) if known and known.is_sure else None:
        vector, mismatch, beside = known.vector / sources.units, mismatch / 10, None
    elif expected.waves and expected.sector:
        positions, inverse = expected.waves.positions[None], sources.inverse[None]
        vector = expected.sector.climbed(positions, vector[None], inverse, average.n_snapshots)[0]
    if mismatch and not sources.shows_noise:
        vector = robust_steering(sources.covariance[None], vector[None], mismatch)[0]
    return Signature(vector * sources.units, signal_power(vector, sources), known, beside=beside)


def signal_power(vector: ComplexArray, sources: Mixture) -> float:
    """What the whole array's beam puts out, less the noise that it passes."""
    extractor = sources.inverse @ vector
    share = 1 - max(sources.noise_share(extractor), 1e-7)
    return float(share / np.vdot(vector, extractor).real)


def _is_same(known: Track | None, source: Candidate, units: FloatArray) -> bool:
    return known is not None and misfit_of(known.vector / units, source) < _SAME_SOURCE


def _handicap(match: Recognition, known: Track | None, units: FloatArray) -> float:
    """An interferer does not become the wanted source just because that has paused."""
    if _is_same(known, match.source, units):
        return -_LOYALTY
    if not known or known.disturbance is None or match.log_chance < known.log_chance:
        return 0.0
    own = match.source.own * units[:, None]
    rise = np.linalg.norm(own.conj().T @ np.linalg.solve(known.disturbance, own), 2)
    return np.inf if rise * match.source.level < _KNOWN else 0.0


def _normalised(extractor: ComplexArray, sources: Mixture) -> ComplexArray:
    return extractor / np.sqrt((extractor.conj() @ sources.covariance @ extractor).real)


def _scaled_like(wave: ComplexArray, vector: ComplexArray, source: Candidate) -> ComplexArray:
    """Its part along a far stronger source may be mostly chance, and then does not count."""
    unsure = source.hidden if source.is_separated else source.hidden[:, :0]
    wave, sure = (each - unsure @ (unsure.conj().T @ each) for each in (wave, vector))
    length = np.linalg.norm(wave) / np.linalg.norm(sure)
    return vector * length * np.exp(1j * np.angle(np.vdot(sure, wave)))


def _continued(vector: ComplexArray, last: ComplexArray, extractor: ComplexArray) -> ComplexArray:
    """Scaled so that the output's gain and phase go on from the last window's."""
    step = np.vdot(extractor, last) / np.vdot(extractor, vector)
    return vector * step ** (1 - _PULL) if 0.5 < abs(step) < 2 else vector
