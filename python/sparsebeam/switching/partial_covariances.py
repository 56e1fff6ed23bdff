"""The maximum-likelihood covariance of M antennas that were heard only L at a time.

Each dwell catches a slightly different interferer power, and at 40 dB that difference is hundreds
of times the noise. So averaged dwells are indefinite, and even the likelihood leaves most of a free
M × M matrix undetermined at the level of the noise. The model here is R = FFᴴ + diag(noise), with
as few columns in F as the dwells demand. It is positive definite and fills in pairs never seen.
"""

from collections.abc import Sequence

import numpy as np

from ..maths.mvdr import inner
from ..maths.types import ComplexArray, FloatArray
from .factor_fit import Dwell, FactorFit, Likelihood

_FLOOR = 1e-7  # of the mean power: below it, a dwell's eigenvalues are rounding error
_CLEAR = 3.0  # an eigenvalue of the averaged dwells, over their error, that must be a source
_WORTH_A_SOURCE = 2.0  # log-likelihood for each antenna; fitting noise gains about half of it
_WORTH_A_LEVEL = 1.0  # and for each source in each dwell, if their powers may vary
_WORTH_ECHOES = 1.5  # and for the freedom that echoes give each wanted source
_ECHOES = 0.2  # their power, over the direct path's
_STEADY, _FADING = 1e-3, 1.0


def covariance_from_dwells(
    dwells: Sequence[Dwell],
    n_antennas: int,
    expected: Sequence[ComplexArray] = (),
    echoes: bool = False,
) -> ComplexArray:
    """R, (M, M), with zeros for antennas that are in no dwell.

    Each of `expected` is the mean of aaᴴ over the steering vectors a that a wanted signal may have.
    L - 1 strong interferers leave each dwell one dimension in which to see it: too few to find its
    steering vector unaided. With echoes, it may also lie well away from those.
    """
    heard = np.unique(np.concatenate([dwell.antennas for dwell in dwells]))
    scale = np.mean([dwell.covariance.diagonal().real.mean() for dwell in dwells])
    dwells = [
        Dwell(
            np.searchsorted(heard, dwell.antennas),
            _floored(dwell.covariance / scale),
            dwell.snapshots,
        )
        for dwell in dwells
    ]
    spreads = [spread[np.ix_(heard, heard)] for spread in expected]
    fit, _ = (_fit_among_echoes if echoes and spreads else _best_fit)(dwells, len(heard), spreads)
    covariance = np.zeros((n_antennas, n_antennas), np.complex128)
    covariance[np.ix_(heard, heard)] = scale * fit.covariance
    return covariance


def _floored(covariance: ComplexArray) -> ComplexArray:
    powers, vectors = np.linalg.eigh(covariance)
    return (vectors * np.maximum(powers, _FLOOR)) @ vectors.conj().T


def _fit_among_echoes(
    dwells: list[Dwell], n_antennas: int, expected: list[ComplexArray]
) -> tuple[FactorFit, float]:
    """A prior too narrow for the room splits the wanted source in two. But where no dimension is
    spare, a wide one lets it drift. Then the wide one has to earn its place."""
    widened = [spread + _ECHOES * np.diag(spread.diagonal()) for spread in expected]
    in_a_room, cost = _best_fit(dwells, n_antennas, widened)
    if in_a_room.factors.shape[1] < max(len(dwell.antennas) for dwell in dwells):
        return in_a_room, cost
    free, free_cost = _best_fit(dwells, n_antennas, expected)
    is_split = free.factors.shape[1] > in_a_room.factors.shape[1]
    cost += _WORTH_ECHOES * n_antennas * len(expected)
    return (in_a_room, cost) if is_split or cost < free_cost else (free, free_cost)


def _best_fit(
    dwells: list[Dwell], n_antennas: int, expected: list[ComplexArray]
) -> tuple[FactorFit, float]:
    """Steady sources if a few explain the dwells, or else perhaps ones that fade or pulse.

    Also returns the cost, with the price of the sources.
    """
    spreads = [_at_received_power(spread, dwells) for spread in expected]
    quietest = float(
        np.quantile([np.linalg.eigvalsh(dwell.covariance)[0] for dwell in dwells], 0.25)
    )
    width = max(len(dwell.antennas) for dwell in dwells)
    most = min(n_antennas - 1, 2 * width)
    others, error = _clear_sources(_averaged(dwells, n_antennas) - sum(spreads), quietest, most)
    start = np.hstack([*(_strongest(spread, 1)[0] for spread in spreads), others])

    def grown(fading: float, price: float) -> tuple[FactorFit, float]:
        """From the sources that stand out, one more at a time while each earns its price."""
        likelihood = Likelihood(dwells, spreads, quietest, fading)
        fit = likelihood.started_from(start, error)
        while fit.cost > price and fit.factors.shape[1] - len(spreads) < most:
            richer = likelihood.with_another_source(fit)
            if fit.cost - richer.cost < price:
                break
            fit = richer
        return fit, fit.cost + price * fit.factors.shape[1]

    steady, steady_cost = grown(_STEADY, _WORTH_A_SOURCE * n_antennas)
    # Chance alone costs a half for each real number in the dwells that the fit cannot match.
    if steady.factors.shape[1] <= width and steady.cost < len(dwells) * width**2 / 2:
        return steady, steady_cost
    fading, fading_cost = grown(
        _FADING, _WORTH_A_SOURCE * n_antennas + _WORTH_A_LEVEL * len(dwells)
    )
    return (fading, fading_cost) if fading_cost < steady_cost else (steady, steady_cost)


def _at_received_power(spread: ComplexArray, dwells: list[Dwell]) -> ComplexArray:
    """Scaled to the power that the less disturbed dwells hear from there."""
    steering = _strongest(spread, 1)[0][:, 0]
    forms = [
        inner(steering[dwell.antennas], np.linalg.solve(dwell.covariance, steering[dwell.antennas]))
        for dwell in dwells
    ]
    return spread / np.quantile(np.real(forms), 0.75)


def _averaged(dwells: list[Dwell], n_antennas: int) -> ComplexArray:
    total = np.zeros((n_antennas, n_antennas), np.complex128)
    count = np.zeros(total.shape)
    for dwell in dwells:
        block = np.ix_(dwell.antennas, dwell.antennas)
        total[block] += dwell.snapshots * dwell.covariance
        count[block] += dwell.snapshots
    return total / np.maximum(count, 1)


def _clear_sources(averaged: ComplexArray, noise: float, most: int) -> tuple[ComplexArray, float]:
    """Columns for the eigenvalues well above the error, which the negative ones reveal."""
    error = max(noise, -np.linalg.eigvalsh(averaged)[0])
    columns, powers = _strongest(averaged, most)
    return columns[:, powers > _CLEAR * error], error


def _strongest(matrix: ComplexArray, count: int) -> tuple[ComplexArray, FloatArray]:
    powers, vectors = np.linalg.eigh(matrix)
    powers, vectors = powers[::-1][:count], vectors[:, ::-1][:, :count]
    return vectors * np.sqrt(np.maximum(powers, 0)), powers
