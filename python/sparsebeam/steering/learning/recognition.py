"""Which of the sources is the wanted one, if any is."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betainc

from ...maths.types import ComplexArray
from ..pointing import Sector
from .mixture import Candidate, Mixture
from .plane_waves import PlaneWaves, WaveFit, misfits

_ODDS = 1000.0  # that a source is a plane wave from elsewhere, at which it is taken for one
_NEARNESS = 0.3  # the misfit that counts for as much as standing at the edge of the tolerance
_UNSEEN_CHANCE = 0.1  # for a source that is surely there, but whose signature is all hidden
_NEAR_NOISE = 10.0
_TOO_NOISY = 0.06  # the share of a signature that is noise. So weak a source is not cancelled
PERFECTLY_EVEN = 1e-4  # amplitudes that no echo has touched
_CLOSE_MATCH, _LONE_MATCH = 0.8, 0.55
_TURN_BY_UNEVENNESS = 4.0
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


@dataclass(frozen=True, eq=False)
class Recognition:
    source: Candidate
    fit: WaveFit
    log_chance: float  # that an unrelated source would come as near


def misfit_of(vector: ComplexArray, source: Candidate) -> float:
    return float(misfits(vector[:, None], source.own, source.hidden)[0])


def recognise(
    sources: Mixture,
    expected: Expectation,
    handicap: Callable[[Recognition], float],
    is_vetted: Callable[[Candidate], bool],
) -> tuple[Recognition | None, Candidate | None]:
    """The nearest source that is near enough, and is no plane wave from somewhere else.
    If there is none, the second result is the nearest such plane wave.

    handicap adds to a match's log_chance what earlier windows know of it, and is_vetted says
    whether they have found that it is no such plane wave.
    """
    matches = [m for source in sources.candidates if (m := _match(source, sources, expected))]
    beside = None
    while matches:
        loudest = max(match.source.power for match in matches)
        ranks = [m.log_chance + handicap(m) + _faintness(m.source, loudest) for m in matches]
        if min(ranks) == np.inf:
            break
        best = matches[int(np.argmin(ranks))]
        if is_vetted(best.source):
            return best, None
        by_product_of = [m for m in matches if _faintness(best.source, m.source.power)]
        refused = [m for m in (best, *by_product_of) if _is_from_elsewhere(m, expected)]
        if not refused:
            return best, None
        matches = [match for match in matches if match not in refused]
        beside = beside or refused[0].source
    return None, beside


def _match(source: Candidate, sources: Mixture, expected: Expectation) -> Recognition | None:
    size, freedom = source.own.shape[1], freedom_of(source)
    if freedom * (1 + source.power) > _TOO_NOISY * source.power**2 * sources.subspace.snapshots:
        return None
    if not freedom:
        unseen = Recognition(source, WaveFit(None, expected.vector, 0), np.log(_UNSEEN_CHANCE))
        return unseen if source.is_separated else None
    fit = expected.fit_to(source)
    least = _least_match(source, sources, expected)
    if betainc(freedom, size, fit.misfit) > (1 - least) ** (size + freedom - 1):
        return None
    misfit = misfit_of(expected.vector, source)
    if expected.sector and fit.direction is not None:
        reach = expected.sector.reach_of(fit.direction[None])[0]
        misfit = min(misfit, fit.misfit + _NEARNESS * reach**2)
    return Recognition(source, fit, float(np.log(betainc(freedom, size, misfit) + 1e-300)))


def _least_match(source: Candidate, sources: Mixture, expected: Expectation) -> float:
    """The squared cosine with the expected vector that a lone source must reach."""
    # Chance alone brings a source near on few channels.
    least = _CLOSE_MATCH / (len(source.own) - source.hidden.shape[1] - 1)
    if len(source.own) == 2 and source.has_echoes:  # they fill the other channel, so it is alone
        least = 0.0
    elif len(source.own) == 2 and expected.waves and not sources.is_weakest_a_source:
        # Perhaps it is alone. Uneven amplitudes show how far the echoes can have turned its phase.
        least -= _TURN_BY_UNEVENNESS * source.unevenness
        if source.is_separated and source.unevenness > PERFECTLY_EVEN:
            least = min(least, _LONE_MATCH)
    # One that barely stands out is a blend of faint sources, and too weak to be cancelled anyway.
    in_a_crowd = _CLOSE_MATCH * min(sources.faintest / source.power, 1)
    return max(least, in_a_crowd, expected.least_match)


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
    limit_db = _FAINT_DB if source.power > _NEAR_NOISE else _FAINT_DB / 2
    doublings = np.clip((10 * np.log10(loudest / source.power) - limit_db) / 10, 0, 1.5)
    return float(max(freedom_of(source), 1) * np.log(2) * doublings)
