"""Learning from one covariance and its samples, with what earlier windows taught."""

from dataclasses import dataclass

import numpy as np

from ...maths.types import ComplexArray, IndexArray, Samples
from ..base import Estimate, Reading, Window
from ..finding.count import split, split_like
from .aim import Aim
from .diagnosis import Drift, diagnose
from .offsets import has_dc, offsets_in
from .past import Average, is_due_for_review, rounded_up
from .recognition import Expectation
from .signature import Sighting, Signature, carried_on, learn
from .sources import Sources


@dataclass(frozen=True, eq=False)
class Lesson:
    """What a window taught, on the antennas that were usable in it."""

    estimate: Estimate
    signatures: list[Signature]
    usable: IndexArray
    average: Average
    sources: Sources
    drift: Drift
    offsets: ComplexArray | None  # average.mean itself, unless a carrier was kept


def learn_narrowband(aim: Aim, window: Window, past: Lesson | None) -> Lesson:
    usable = window.usable
    mean = np.zeros(len(usable), complex) if window.mean is None else window.mean[usable]
    newest = Average(rounded_up(window.matrices[0][usable][:, usable]), mean, window.snapshots)
    average, drift, known = newest, Drift(), _sightings(aim, past, usable)
    if past and np.array_equal(past.usable, usable):
        average = past.average.followed_by(newest)
        drift = past.drift.after(past.average.matrix, newest.matrix, average.plans > 1)
    settled = None if is_due_for_review(average.plans) else past

    def find(
        offsets: ComplexArray | None,
    ) -> tuple[Average, Sources, list[tuple[Expectation, Signature]]]:
        heard = average if offsets is None else average.without_dc(offsets)
        if settled:
            subspace = split_like(heard.matrix, round(heard.snapshots), settled.sources.subspace)
        else:
            subspace = split(heard.matrix, round(heard.snapshots), aim.gain[usable])
        samples = _samples_of(window, offsets)
        sources, expectations = aim.study(subspace, usable, samples)
        wanted = []
        for beam, expected in enumerate(expectations):
            kept = None
            if settled and not aim.is_moving:
                kept = carried_on(sources, heard, settled.signatures[beam])
            wanted.append((expected, kept or learn(sources, heard, expected, known[beam])))
        return heard, sources, wanted

    offsets = average.mean if has_dc(average) else None
    if settled:
        offsets = average.mean if settled.offsets is settled.average.mean else settled.offsets
    heard, sources, wanted = find(offsets)
    if offsets is not None and not settled:
        offsets = offsets_in(offsets, sources, wanted, aim.n_active)
        if offsets is not average.mean:
            heard, sources, wanted = find(offsets)

    signatures = [signature for _, signature in wanted]
    reading = _reading(aim, window, heard, sources, signatures)
    dc = np.zeros(len(aim.gain), complex)
    dc[usable] = 0 if offsets is None else offsets
    estimate = Estimate(
        reading.signatures,
        warnings=settled.estimate.warnings if settled else diagnose(sources, wanted, usable, drift),
        matrices=reading.matrices,
        dc=None if offsets is None else dc,
        rms=np.sqrt(reading.noise),
        reading=reading,
        is_heard=all(signature.is_heard for signature in signatures),
    )
    return Lesson(estimate, signatures, usable, average, sources, drift, offsets)


def _sightings(aim: Aim, past: Lesson | None, usable: IndexArray) -> list[Sighting | None]:
    """On other antennas than before, only the vectors carry over, so that the phase goes on."""
    if not past:
        return [None] * len(aim.sectors)
    sightings = [signature.sighting for signature in past.signatures]
    if np.array_equal(past.usable, usable):
        return sightings
    return [
        known and Sighting(vector[usable], is_sure=known.is_sure)
        for known, vector in zip(sightings, past.estimate.vectors[0], strict=True)
    ]


def _samples_of(window: Window, dc: ComplexArray | None) -> Samples | None:
    samples = window.samples
    if samples is not None and len(window.usable) < len(samples):
        samples = samples[window.usable]
    return samples if samples is None or dc is None else samples - dc.astype(samples.dtype)[:, None]


def _reading(
    aim: Aim, window: Window, heard: Average, sources: Sources, signatures: list[Signature]
) -> Reading:
    """On all M antennas."""
    usable, vectors, matrices = window.usable, aim.nominal.copy(), window.matrices.copy()
    vectors[0][:, usable] = [signature.vector for signature in signatures]
    matrices[0][np.ix_(usable, usable)] = heard.matrix
    noise = np.full(len(aim.gain), sources.subspace.noise.max())
    noise[usable] = sources.subspace.noise
    powers, leaks = np.transpose([(signature.power, signature.leak) for signature in signatures])
    return Reading(matrices, vectors, powers[None], noise, heard.snapshots, leaks)
