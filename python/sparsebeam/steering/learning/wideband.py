"""Learning in sub-bands: a few are studied closely, and what they share guides them all."""

from dataclasses import dataclass, replace

import numpy as np

from ...maths.mvdr import coherence, output_power
from ...maths.stft import inner_bands
from ...maths.types import BoolArray, ComplexArray, FloatArray, IndexArray
from ...subspace.count import STRONG, split
from ...subspace.covariance import Covariance
from ...subspace.whitening import rounded_up
from ..base import Estimate, SignalModel, Window
from .band_choice import is_narrow, sharpened, snapshots_a_band
from .band_fit import fit_bands
from .diagnosis import Drift, diagnose
from .echo_fit import fit_echoes
from .prior import Prior, is_due_for_review
from .signature import Signature, learn

UNSURE = (
    "The stated direction or vector fits what is heard only loosely, as with strong late echoes, "
    "so the beam may lose much of the signal or be on another source. Steer by a pilot if you can."
)
_LIMITED = (
    "Echoes make the signal hard to tell from the interference, which costs over 2 dB. Steer by a "
    "pilot if you can."
)

_GROUPS = 4
_COSTLY = 0.6  # a leak, over the noise in the beam
_SPILL = 0.003  # of a band's power reaches the next, at most, and less with the square of distance
_ALIKE = 0.4  # the squared cosine between two bands' corrections, if they heard one source
_SLIGHT = 0.003  # a correction that each band can as well find for itself
_WIDEST = 0.5  # the most that a band's signature may differ from the shared one
_UNEVEN = 1.5  # the ratio by which receivers' noise may differ
_SAME_BANDS = 0.8  # of those that heard the source at the last study must hear it still


@dataclass(frozen=True, eq=False)
class BandsFit:
    estimate: Estimate
    signatures: list[Signature]  # each beam's, in the band most trusted
    usable: IndexArray
    factors: ComplexArray  # (beams, usable): on the nominal vectors of every band
    scatters: FloatArray  # (beams,): the misfit of a band's signature to those, beyond chance
    heard: BoolArray | None = None  # (bands, beams), at the last study
    plans: int = 1  # since then


def learn_wideband(prior: Prior, window: Window, past: BandsFit | None) -> BandsFit:
    count = float(snapshots_a_band(window))
    if is_narrow(prior) and prior.settings.robust:
        window, count = sharpened(window)
    matrices = rounded_up(window.matrices[:, window.usable[:, None], window.usable])
    learnt = _by_shared_factors(prior, window, matrices, past)
    estimate = replace(learnt.estimate, matrices=window.matrices)
    if is_narrow(prior) or (learnt.scatters > _SLIGHT).any():
        found = _with_echoes(prior, window, matrices, count, estimate)
        estimate = found or _doubted(prior, matrices, estimate)
    if estimate.reading and (UNSURE in estimate.warnings or _hides_the_noise(matrices, count)):
        estimate = replace(estimate, reading=replace(estimate.reading, is_sure=False))
    return replace(learnt, estimate=estimate)


def _hides_the_noise(matrices: ComplexArray, count: float) -> bool:
    """Whether a band's weakest direction stands alone, and so may hold one more source."""
    values = np.linalg.eigvalsh(matrices[inner_bands(len(matrices))])
    by_chance = (1 + np.sqrt(values.shape[1] / count)) ** 4
    return values.shape[1] < 2 or bool((values[:, 1] > _UNEVEN * by_chance * values[:, 0]).any())


def _doubted(prior: Prior, matrices: ComplexArray, estimate: Estimate) -> Estimate:
    """For when the bands together find no source. A few may have, or it may be the weakest."""
    values = np.median(np.linalg.eigvalsh(matrices), axis=0)
    is_full = values[1] > STRONG * values[0] and len(values) == 2
    if not (estimate.is_heard or is_full):
        return estimate
    warnings = (*estimate.warnings, UNSURE)
    if is_full:
        return Estimate(prior.nominal, warnings=warnings, matrices=estimate.matrices)
    return replace(estimate, warnings=warnings)


