"""Which of the sources is the wanted one, if any is."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betainc, expit

from ...maths.types import ComplexArray
from ..pointing import Sector
from .mixture import Candidate, Mixture
from .plane_waves import PlaneWaves, WaveFit, misfits

RARE = 1e-5  # a chance, that a random signature is taken for the wanted one, worth the risk
_ODDS = 1000.0  # that a source is a plane wave from elsewhere, at which it is taken for one
_ABSENT = 0.3  # the odds, before any data, that the wanted source is not among those heard
_BENEFIT_OF_DOUBT = 1.2  # log-odds: to null the wanted source is worse than to hear another
_NEAREST = 2.0  # log-odds, so that of two plane waves within the tolerance the nearer wins
_MAY_BE_NOISE = 1.5  # log-odds against a direction that may hold no source at all
_NOISE_LIKE = 1.1  # log-odds against a source of white noise, which few wanted signals are
_CLEAR_LEAD = 3.0  # log-odds that no waveform could overturn, so that none is looked at
_NEARNESS = 0.3  # the misfit that counts for as much as standing at the edge of the tolerance
_UNSEEN_CHANCE = 0.1  # for a source whose signature is all hidden
_BESIDE = 0.4  # a misfit
_NEAR_NOISE = 10.0
_TOO_NOISY = 0.06  # the share of a signature that is noise. So weak a source is not cancelled
PERFECTLY_EVEN = 1e-4  # amplitudes that no echo has touched
_CLOSE_MATCH = 0.8
_FAINT_DB = 20.0  # below another match, a source may be only a by-product of it


@dataclass(frozen=True, eq=False)
class Expectation:
    """What the user said of one wanted source."""

    vector: ComplexArray  # (M,), in the units of the Mixture
    waves: PlaneWaves | None  # None without positions
    sector: Sector | None  # None without a direction
    mismatch: float  # what the phase and gain tolerances allow
    least_match: float  # the squared cosine with vector that echoes may leave

    def fit_to(self, source: Candidate) -> WaveFit:
        if self.waves and self.sector:
            fit = self.waves.nearby(self.sector, source)
            at_centre = np.vdot(self.waves.waves(self.sector.centre[None]), self.vector)
            return replace(fit, wave=fit.wave * at_centre / abs(at_centre))
        return WaveFit(None, self.vector, misfit_of(self.vector, source))

    def log_odds(self, source: Candidate, fit: WaveFit) -> float:
        """That it is the wanted source and not an interferer, by its signature alone."""
        if self.waves:
            return self.waves.log_odds(source, fit, self.sector)
        assert source.measured
        return float(source.measured.log_ratios(self.vector[:, None])[0])


@dataclass(frozen=True, eq=False)
class Recognition:
    source: Candidate
    fit: WaveFit
    log_chance: float  # that a random signature would come as near
    log_odds: float  # that it is the wanted source and not an interferer
    doubt: float = 0.0  # the chance that the wanted source is another, or is not heard


def misfit_of(vector: ComplexArray, source: Candidate) -> float:
    return float(misfits(vector[:, None], source.own, source.hidden)[0])


def stray_of(vector: ComplexArray, source: Candidate) -> float:
    """The share of the whole vector that surely is not the source's signature."""
    span = np.hstack([source.own, source.hidden])
    return float(misfits(vector[:, None], span, span[:, :0])[0])


def recognise(
    sources: Mixture,
    expected: Expectation,
    handicap: Callable[[Recognition], float],
    is_vetted: Callable[[Candidate], bool],
) -> tuple[Recognition | None, Candidate | None]:
    """The likeliest source that is likely enough, and is no plane wave from somewhere else.
    If there is none, the second result is a source that is near.

    handicap adds to a match's log_chance what earlier windows know of it, and is_vetted says
    whether they have found that it is no such plane wave.
    """
    matches = [m for source in sources.candidates if (m := _match(source, sources, expected))]
    matches = [match for match in matches if not _is_outmatched(match, matches)]
    absent = np.log(_ABSENT * max(sources.n_sources, 1))
    while matches:
        loudest = max(match.source.likely_power for match in matches)
        odds = np.array([m.log_odds - _faintness(m.source, loudest) for m in matches])
        handicaps = np.array([handicap(match) for match in matches])
        is_likely = odds - handicaps > absent - _BENEFIT_OF_DOUBT
        is_rival = np.array([not _may_be_noise(match.source, sources) for match in matches])
        *_, second, first = sorted([*odds[is_rival], absent, -np.inf])
        if first - second < _CLEAR_LEAD:
            odds -= _NOISE_LIKE * is_rival * [sources.is_white_noise(m.source) for m in matches]
        n = int(np.argmax(odds - handicaps))
        if not (is_likely[n] and is_rival[n]):
            break
        best, is_rival[n] = matches[n], False
        refused = []
        if not is_vetted(best.source):
            by_product_of = [m for m in matches if _faintness(best.source, m.source.likely_power)]
            refused = [m for m in (best, *by_product_of) if _is_from_elsewhere(m, expected)]
        if not refused:
            # Having been chosen before is no new evidence.
            rivals = np.logaddexp.reduce([*odds[is_rival & (handicaps <= 0)], absent])
            fit = _fit_among_all(best, sources, expected)
            return replace(best, fit=fit, doubt=float(expit(rivals - odds[n]))), None
        matches = [match for match in matches if match not in refused]
    return None, _beside(sources, expected)


