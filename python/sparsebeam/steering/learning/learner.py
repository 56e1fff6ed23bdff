"""The ways of steering that start from a rough vector and correct it from the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...maths.types import ComplexArray, IndexArray, Samples
from ...settings.beam import BeamSettings
from ...solver.mismatch import tolerated_mismatch
from ..base import Estimate, Reading, Steering, Window
from ..finding.count import Subspace, split, split_like
from ..pointing import Sector
from .bands import shared_correction, telling_bands
from .diagnosis import Drift, diagnose
from .offsets import has_dc, is_on_the_air
from .past import Average, rounded_up
from .plane_waves import PlaneWaves
from .recognition import Expectation
from .signature import Sighting, Signature, learn
from .sources import Sources

_REVIEW = 8  # plans


@dataclass(frozen=True, eq=False)
class Memory:
    """What earlier windows taught, on the antennas that were usable then."""

    usable: IndexArray
    average: Average
    subspace: Subspace
    sightings: list[Sighting | None]
    drift: Drift
    has_offsets: bool
    warnings: tuple[str, ...]


class Learner(Steering):
    """Subclasses write `nominal_on`, and `sectors` if they know a direction."""

    least_match = 0.25  # rooms leave a squared cosine of 0.33 and up with a plane wave

    def __init__(self, settings: BeamSettings, band_offsets_hz: Sequence[float] = (0.0,)) -> None:
        super().__init__(settings, band_offsets_hz)
        self._memory: Memory | None = None
        positions = np.array([array.positions_wavelengths for array in self.arrays])
        self._positions = positions - positions.mean(axis=1, keepdims=True)

    @property
    def sectors(self) -> Sequence[Sector | None]:
        return [None] * self.settings.n_beams

    def take_over_from(self, earlier: Steering) -> None:
        if isinstance(earlier, Learner) and np.array_equal(earlier.nominal, self.nominal):
            self._memory = earlier._memory

    def estimate(self, window: Window) -> Estimate:
        if len(window.usable) < 2 or not self.nominal[:, :, window.usable].any(axis=2).all():
            return super().estimate(window)
        if len(self.arrays) > 1:
            return self._in_bands(window) if self.settings.robust else super().estimate(window)
        estimate = self._learn(window)
        if self.settings.robust:
            return estimate
        # The paper's method, judged by what was learnt.
        return replace(estimate, vectors=self.nominal, matrices=None, dc=None, rms=None)

    def located(self, estimate: Estimate, signatures: Sequence[Signature]) -> Estimate:
        """The estimate with each source's direction, for a subclass that has directions."""
        return estimate

    def _study(
        self, subspace: Subspace, usable: IndexArray, samples: Samples | None = None, band: int = 0
    ) -> tuple[Sources, list[Expectation]]:
        """What is heard on the usable antennas, and what each beam expects."""
        settings, gain = self.settings, self.channel_gain[usable]
        sources = Sources(subspace, samples, gain if self.directions is not None else None)
        waves = PlaneWaves(self._positions[band, usable], self.response[usable] / sources.units)
        placed = waves if settings.array.is_placed and waves.gain.all() else None
        mismatch = tolerated_mismatch(settings.phase_tolerance_deg, settings.gain_tolerance_db)
        return sources, [
            Expectation(vector[usable] / sources.units, placed, sector, mismatch, self.least_match)
            for vector, sector in zip(self.nominal[band], self.sectors, strict=True)
        ]

    def _learn(self, window: Window) -> Estimate:
        usable, past = window.usable, self._memory
        block = np.ix_(usable, usable)
        mean = np.zeros(len(usable), complex) if window.mean is None else window.mean[usable]
        average = newest = Average(rounded_up(window.matrices[0][block]), mean, window.snapshots)
        last: list[Sighting | None] = [None] * self.settings.n_beams
        drift = Drift()
        if past and np.array_equal(past.usable, usable):
            average, last = past.average.followed_by(newest), past.sightings
            drift = past.drift.after(past.average.matrix, newest.matrix, average.plans > 1)
        elif past:
            last = [self._carried(past, beam, usable) for beam in range(len(last))]
        samples = window.samples
        if samples is not None and len(usable) < len(samples):
            samples = samples[usable]

        # In a steady scene, the slow judgements are made again only now and then.
        settled = past if average.plans.bit_count() > 1 and average.plans % _REVIEW else None

        def find(has_offsets: bool) -> tuple[Average, Sources, list[tuple[Expectation, Signature]]]:
            heard, varying, count = average, samples, round(average.snapshots)
            if has_offsets:
                heard = average.without_dc()
                varying = None if samples is None else samples - heard.mean.astype("F")[:, None]
            if settled:
                subspace = split_like(heard.matrix, count, settled.subspace)
            else:
                subspace = split(heard.matrix, count, self.channel_gain[usable])
            sources, expectations = self._study(subspace, usable, varying)
            pairs = zip(expectations, last, strict=True)
            return heard, sources, [(e, learn(sources, heard, e, known)) for e, known in pairs]

        has_offsets = settled.has_offsets if settled else has_dc(average)
        heard, sources, wanted = find(has_offsets)
        n_active = self.settings.n_active
        if has_offsets and not settled and is_on_the_air(average.mean, sources, wanted, n_active):
            heard, sources, wanted = find(has_offsets := False)

        signatures = [signature for _, signature in wanted]
        warnings = settled.warnings if settled else diagnose(sources, wanted, usable, drift)
        sightings = [signature.sighting for signature in signatures]
        self._memory = Memory(
            usable, average, sources.subspace, sightings, drift, has_offsets, warnings
        )
        dc = window.mean.copy() if has_offsets and window.mean is not None else None
        if dc is not None:
            dc[usable] = average.mean
        estimate = self._estimate(window, heard, sources, signatures, dc, warnings)
        return self.located(estimate, signatures)

    def _in_bands(self, window: Window) -> Estimate:
        usable, nominal = window.usable, self.nominal[..., window.usable]
        matrices = rounded_up(window.matrices[:, usable[:, None], usable])
        bands, studies = telling_bands(matrices, nominal), []
        if not len(bands):
            return super().estimate(window)
        count = max(window.snapshots // len(matrices), len(usable) + 1)
        for band in bands:
            heard = Average(matrices[band], np.zeros(len(usable), complex), count)
            subspace = split(heard.matrix, count, self.channel_gain[usable])
            sources, expectations = self._study(subspace, usable, band=band)
            studies.append((sources, [(e, learn(sources, heard, e, None)) for e in expectations]))
        vectors, mismatch, best = self.nominal.copy(), self.mismatch, []
        for beam in range(self.settings.n_beams):
            signatures = [wanted[beam][1] for _, wanted in studies]
            factors, scatter, signature = shared_correction(signatures, nominal[bands, beam])
            corrected = nominal[:, beam] * factors
            if not signature.is_heard and (sector := self.sectors[beam]):
                positions, inverses = self._positions[:, usable], np.linalg.inv(matrices)
                corrected = sector.climbed(positions, corrected, inverses, window.snapshots)
            vectors[:, beam, usable] = corrected
            mismatch = max(mismatch, scatter)
            best.append(signature)
        sources, wanted = next(study for study in studies if study[1][0][1] is best[0])
        shapes = [study[0].subspace.noise / study[0].subspace.noise.mean() for study in studies]
        rms = np.ones(len(self.response))
        rms[usable] = np.sqrt(np.median(shapes, axis=0))
        warnings = diagnose(sources, wanted, usable, Drift())
        is_heard = all(signature.is_heard for signature in best)
        estimate = Estimate(vectors, mismatch, warnings=warnings, rms=rms, is_heard=is_heard)
        return self.located(estimate, best)

    def _estimate(
        self,
        window: Window,
        heard: Average,
        sources: Sources,
        signatures: list[Signature],
        dc: ComplexArray | None,
        warnings: tuple[str, ...],
    ) -> Estimate:
        usable, noise = window.usable, sources.subspace.noise
        vectors, matrices = self.nominal.copy(), window.matrices.copy()
        vectors[0][:, usable] = [signature.vector for signature in signatures]
        matrices[0][np.ix_(usable, usable)] = heard.matrix
        noises = np.full(len(self.response), noise.max())
        noises[usable] = noise
        reading = Reading(
            matrices,
            vectors,
            np.array([[signature.power for signature in signatures]]),
            noises,
            heard.snapshots,
            np.array([signature.leak for signature in signatures]),
        )
        return Estimate(
            vectors,
            warnings=warnings,
            matrices=matrices,
            dc=dc,
            reading=reading,
            rms=np.sqrt(noises),
            is_heard=all(signature.is_heard for signature in signatures),
        )

    def _carried(self, past: Memory, beam: int, usable: IndexArray) -> Sighting | None:
        """Its vector alone, on other antennas, so that the output's phase goes on."""
        if not (known := past.sightings[beam]):
            return None
        vector = self.nominal[0, beam].copy()
        vector[past.usable] = known.vector
        return Sighting(vector[usable], is_sure=known.is_sure)