def _with_echoes(
    prior: Prior, window: Window, matrices: ComplexArray, count: float, estimate: Estimate
) -> Estimate | None:
    """None unless every beam's source is found."""
    usable, rms = window.usable, np.ones(len(prior.channel_gain))
    # A fit of each channel's noise is to be trusted only with channels to spare.
    rms = estimate.rms if len(usable) > 4 and estimate.rms is not None else rms
    matrices = matrices / np.outer(rms[usable], rms[usable])
    values = np.linalg.eigvalsh(matrices)
    noise = float(np.median(values[:, : max(len(usable) // 2 - 1, 1)]))
    vectors, powers, fits = estimate.vectors.copy(), np.zeros(estimate.vectors.shape[:2]), []
    for beam in range(vectors.shape[1]):
        guides = prior.nominal[:, beam, usable] / rms[usable]
        if not (fit := fit_echoes(matrices, guides, noise, count)):
            return None
        vectors[:, beam, usable], powers[:, beam] = fit.vectors * rms[usable], fit.powers
        fits.append(fit)
    leaks = np.array([fit.leak for fit in fits])
    reading = SignalModel(window.matrices, vectors, powers, noise * rms**2, window.snapshots, leaks)
    warnings = estimate.warnings + (UNSURE,) * (not all(fit.is_sure for fit in fits))
    if UNSURE not in warnings and any(fit.leak * fit.snr > _COSTLY for fit in fits):
        warnings += (_LIMITED,)
    return replace(
        estimate,
        vectors=vectors,
        mismatch=0.0,
        warnings=warnings,
        rms=rms,
        reading=reading,
        is_heard=True,
    )


def _by_shared_factors(
    prior: Prior, window: Window, matrices: ComplexArray, past: BandsFit | None
) -> BandsFit:
    usable = window.usable
    if prior.settings.track:
        past = None
    if past and past.heard is not None and np.array_equal(past.usable, usable):
        learnt = _in_every_band(prior, window, matrices, replace(past, plans=past.plans + 1))
        assert learnt.heard is not None
        still = (learnt.heard & past.heard).sum(axis=0) >= _SAME_BANDS * past.heard.sum(axis=0)
        if still.all() and not (learnt.plans > 4 and is_due_for_review(learnt.plans)):
            return replace(learnt, heard=past.heard)
    learnt = _studied(prior, window, matrices)
    if learnt.estimate.is_heard:
        return _in_every_band(prior, window, matrices, learnt)
    vectors = prior.nominal.copy()
    for beam, sector in enumerate(prior.sectors):
        guide = prior.nominal[:, beam, usable] * learnt.factors[beam]
        if sector and prior.positions is not None and not learnt.signatures[beam].is_heard:
            positions, inverses = prior.positions[:, usable], np.linalg.inv(matrices)
            guide = sector.climbed(positions, guide, inverses, window.snapshots)
        vectors[:, beam, usable] = guide
    return replace(learnt, estimate=replace(learnt.estimate, vectors=vectors))


def _studied(prior: Prior, window: Window, matrices: ComplexArray) -> BandsFit:
    usable, nominal = window.usable, prior.nominal[..., window.usable]
    bands, count, studies = _telling_bands(matrices, nominal), snapshots_a_band(window), []
    for band in bands:
        heard = Covariance(matrices[[band]], count)
        subspace = split(matrices[band], count, prior.channel_gain[usable])
        sources, expectations = prior.study(subspace, usable, band=band)
        studies.append((sources, [(e, learn(sources, heard, e, None)) for e in expectations]))
    factors, scatters, trusted = zip(
        *(
            _shared([wanted[beam][1] for _, wanted in studies], nominal[bands, beam])
            for beam in range(len(prior.sectors))
        ),
        strict=True,
    )
    rms = np.ones(len(prior.channel_gain))
    warnings: tuple[str, ...] = ()
    if studies:
        noises = np.array([sources.subspace.noise for sources, _ in studies])
        rms[usable] = np.sqrt(np.median(noises / noises.mean(axis=1, keepdims=True), axis=0))
        telling = next(study for study in studies if study[1][0][1] is trusted[0])
        warnings = diagnose(*telling, usable, Drift())
    is_heard = all(signature.is_heard for signature in trusted)
    estimate = Estimate(
        prior.nominal, prior.tolerance, warnings=warnings, rms=rms, is_heard=is_heard
    )
    return BandsFit(estimate, list(trusted), usable, np.array(factors), np.array(scatters))


def _in_every_band(
    prior: Prior, window: Window, matrices: ComplexArray, learnt: BandsFit
) -> BandsFit:
    usable, estimate, count = window.usable, learnt.estimate, snapshots_a_band(window)
    assert estimate.rms is not None
    rms = estimate.rms[usable]
    guides = prior.nominal[..., usable] * learnt.factors / rms
    widest = np.minimum(8 * learnt.scatters + prior.tolerance + 10 * _SLIGHT, _WIDEST)
    fit = fit_bands(matrices / np.outer(rms, rms), guides, widest, count)
    vectors, shared = prior.nominal.copy(), prior.nominal.copy()
    vectors[..., usable], shared[..., usable] = fit.vectors * rms, guides * rms
    noise, leak = fit.noise * estimate.rms**2, (fit.n_sources - 1) / count
    reading = SignalModel(window.matrices, vectors, fit.powers, noise, window.snapshots, leak)
    # A band's own fit is noisier than the shared vector, so only delayed echoes make it worthwhile.
    if (learnt.scatters > _SLIGHT).any():
        estimate = replace(estimate, vectors=vectors, mismatch=0.0, reading=reading)
    else:
        estimate = replace(estimate, vectors=shared, reading=reading)
    return replace(learnt, estimate=estimate, heard=fit.is_heard)


def _telling_bands(matrices: ComplexArray, nominal: ComplexArray) -> IndexArray:
    """The busiest band of each group, and the one most like each beam's nominal (bands, beams, M).

    The outermost bands hear each source twice, from both ends of the spectrum, and a quiet band
    may hear only what spills from a loud one at another frequency. Neither is taken.
    """
    totals, bands = np.einsum("bii->b", matrices).real, np.arange(len(matrices))
    apart = abs(bands[:, None] - bands)
    spill = _SPILL * totals / np.maximum(np.minimum(apart, len(bands) - apart), 1) ** 2
    inside = inner_bands(len(bands))
    if not len(inside := inside[totals[inside] > spill[inside].max(axis=1)]):
        return inside
    busy = np.linalg.slogdet(matrices)[1]
    groups = np.array_split(inside, min(_GROUPS, len(inside)))
    shares = output_power(nominal, matrices[:, None]) / totals[:, None]
    nearest = inside[shares[inside].argmax(axis=0)]
    return np.union1d([group[busy[group].argmax()] for group in groups], nearest)


def _shared(
    signatures: list[Signature], nominal: ComplexArray
) -> tuple[ComplexArray, float, Signature]:
    """One beam's factor on each channel, the bands' scatter about it, and the best signature.

    signatures and nominal (bands, M) are those of the bands that were studied.
    """
    ones = np.ones(nominal.shape[1], complex)
    heard = [n for n, signature in enumerate(signatures) if signature.is_heard]
    if not heard:
        telling = [*(each for each in signatures if each.beside), *signatures, Signature(ones, 0.0)]
        return ones, 0.0, telling[0]
    best = min(heard, key=lambda n: signatures[n].log_chance)
    vectors = np.array([signature.vector for signature in signatures])
    factors = np.divide(vectors, nominal, np.ones_like(vectors), where=nominal != 0)
    agreeing = [n for n in heard if coherence(factors[n], factors[best]) > _ALIKE]
    errors = np.array([signatures[n].error for n in agreeing])
    shared = np.average(factors[agreeing], axis=0, weights=1 / errors)
    scatter = max(np.mean(1 - coherence(factors[agreeing], shared) - 2 * errors), 0)
    # What chance would explain of its departure from 1 is taken back.
    by_chance, departure = 1 / sum(1 / errors) + _SLIGHT, 1 - coherence(shared, ones) + 1e-12
    shared = shared.mean() + (shared - shared.mean()) * max(1 - by_chance / departure, 0)
    return shared * np.sqrt(len(ones)) / np.linalg.norm(shared), float(scatter), signatures[best]
