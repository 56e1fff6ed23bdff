"""Fits R = FFᴴ + diag(noise) to covariances of subsets, by Fisher scoring.

EM needs more steps the stronger the interference is. Scoring measures each step in the metric of
the likelihood itself, so it takes about as many at 60 dB as at 20 dB.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..maths.types import ComplexArray, FloatArray, IndexArray

_NOISE_SPREAD = 0.2  # how far the log of one antenna's noise is expected to lie from the others'
_NOISE_DOUBT = 1.0  # and how far all of them from the caller's guess
_SETTLED = 0.5  # a gain in log-likelihood too small to tell from chance
_MOST_STEPS = 60
_LEAST_DAMPING, _MOST_DAMPING = 1e-12, 1e3


@dataclass(frozen=True, eq=False)
class Dwell:
    """What the receivers heard while the switch stayed on one pattern."""

    antennas: IndexArray
    covariance: ComplexArray  # of those antennas, in that order
    snapshots: int


@dataclass(frozen=True, eq=False)
class FactorFit:
    factors: ComplexArray  # F, (M, sources)
    log_noise: FloatArray  # (M,)
    log_levels: FloatArray  # (dwells, sources): each source's power in each dwell, over that in F
    cost: float  # minus the log of likelihood times prior; 0 if every dwell were matched exactly
    inverses: ComplexArray  # of each dwell's model, (dwells, L, L)

    @property
    def covariance(self) -> ComplexArray:
        factors = self.factors * np.sqrt(np.exp(self.log_levels).mean(axis=0))
        return factors @ factors.conj().T + np.diag(np.exp(self.log_noise))


class Likelihood:
    """Column n of F has the prior covariance priors[n], and the columns after those have none.

    fading is how far the log of a source's power is expected to vary from dwell to dwell.
    """

    def __init__(
        self,
        dwells: Sequence[Dwell],
        priors: Sequence[ComplexArray],
        noise_guess: float,
        fading: float,
    ) -> None:
        n_antennas = max(dwell.antennas.max() for dwell in dwells) + 1
        width = max(len(dwell.antennas) for dwell in dwells)
        # A dwell with fewer antennas is padded with channels of unit noise that no source reaches.
        self._picks = np.zeros((len(dwells), width, n_antennas))
        self._measured = np.tile(np.eye(width, dtype=np.complex128), (len(dwells), 1, 1))
        for dwell, picks, measured in zip(dwells, self._picks, self._measured, strict=True):
            size = len(dwell.antennas)
            picks[np.arange(size), dwell.antennas] = 1
            measured[:size, :size] = dwell.covariance
        self._snapshots = np.array([dwell.snapshots for dwell in dwells], float)[:, None, None]
        self._least_misfit = np.linalg.slogdet(self._measured)[1] + width
        identity = np.eye(n_antennas)
        self._precisions = [np.linalg.inv(p + 1e-6 * abs(p).max() * identity) for p in priors]
        self._noise_precision = np.linalg.inv(_NOISE_SPREAD**2 * identity + _NOISE_DOUBT**2)
        self._log_noise_guess, self._level_precision = np.log(noise_guess), fading**-2

    def started_from(self, factors: ComplexArray, noise: float) -> FactorFit:
        steady = np.zeros((len(self._picks), factors.shape[1]))
        return self._maximised(self._fit(factors, np.full(len(factors), np.log(noise)), steady))

    def with_another_source(self, fit: FactorFit) -> FactorFit:
        """It starts where the dwells hold the most that the fit does not explain."""
        weighted = self._snapshots * self._widened(fit.inverses)
        whitener = np.linalg.inv(np.linalg.cholesky(weighted.sum(axis=0))).conj().T
        excess = self._excess(fit).sum(axis=0)
        column = whitener @ np.linalg.eigh(whitener.conj().T @ excess @ whitener)[1][:, -1]
        forms = ((weighted @ column) @ column.conj()).real
        power = abs(column.conj() @ excess @ column) / (forms**2 / self._snapshots.ravel()).sum()
        factors = np.column_stack([fit.factors, np.sqrt(power) * column])
        levels = np.pad(fit.log_levels, ((0, 0), (0, 1)))
        return self._maximised(self._fit(factors, fit.log_noise, levels))

    def _maximised(self, fit: FactorFit) -> FactorFit:
        """The nearest maximum. Steps are damped as in Levenberg and Marquardt's method."""
        damping = 1e-4
        for _ in range(_MOST_STEPS):
            slope, information = self._score(fit)
            ridge = np.diag(information.diagonal() + 1e-9)
            while True:
                step = np.linalg.solve(information + damping * ridge, slope)
                if (moved := self._moved(fit, step)).cost < fit.cost:
                    break
                if (damping := damping * 10) > _MOST_DAMPING:
                    return fit
            gain, fit = fit.cost - moved.cost, moved
            if gain < _SETTLED:
                break
            damping = max(damping / 10, _LEAST_DAMPING)
        return fit

    def _fit(
        self, factors: ComplexArray, log_noise: FloatArray, log_levels: FloatArray
    ) -> FactorFit:
        seen = self._picks @ factors * np.exp(log_levels / 2)[:, None]
        noise = np.exp(self._picks @ log_noise)
        models = seen @ seen.conj().swapaxes(1, 2) + noise[:, :, None] * np.eye(noise.shape[1])
        inverses = np.linalg.inv(models)
        misfit = np.linalg.slogdet(models)[1] + (inverses * self._measured.conj()).real.sum((1, 2))
        offset = log_noise - self._log_noise_guess
        cost = self._snapshots.ravel() @ (misfit - self._least_misfit)
        cost += offset @ self._noise_precision @ offset / 2
        cost += self._level_precision * (log_levels**2).sum() / 2
        for column, precision in zip(factors.T, self._precisions, strict=False):
            cost += (column.conj() @ precision @ column).real
        return FactorFit(factors, log_noise, log_levels, float(cost), inverses)

    def _moved(self, fit: FactorFit, step: FloatArray) -> FactorFit:
        real, imaginary, powers = np.split(step, [fit.factors.size, 2 * fit.factors.size])
        # The step is right for the powers themselves, which their logarithms follow only so far.
        noise, levels = np.split(np.log1p(powers.clip(-0.9)), [len(fit.log_noise)])
        return self._fit(
            fit.factors + (real + 1j * imaginary).reshape(fit.factors.shape),
            fit.log_noise + noise,
            fit.log_levels + levels.reshape(fit.log_levels.shape),
        )

    def _widened(self, blocks: ComplexArray) -> ComplexArray:
        """Each dwell's L × L block in its place among zeros, (dwells, M, M)."""
        return np.matmul(self._picks.swapaxes(1, 2) @ blocks, self._picks)

    def _excess(self, fit: FactorFit) -> ComplexArray:
        """The slope of each dwell's log-likelihood in R: n·R⁻¹(S - R)R⁻¹."""
        blocks = fit.inverses @ self._measured @ fit.inverses - fit.inverses
        return self._widened(blocks * self._snapshots)

    def _score(self, fit: FactorFit) -> tuple[FloatArray, FloatArray]:
        """The slope and the Fisher information in (Re F, Im F, log noise, log levels).

        The information between two changes of R is the sum over the dwells of n·tr(R⁻¹dR₁R⁻¹dR₂).
        """
        n, size, n_levels = self._snapshots, fit.factors.size, fit.log_levels.size
        inverses, excess = self._widened(fit.inverses), self._excess(fit)
        noise, levels = np.exp(fit.log_noise), np.exp(fit.log_levels)[:, None]
        whitened = inverses @ fit.factors * levels
        gram = (fit.factors * levels).conj().swapaxes(1, 2) @ whitened
        pushed = excess @ fit.factors * levels

        # Axes are (antenna, source, antenna, source).
        direct = np.tensordot(n * inverses, gram, (0, 0)).transpose(0, 3, 1, 2).copy()
        crossed = np.tensordot(n * whitened, whitened, (0, 0)).transpose(0, 3, 2, 1)
        slope = pushed.sum(axis=0)
        for source, precision in enumerate(self._precisions):
            direct[:, source, :, source] += precision
            slope[:, source] -= precision @ fit.factors[:, source]
        plus, minus = (2 * (direct + sign * crossed).reshape(size, size) for sign in (1, -1))

        by_noise = (
            (n * inverses).transpose(2, 1, 0) @ whitened.swapaxes(0, 1) * noise[:, None, None]
        )
        by_level = (n * whitened / levels).swapaxes(1, 2)[..., None] * gram[:, :, None]
        mixed = 2 * np.vstack(
            [by_noise.reshape(len(noise), size), by_level.reshape(n_levels, size)]
        )
        of_noise = (n * abs(inverses) ** 2).sum(axis=0) * np.outer(noise, noise)
        both = np.vstack(list((n * abs(whitened) ** 2 / levels).swapaxes(1, 2))) * noise
        within_look = n * abs(gram) ** 2 / (levels * levels.swapaxes(1, 2))
        of_levels = np.einsum("kl,kst->kslt", np.eye(len(n)), within_look).reshape(2 * [n_levels])
        of_powers = np.block(
            [
                [of_noise + self._noise_precision, both.T],
                [both, of_levels + self._level_precision * np.eye(n_levels)],
            ]
        )
        information = np.block(
            [
                [plus.real, -minus.imag, mixed.real.T],
                [plus.imag, minus.real, mixed.imag.T],
                [mixed.real, mixed.imag, of_powers],
            ]
        )
        slopes = (
            2 * slope.real,
            2 * slope.imag,
            noise * excess.sum(axis=0).diagonal().real
            - self._noise_precision @ (fit.log_noise - self._log_noise_guess),
            (fit.factors.conj() * pushed).real.sum(axis=1) - self._level_precision * fit.log_levels,
        )
        return np.concatenate(slopes, axis=None), information
