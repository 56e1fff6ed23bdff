"""Sources that no eigenvalue singles out: very weak ones, or a crowd, as in the open sky.

They are taken one at a time from a beam scan of what the clear sources leave, as in Högbom's CLEAN.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv

from ...maths.types import ComplexArray, FloatArray
from ...subspace.count import MOST_SOURCES, Subspace
from .manifold import Manifold

_FALSE_ALARM = 1e-4
_FALSE_ALARM_IN_A_CROWD = 0.5  # there, what looks like chance is mostly other sources
_FEWEST_SPARE_CHANNELS = 8  # with fewer, a peak cannot be told from chance
_LEAST_RISE = 0.1  # of a beam's noise power. Coupling between antennas gives smaller ripples
_LEAST_VISIBLE = 0.3  # of a wave must lie outside the clear sources' subspace


@dataclass(frozen=True, eq=False)
class _Scanner:
    """Beams that null the clear sources. An `excess` is a covariance of the rest, less its mean."""

    manifold: Manifold
    spare: ComplexArray  # (size, M): takes a wave to the eigenvectors that hold no clear source
    whole: float  # a wave's power before that

    def beams(self, waves: ComplexArray) -> ComplexArray:
        seen = self.spare @ waves
        power = (abs(seen) ** 2).sum(axis=0)
        return seen * (power > _LEAST_VISIBLE * self.whole) / np.sqrt(power + 1e-300)

    def rises(self, excess: ComplexArray, directions: FloatArray) -> FloatArray:
        beams = self.beams(self.manifold.waves(directions))
        return (beams.conj() * (excess @ beams)).real.sum(axis=0)

    def peak(self, excess: ComplexArray, starts: FloatArray) -> tuple[FloatArray, float]:
        """The top of the scan near the starts, and the strength of a source that explains it."""
        for fineness in (2, 4, 8, 16, 32):
            near = self.manifold.around(starts.reshape(-1, 3), fineness)
            rises = self.rises(excess, near)
            starts = near[rises.argmax()]
        return starts, float(rises.max() / (1 - 1 / len(excess)))

    def excess_of(self, direction: FloatArray, strength: float) -> ComplexArray:
        beam = self.beams(self.manifold.waves(direction[None]))
        return strength * (beam @ beam.conj().T - np.eye(len(beam), dtype=complex) / len(beam))

    def is_shoulder(self, excess: ComplexArray, weak: FloatArray, strong: FloatArray) -> bool:
        """Whether the scan falls from one to the other without a dip, as on one wide source."""
        here, between = self.rises(
            excess, self.manifold.nearest(np.array([weak, (weak + strong) / 2]))
        )
        is_near = np.linalg.norm(self.manifold.axes @ (weak - strong)) < 2 * self.manifold.beamwidth
        return bool(is_near and between > here)


def faint_sources(
    subspace: Subspace, gain: FloatArray, manifold: Manifold
) -> list[tuple[FloatArray, float]]:
    """Each one's direction and power, beyond the subspace's clear sources."""
    n_clear = subspace.clear_count
    values = subspace.values[n_clear:]
    if (size := len(values)) < _FEWEST_SPARE_CHANNELS:
        return []
    scanner = _Scanner(manifold, subspace.vectors[:, n_clear:].conj().T * gain, float(gain @ gain))
    left = excess = np.diag(values / values.mean() - 1).astype(complex)
    grid = scanner.beams(manifold.grid_waves)
    scan, is_visible = excess.diagonal().real @ abs(grid) ** 2, grid.any(axis=0)

    found: list[tuple[FloatArray, float]] = []
    while len(found) + n_clear < min(MOST_SOURCES, len(gain) - 1):
        is_crowd = max(len(found), subspace.count - n_clear) > 1
        risk = (_FALSE_ALARM_IN_A_CROWD if is_crowd else _FALSE_ALARM) / manifold.n_beams
        # A beam's power scatters as the eigenvalues do, whatever the cause of that.
        shape = size**2 / (np.linalg.norm(left) ** 2 + 1e-6)
        if scan.max() < max(gammainccinv(shape, risk) / shape - 1, _LEAST_RISE):
            break
        direction, strength = scanner.peak(left, manifold.grid[np.argsort(scan)[-16:]])
        found.append((direction, strength))
        left = left - scanner.excess_of(direction, strength)
        overlap = abs(scanner.beams(manifold.waves(direction[None]))[:, 0].conj() @ grid) ** 2
        scan = scan - strength * (overlap - 1 / size) * is_visible

    for _ in range(3):  # again, each without the others' sidelobes
        for n, source in enumerate(found):
            left = left + scanner.excess_of(*source)
            found[n] = scanner.peak(left, source[0])
            left = left - scanner.excess_of(*found[n])
    found = [source for source in found if source[1] > _LEAST_RISE]
    return [
        (
            way,
            values.mean() * strength / (abs(scanner.spare @ manifold.waves(way[None])) ** 2).sum(),
        )
        for way, strength in found
        if not any(scanner.is_shoulder(excess, way, w) for w, s in found if s > strength)
    ]
