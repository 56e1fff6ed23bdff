"""Fits R = FFᴴ + diag(noise) to covariances of subsets, by Fisher scoring.

EM needs more steps the stronger the interference is. Scoring measures each step in the metric of
the likelihood itself, so it takes about as many at 60 dB as at 20 dB.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .types import ComplexArray, FloatArray, IndexArray

_NOISE_SPREAD = 0.2  # how far the log of one antenna's noise is expected to lie from the others'
_NOISE_DOUBT = 1.0  # and how far all of them from the caller's guess
_SETTLED = 0.5  # a gain in log-likelihood too small to tell from chance
_MOST_STEPS = 60
_LEAST_DAMPING, _MOST_DAMPING = 1e-12, 1e3


@dataclass(frozen=True, eq=False)
class Fit:
    factors: ComplexArray  # F, (M, sources)
    log_noise: FloatArray
    cost: float  # minus the log of likelihood times prior
    inverses: ComplexArray  # of each look's part of R, (looks, L, L)

    @property
    def covariance(self) -> ComplexArray:
        return self.factors @ self.factors.conj().T + np.diag(np.exp(self.log_noise))


class Likelihood:
    """Column n of F has the prior covariance priors[n], and the columns after those have none."""

    def __init__(
        self,
        antennas: Sequence[IndexArray],
        covariances: Sequence[ComplexArray],
        snapshots: Sequence[int],
        priors: Sequence[ComplexArray],
        noise_guess: float,
    ) -> None:
        n_antennas, width = max(map(max, antennas)) + 1, max(map(len, antennas))
        # A look with fewer antennas is padded with channels of unit noise that no source reaches.
        self._picks = np.zeros((len(antennas), width, n_antennas))
        self._measured = np.tile(np.eye(width, dtype=np.complex128), (len(antennas), 1, 1))
        for look, (own, covariance) in enumerate(zip(antennas, covariances, strict=True)):
            self._picks[look, np.arange(len(own)), own] = 1
            self._measured[look, : len(own), : len(own)] = covariance
        self._snapshots = np.array(snapshots, float)
        identity = np.eye(n_antennas)
        self._precisions = [np.linalg.inv(p + 1e-6 * abs(p).max() * identity) for p in priors]
        self._noise_precision = np.linalg.inv(_NOISE_SPREAD**2 * identity + _NOISE_DOUBT**2)
        self._log_noise_guess = np.log(noise_guess)

    def maximised(self, factors: ComplexArray, log_noise: FloatArray) -> Fit:
        """The nearest maximum. Steps are damped as in Levenberg and Marquardt's method."""
        fit, damping = self._fit(factors, log_noise), 1e-4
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

    def with_another_source(self, fit: Fit) -> ComplexArray:
        """F with one more column, where the looks hold the most that the fit does not explain."""
        weighted = self._snapshots[:, None, None] * self._widened(fit.inverses)
        whitener = np.linalg.inv(np.linalg.cholesky(weighted.sum(axis=0)))
        excess = self._excess(fit)
        direction = whitener.conj().T @ np.linalg.eigh(whitener @ excess @ whitener.conj().T)[1]
        column = direction[:, -1]
        forms = ((weighted @ column) @ column.conj()).real
        power = abs(column.conj() @ excess @ column) / (forms**2 / self._snapshots).sum()
        return np.column_stack([fit.factors, np.sqrt(power) * column])

    def _fit(self, factors: ComplexArray, log_noise: FloatArray) -> Fit:
        seen, noise = self._picks @ factors, np.exp(self._picks @ log_noise)
        models = seen @ seen.conj().swapaxes(1, 2) + noise[:, :, None] * np.eye(noise.shape[1])
        inverses = np.linalg.inv(models)
        misfit = np.linalg.slogdet(models)[1] + (inverses * self._measured.conj()).real.sum((1, 2))
        offset = log_noise - self._log_noise_guess
        cost = self._snapshots @ misfit + offset @ self._noise_precision @ offset / 2
        for column, precision in zip(factors.T, self._precisions, strict=False):
            cost += (column.conj() @ precision @ column).real
        return Fit(factors, log_noise, float(cost), inverses)

    def _moved(self, fit: Fit, step: FloatArray) -> Fit:
        size = fit.factors.size
        change = (step[:size] + 1j * step[size : 2 * size]).reshape(fit.factors.shape)
        # The step is right for the noise itself, which its logarithm follows only so far.
        return self._fit(
            fit.factors + change, fit.log_noise + np.log1p(step[2 * size :].clip(-0.9))
        )

    def _widened(self, blocks: ComplexArray) -> ComplexArray:
        """Each look's L × L block in its place among zeros, (looks, M, M)."""
        return self._picks.swapaxes(1, 2) @ blocks @ self._picks

    def _excess(self, fit: Fit) -> ComplexArray:
        """The slope of the log-likelihood in R: the sum of n·R⁻¹(S - R)R⁻¹ over the looks."""
        blocks = fit.inverses @ self._measured @ fit.inverses - fit.inverses
        return (self._snapshots[:, None, None] * self._widened(blocks)).sum(axis=0)

    def _score(self, fit: Fit) -> tuple[FloatArray, FloatArray]:
        """The slope and the Fisher information in (Re F, Im F, log noise), priors included."""
        factors, noise, n = fit.factors, np.exp(fit.log_noise), self._snapshots[:, None, None]
        inverses, excess = self._widened(fit.inverses), self._excess(fit)
        whitened = inverses @ factors
        # Axes are (antenna, source, antenna, source).
        direct = np.tensordot(n * inverses, factors.conj().T @ whitened, (0, 0))
        direct = direct.transpose(0, 3, 1, 2).copy()
        crossed = np.tensordot(n * whitened, whitened, (0, 0)).transpose(0, 3, 2, 1)
        slope = excess @ factors
        for source, precision in enumerate(self._precisions):
            direct[:, source, :, source] += precision
            slope[:, source] -= precision @ factors[:, source]

        size = factors.size
        plus, minus = (2 * (direct + sign * crossed).reshape(size, size) for sign in (1, -1))
        mixed = (n * inverses).transpose(2, 1, 0) @ whitened.swapaxes(0, 1)
        mixed = 2 * noise[:, None] * mixed.reshape(len(noise), size)
        of_noise = (n * abs(inverses) ** 2).sum(axis=0) * np.outer(noise, noise)
        information = np.block(
            [
                [plus.real, -minus.imag, mixed.real.T],
                [plus.imag, minus.real, mixed.imag.T],
                [mixed.real, mixed.imag, of_noise + self._noise_precision],
            ]
        )
        pull = self._noise_precision @ (fit.log_noise - self._log_noise_guess)
        slopes = (
            2 * slope.real.ravel(),
            2 * slope.imag.ravel(),
            noise * excess.diagonal().real - pull,
        )
        return np.concatenate(slopes), information
