"""From a signal's covariance to its bearing."""

from dataclasses import dataclass, replace

import numpy as np

from ..maths.geometry import Array
from ..maths.types import ComplexArray
from ..steering.finding.calibrated import CalibratedSubspace
from ..steering.finding.sources import UNMATCHED, Source, Sources, sources_in
from ..subspace.count import Subspace

_ECHO = 0.03  # of the strongest eigenvalue. Less may be left over from other signals
_PLANE = 0.9  # the least match of a plane wave
_LEVEL = 0.998  # a wave this like a level one may be level, on an array 2% off its stated size
_MOST_SNAPSHOTS = 50_000.0


@dataclass(frozen=True, eq=False)
class DirectionFinder:
    """For covariances whose channels were each divided by their rms noise."""

    array: Array  # the antennas in use
    response: ComplexArray  # (M,): each channel's, over its rms noise

    def at(self, offset_hz: float | None) -> "DirectionFinder":
        """A signal away from the centre has another wavelength."""
        centre_hz = self.array.freq_hz
        if not (offset_hz and centre_hz and centre_hz + offset_hz > 0):
            return self
        return replace(self, array=self.array.retuned(centre_hz + offset_hz))

    def bearing(self, matrix: ComplexArray, snapshots: float) -> Sources:
        """One transmitter, at its strongest path. `match` is the share of its power on that path.

        Echoes that come late turn its signature across its band, and so raise the matrix's rank.
        """
        values = np.linalg.eigvalsh(matrix)
        rank = min(int((values > _ECHO * values[-1]).sum()), max(len(matrix) - 2, 1))
        paths = self._sources(matrix, rank, snapshots)
        first, *later = paths
        level = replace(first, el_deg=0.0)
        if abs(np.vdot(self._wave(level), self._wave(first))) ** 2 > _LEVEL:
            first = level
        wave = self._wave(first)
        match = float((wave.conj() @ matrix @ wave).real / values.sum())
        echoes = [(s.az_deg, s.el_deg, s.power_db - first.power_db) for s in later]
        source = replace(
            first,
            match=match if len(matrix) > 2 else None,  # any two phases fit some direction
            echoes=(*first.echoes, *echoes),
        )
        return Sources([source], paths.warnings)

    def unmix(self, matrix: ComplexArray, rank: int, snapshots: float) -> list[ComplexArray]:
        """The plane waves in it. The weakest leads, since an error in that does the least harm."""
        found = self._sources(matrix, rank, snapshots) if rank < len(matrix) else Sources()
        fits = [] if UNMATCHED in found.warnings else found[::-1]
        return [self._wave(source) for source in fits if (source.match or 0) > _PLANE]

    def phases(self, signature: ComplexArray) -> ComplexArray:
        """As ideal channels would give them."""
        return np.exp(1j * np.angle(signature * self.response.conj()))

    def _wave(self, source: Source) -> ComplexArray:
        wave = self.response * self.array.steering(source.az_deg, source.el_deg)
        return wave / np.linalg.norm(wave)

    def _sources(self, matrix: ComplexArray, rank: int, snapshots: float) -> Sources:
        size, turn = len(matrix), np.exp(1j * np.angle(self.response))
        strengths, vectors = np.linalg.eigh(matrix * np.outer(turn.conj(), turn))
        values = np.where(np.arange(size) < rank, 1 + strengths[::-1], 1.0)
        subspace = Subspace(
            np.ones(size), values, vectors[:, ::-1], rank, min(snapshots, _MOST_SNAPSHOTS)
        )
        heard = CalibratedSubspace(np.arange(size), subspace, abs(self.response), turn, ())
        return sources_in(heard, self.array)
