"""How well a plane wave explains a source, from near the stated direction or from elsewhere."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from ... import _native
from ...maths.types import ComplexArray, FloatArray
from ..finding.manifold import manifold_of
from ..pointing import Sector
from .mixture import Candidate
from .odds import log_mean

_EXACT = 1e-5  # a misfit that is only rounding and sampling
_LEAST_VISIBLE = 0.02  # of a wave must lie outside the sources that hide it
_NEWTON_STEPS = 3
_HOPELESS = 0.5  # a misfit that is not worth refining
_MOST_WAVES = 64  # of the grid. The others add next to nothing to a sum of densities
_EDGE_COST = 2.0  # the log-odds against a source at the edge of the pointing tolerance


def misfits(waves: ComplexArray, own: ComplexArray, hidden: ComplexArray) -> FloatArray:
    """The share of each column of waves that lies outside own, of what is not hidden."""
    return _native.wave_misfits(waves, own, hidden, _EXACT, _LEAST_VISIBLE)


@dataclass(frozen=True, eq=False)
class WaveFit:
    direction: FloatArray | None
    wave: ComplexArray
    misfit: float


@dataclass(frozen=True, eq=False)
class PlaneWaves:
    positions: FloatArray  # (M, 3) in wavelengths, about the whole array's centre
    gain: ComplexArray  # (M,): each channel's response, over its rms noise

    def nearby(self, sector: Sector, source: Candidate) -> WaveFit:
        """The likeliest direction within the pointing tolerance."""
        freedom = max(len(self.gain) - source.own.shape[1] - source.hidden.shape[1], 1)

        def costs(directions: FloatArray, misfit: FloatArray) -> FloatArray:
            return freedom * np.log(misfit) + _EDGE_COST * sector.reach_of(directions) ** 2

        return self._best(
            sector.grid, source.own, source.hidden, costs, sector.tangents, sector.nearest
        )

    def log_odds(self, source: Candidate, fit: WaveFit, sector: Sector | None) -> float:
        """That the source is from the sector, or is fit.wave, and not an interferer from anywhere.

        The best fit fills a gap in both grids. Half of all interferers are taken to be no plane
        wave at all.
        """
        assert source.measured
        wanted, chances = fit.wave[:, None], np.ones(1)
        if sector:
            best = sector.centre if fit.direction is None else fit.direction
            directions = np.vstack([sector.grid, best])
            wanted = self.waves(directions)
            chances = np.exp(-_EDGE_COST * sector.reach_of(directions) ** 2)
        others, chance = self._likeliest_anywhere(source)
        logs = source.measured.log_ratios(np.hstack([wanted, others]))
        within, anywhere = logs[: len(chances)], logs[len(chances) - 1 :]
        plane = log_mean(anywhere, np.full(len(anywhere), chance))
        return log_mean(within, chances / chances.sum()) - float(np.logaddexp(plane, 0) - np.log(2))

    def _likeliest_anywhere(self, source: Candidate) -> tuple[ComplexArray, float]:
        """The waves of the grid that fit best, and each one's share of all directions."""
        if np.ptp(self.positions, axis=0).max() < 1e-5:
            return source.own[:, :0], 0.0
        waves = self.gain[:, None] * manifold_of(self.positions).grid_waves
        if source.own.shape[1] > 1:  # all but one are interferers, whether or not that is wanted
            return waves[:, :0], 1 / waves.shape[1]
        order = misfits(waves, source.own, source.hidden).argsort()
        return waves[:, order[:_MOST_WAVES]], 1 / waves.shape[1]

    def explain(self, own: ComplexArray, hidden: ComplexArray, misfit: float) -> bool:
        """Whether plane waves from anywhere account for all of own, each within this misfit."""
        fits = takewhile(lambda fit: fit.misfit <= misfit, self.explaining(own, hidden))
        return len(list(fits)) == own.shape[1]

    def explaining(self, own: ComplexArray, hidden: ComplexArray) -> Iterator[WaveFit]:
        """The plane wave that fits own best, then the best for what is left of it, and so on."""
        if np.ptp(self.positions, axis=0).max() < 1e-5:
            return
        manifold = manifold_of(self.positions)
        while own.shape[1]:
            start = manifold.grid[
                misfits(self.gain[:, None] * manifold.grid_waves, own, hidden).argmin()
            ]
            fit = self._best(
                start[None], own, hidden, lambda _, m: m, manifold.tangents, manifold.nearest
            )
            yield fit
            turned = own @ np.linalg.svd((own.conj().T @ fit.wave)[:, None])[0]
            own, hidden = turned[:, 1:], np.hstack([hidden, turned[:, :1]])

    def waves(self, directions: FloatArray) -> ComplexArray:
        return self.gain[:, None] * np.exp(2j * np.pi * (self.positions @ directions.T))

    def _best(
        self,
        directions: FloatArray,
        own: ComplexArray,
        hidden: ComplexArray,
        costs: Callable[[FloatArray, FloatArray], FloatArray],
        tangents: Callable[[FloatArray], FloatArray],
        nearest: Callable[[FloatArray], FloatArray],
    ) -> WaveFit:
        """The best of directions, then Gauss-Newton steps for as long as they lower the cost."""
        span = np.hstack([own, hidden])
        best, least = None, np.inf
        for _ in range(1 + _NEWTON_STEPS):
            waves = self.waves(directions)
            misfit = misfits(waves, own, hidden)
            cost = costs(directions, misfit)
            n = cost.argmin()
            if best and not cost[n] < least:
                break
            fit, least = WaveFit(directions[n], waves[:, n], float(misfit[n])), cost[n]
            is_settled = fit.misfit > (0.95 * best.misfit if best else _HOPELESS)
            best = fit
            if is_settled:
                break
            ways = tangents(directions[n : n + 1])[0]
            slopes = 2j * np.pi * (self.positions @ ways.T) * best.wave[:, None]
            slopes -= np.outer(best.wave, best.wave.conj() @ slopes) / np.vdot(self.gain, self.gain)
            outside = slopes - span @ (span.conj().T @ slopes)
            curvature = (outside.conj().T @ outside).real
            ridge = (1e-6 * curvature.trace() + 1e-30) * np.eye(len(ways))
            step = np.linalg.solve(curvature + ridge, -(outside.conj().T @ best.wave).real) @ ways
            directions = nearest(directions[n] + np.outer([1, 0.5], step))
        assert best
        return best