def _match(source: Candidate, sources: Mixture, expected: Expectation) -> Recognition | None:
    freedom = freedom_of(source)
    if freedom * (1 + source.power) > _TOO_NOISY * source.power**2 * sources.subspace.snapshots:
        return None
    fit = expected.fit_to(source) if freedom else WaveFit(None, expected.vector, 0)
    # One that barely stands out is a blend of faint sources, and too weak to be cancelled anyway.
    in_a_crowd = _CLOSE_MATCH * min(sources.faintest / source.power, 1)
    count, widest = source.own.shape[1], 1 - max(in_a_crowd, expected.least_match)
    # Several directions come near by chance more easily than one.
    by_chance = betainc(freedom, count, stray_of(fit.wave, source)) if freedom else 0
    if by_chance > widest ** (count + freedom - 1):
        return None
    log_odds = expected.log_odds(source, fit)
    log_odds -= _MAY_BE_NOISE * _may_be_noise(source, sources)
    if not freedom:
        return Recognition(source, fit, np.log(_UNSEEN_CHANCE), log_odds)
    misfit = misfit_of(expected.vector, source)
    if expected.sector and fit.direction is not None:
        reach = expected.sector.reach_of(fit.direction[None])[0]
        misfit = min(misfit, fit.misfit + _NEARNESS * reach**2)
        log_odds -= _NEAREST * reach**2 * (fit.misfit < expected.mismatch / 4)
    chance = betainc(freedom, count, misfit)
    return Recognition(source, fit, float(np.log(chance + 1e-300)), log_odds)


def _is_outmatched(match: Recognition, matches: list[Recognition]) -> bool:
    """Near interferers of like power blend with the wanted source into nearly its signature.

    The stated wave then fits far better with a weaker direction as well.
    """
    rivals = (other for other in matches if other.source.hidden.size > match.source.hidden.size)
    return not match.source.is_separated and any(
        other.log_chance < match.log_chance + np.log(RARE) for other in rivals
    )


def _fit_among_all(match: Recognition, sources: Mixture, expected: Expectation) -> WaveFit:
    """Its fit, or MUSIC's if that is far better.

    Gaussian sources that lie close share their eigenvectors, so that a wave fitted to only the
    strongest of those is drawn toward the interferers.
    """
    source, span = match.source, sources.span
    freedom = len(span) - span.shape[1]
    if source.is_separated or not expected.sector or not 0 < freedom < freedom_of(source):
        return match.fit
    everything = replace(source, own=span, hidden=span[:, :0])
    music = expected.fit_to(everything)
    is_better = (music.misfit / misfit_of(match.fit.wave, everything)) ** freedom < 1 / _ODDS
    return music if is_better else match.fit


def _beside(sources: Mixture, expected: Expectation) -> Candidate | None:
    whole = [each for each in sources.candidates if freedom_of(each) and not each.hidden.size]
    near = [each for each in whole if expected.fit_to(each).misfit < _BESIDE]
    return max(near, key=lambda each: each.power, default=None)


def _may_be_noise(source: Candidate, sources: Mixture) -> bool:
    """The last direction, when neither its power nor its waveform shows a source."""
    is_last = not (freedom_of(source) or source.is_separated or source.own.shape[1] > 1)
    return is_last and not sources.is_weakest_a_source


def _is_from_elsewhere(match: Recognition, expected: Expectation) -> bool:
    source, misfit = match.source, match.fit.misfit
    if not expected.waves or misfit <= expected.mismatch / 4:
        return False
    # Echoes are few and far from random, so many channels are less proof than they seem.
    enough = misfit / _ODDS ** (1 / np.clip(freedom_of(source) - 0.5, 1, 8))
    return expected.waves.explain(source.own, source.hidden, enough)


def freedom_of(source: Candidate) -> int:
    """The dimensions in which a vector can fail to match it."""
    return len(source.own) - source.own.shape[1] - source.hidden.shape[1]


def _faintness(source: Candidate, loudest: float) -> float:
    """Each 10 dB beyond the limit counts as twice the misfit."""
    limit_db = _FAINT_DB if source.likely_power > _NEAR_NOISE else _FAINT_DB / 2
    doublings = min(max(np.log10(loudest / source.likely_power) - limit_db / 10, 0), 1.5)
    return float(freedom_of(source) * np.log(2) * doublings)
