"""Learning from one covariance and its samples, with what earlier windows taught."""

from dataclasses import dataclass, replace

import numpy as np

from ...maths.types import ComplexArray, IndexArray, Samples
from ...subspace.change import followed
from ...subspace.count import split, split_like
from ...subspace.covariance import Covariance
from ...subspace.whitening import rounded_up
from ..base import Estimate, SignalModel, Window
from .confidence import confidence_in
from .diagnosis import NO_DIRECTION, Drift, diagnose
from .mixture import Mixture
from .offsets import has_dc, offsets_in
from .prior import Prior, is_due_for_review
from .recognition import Expectation
from .signature import Signature, Track, carried_on, learn


@dataclass(frozen=True, eq=False)
class FlatFit:
    """What a window taught, on the antennas that were usable in it."""

    estimate: Estimate
    signatures: list[Signature]
    usable: IndexArray
    average: Covariance
    sources: Mixture
    drift: Drift
    offsets: ComplexArray | None  # average.mean itself, unless a carrier was kept


def learn_narrowband(prior: Prior, window: Window, past: FlatFit | None) -> FlatFit:
    usable = window.usable
    mean = np.zeros(len(usable), complex) if window.mean is None else window.mean[usable]
    newest = Covariance(
        rounded_up(window.matrices[:, usable[:, None], usable]), window.snapshots, mean=mean
    )
    average, drift, known = newest, Drift(), _tracks(prior, past, usable)
    if past and np.array_equal(past.usable, usable):
        average = followed(past.average, newest)
        drift = past.drift.after(past.average.matrices[0], newest.matrices[0], average.run > 1)
    settled = None if is_due_for_review(average.run) else past

    def find(
        offsets: ComplexArray | None,
    ) -> tuple[Covariance, Mixture, list[tuple[Expectation, Signature]]]:
        heard = average if offsets is None else average.without_dc(offsets)
        if settled:
            subspace = split_like(heard.matrices[0], heard.n_snapshots, settled.sources.subspace)
        else:
            subspace = split(heard.matrices[0], heard.n_snapshots, prior.channel_gain[usable])
        samples = _samples_of(window, offsets)
        sources, expectations = prior.study(subspace, usable, samples)
        wanted = []
        for beam, expected in enumerate(expectations):
            kept = None
            if settled and not prior.settings.track:
                kept = carried_on(sources, heard, settled.signatures[beam])
            wanted.append((expected, kept or learn(sources, heard, expected, known[beam])))
        return heard, sources, wanted

    offsets = average.mean if has_dc(average) else None
    if settled:
        offsets = average.mean if settled.offsets is settled.average.mean else settled.offsets
    heard, sources, wanted = find(offsets)
    if offsets is not None and not settled:
        offsets = offsets_in(offsets, sources, wanted, prior.settings.n_active)
        if offsets is not average.mean:
            heard, sources, wanted = find(offsets)

    signatures = [signature for _, signature in wanted]
    reading = _reading(prior, window, heard, sources, signatures)
    if settled and settled.estimate.reading:
        warnings, is_sure = settled.estimate.warnings, settled.estimate.reading.is_sure
    else:
        confidences = [confidence_in(sources, *pair) for pair in wanted]
        warnings = diagnose(sources, wanted, usable, drift, confidences)
        is_sure = np.array([each.is_sure for each in confidences]) & (NO_DIRECTION not in warnings)
    reading = replace(reading, is_sure=is_sure)
    dc = np.zeros(len(prior.channel_gain), complex)
    dc[usable] = 0 if offsets is None else offsets
    estimate = Estimate(
        reading.signatures,
        warnings=warnings,
        matrices=reading.matrices,
        dc=None if offsets is None else dc,
        rms=np.sqrt(reading.noise),
        reading=reading,
        is_heard=all(signature.is_heard for signature in signatures),
    )
    return FlatFit(estimate, signatures, usable, average, sources, drift, offsets)


def _tracks(prior: Prior, past: FlatFit | None, usable: IndexArray) -> list[Track | None]:
    """On other antennas than before, only the vectors carry over, so that the phase goes on."""
    if not past:
        return [None] * len(prior.sectors)
    tracks = [signature.track for signature in past.signatures]
    if np.array_equal(past.usable, usable):
        return tracks
    return [
        known and Track(vector[usable], is_sure=known.is_sure, doubt=known.doubt)
        for known, vector in zip(tracks, past.estimate.vectors[0], strict=True)
    ]


def _samples_of(window: Window, dc: ComplexArray | None) -> Samples | None:
    samples = window.samples
    if samples is not None and len(window.usable) < len(samples):
        samples = samples[window.usable]
    return samples if samples is None or dc is None else samples - dc.astype(samples.dtype)[:, None]


def _reading(
    prior: Prior, window: Window, heard: Covariance, sources: Mixture, signatures: list[Signature]
) -> SignalModel:
    """On all M antennas."""
    usable, vectors, matrices = window.usable, prior.nominal.copy(), window.matrices.copy()
    vectors[0][:, usable] = [signature.vector for signature in signatures]
    matrices[0][np.ix_(usable, usable)] = heard.matrices[0]
    noise = np.full(len(prior.channel_gain), sources.subspace.noise.max())
    noise[usable] = sources.subspace.noise
    powers, leaks = np.transpose([(signature.power, signature.leak) for signature in signatures])
    return SignalModel(matrices, vectors, powers[None], noise, heard.n_snapshots, leaks)
