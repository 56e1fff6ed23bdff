"""Whitening in space and time, by predicting each channel from the past of all of them.

The prediction error e[n] = Σ A[l]·x[n - l] is white, so the covariance at frequency f is the
inverse of Aᴴ(f)·A(f). A transform would smear an echoing interferer over its frame, and limit the
null on it to 20 or 30 dB. This does not, and it needs far fewer samples. See Roman et al.,
"Parametric Adaptive Matched Filter for Airborne Radar Applications".
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.linalg import cholesky, solve_triangular

from .. import _native
from ..maths.fir import Signal, response
from ..maths.types import ComplexArray, IndexArray
from .whitening import hermitian

MOST_UNKNOWNS = 512  # channels × lags in one solve, whose cost grows as the cube

_FLOOR = 1e-9  # of each channel's power, for scenes that have no noise
_ROWS_AN_UNKNOWN = 2


def lagged_products(runs: Sequence[Signal], reach: int) -> ComplexArray:
    """(lags, M, lags, M): Σ x[n - i]·x[n - j]ᴴ for i and j up to reach, over runs (M, n).

    Only the first row of blocks needs the samples. Each later one differs from the one before by
    what enters and leaves at the ends of the runs.
    """
    runs = [run for run in runs if run.shape[1] > reach]
    size, x = len(runs[0]), np.hstack(runs).astype(complex, copy=False)
    ends = np.cumsum([run.shape[1] for run in runs])
    starts = np.append(0, ends[:-1])
    newest = x.copy()
    newest[:, starts[:, None] + np.arange(reach)] = 0
    products = np.empty((reach + 1, size, reach + 1, size), complex)
    products[0] = _native.lag_products(newest[:, reach:], x)[:, ::-1]
    products[:, :, 0] = products[0].conj().transpose(1, 2, 0)
    entering, leaving = (
        x[:, last - np.arange(reach)[:, None]].swapaxes(0, 1).reshape(reach * size, len(runs))
        for last in (starts + reach - 1, ends - 1)
    )
    steps = np.hstack([entering, leaving]) @ hermitian(np.hstack([entering, -leaving]))
    for lag, step in enumerate(steps.reshape(reach, size, reach, size)):
        products[lag + 1, :, 1:] = products[lag, :, :-1] + step
    return products


def bearable_reach(reach: int, size: int, lengths: Sequence[int], cost: int = 1) -> int:
    """The most lags, up to reach, that runs of these lengths and MOST_UNKNOWNS allow.

    Each lag takes `cost` samples from each run.
    """
    lags = np.arange(min(reach, max(MOST_UNKNOWNS // size, 2)) + 1)
    rows = np.maximum(np.array(lengths) - cost * lags[:, None], 0).sum(axis=1)
    return int(lags[rows >= _ROWS_AN_UNKNOWN * size * (lags + 1)].max(initial=0))


@dataclass(eq=False)
class SpaceTime:
    """The covariance of M channels at several lags."""

    products: ComplexArray  # (lags, M, lags, M)
    count: float  # how many samples it averages

    @classmethod
    def of(cls, runs: Sequence[Signal], reach: int) -> "SpaceTime":
        """From runs of samples (M, n), with fewer lags than reach if they cannot bear so many."""
        lengths = [run.shape[1] for run in runs]
        reach = bearable_reach(reach, len(runs[0]), lengths)
        count = sum(max(length - reach, 0) for length in lengths)
        return cls(lagged_products(runs, reach) / count, count)

    @property
    def reach(self) -> int:
        return len(self.products) - 1

    def blend(self, past: "SpaceTime", weight: float) -> None:
        """Average in a past that counts this many times as much."""
        if weight > 0 and past.products.shape == self.products.shape:
            self.products += (past.products - self.products) * (weight / (1 + weight))
            self.count += min(weight * self.count, past.count)

    def on(self, antennas: IndexArray, loading: float = 0.0) -> ComplexArray:
        """A copy of the products of these antennas, with a loaded diagonal."""
        products = np.ascontiguousarray(self.products[:, antennas][..., antennas])
        diagonal = np.einsum("imim->im", products)
        power = diagonal.real.mean(axis=0)
        diagonal += _FLOOR * np.where(power > 0, power, power.max() or 1) + loading * power.mean()
        return products

    def whitener(
        self, antennas: IndexArray | None = None, loading: float = 0.0, reach: int | None = None
    ) -> "Whitener":
        antennas = np.arange(self.products.shape[1]) if antennas is None else antennas
        size, n_lags = len(antennas), 1 + (self.reach if reach is None else reach)
        matrix = self.on(antennas, loading)[:n_lags, :, :n_lags].reshape(n_lags * size, -1)
        matrix = np.roll(matrix, -size, axis=(0, 1))
        coefficients, error = predict_last(matrix, size, size, self.count)
        past = coefficients.reshape(size, -1, size).swapaxes(0, 1)
        taps = np.concatenate([np.eye(size)[None], -past])
        return Whitener(np.linalg.inv(np.linalg.cholesky(error)) @ taps)


def predict_last(
    matrix: ComplexArray, size: int, step: int, count: float
) -> tuple[ComplexArray, ComplexArray]:
    """Predict the last `size` variables of a covariance from the first few steps of the others.

    It takes as many steps as give the least error on new samples, by Akaike's final prediction
    error. Returns the coefficients (size, used) and the covariance of that error.
    """
    root = cholesky(matrix, lower=True, check_finite=False)
    parts, own = root[-size:, :-size], root[-size:, -size:]
    steps = parts.reshape(size, parts.shape[1] // step, step).swapaxes(0, 1)
    unexplained = np.concatenate([steps @ hermitian(steps), (own @ hermitian(own))[None]])
    errors = np.cumsum(unexplained[::-1], axis=0)[::-1]
    spare = np.maximum(1 - step * np.arange(len(errors)) / count, 1e-3)
    errors /= spare[:, None, None] ** 2
    order = int(np.linalg.slogdet(errors)[1].argmin())
    if not (used := order * step):
        return parts[:, :0], errors[0]
    solved = solve_triangular(root[:used, :used], parts[:, :used].T, "T", lower=True)
    return solved.T, errors[order]


class Whitener:
    """The prediction-error filter, whose output has the covariance I."""

    def __init__(self, taps: ComplexArray) -> None:
        self.taps = taps  # (lags, M, M)
        self.order = len(taps) - 1

    @property
    def depth(self) -> float:
        """Minus half the log of the error's determinant. Fewer sources make it greater."""
        return float(np.linalg.slogdet(self.taps[0])[1])

    def __call__(self, samples: Signal) -> ComplexArray:
        """(M, n). The first `order` are not white, since they have no past."""
        count = samples.shape[1]
        size = fft.next_fast_len(count + self.order)
        taps = fft.fft(self.taps.transpose(1, 2, 0), size)
        return fft.ifft(np.einsum("ijf,jf->if", taps, fft.fft(samples, size)))[:, :count]

    def inverses(self, n_bands: int) -> ComplexArray:
        """(bands, M, M): the inverse of the covariance at each frequency."""
        values = response(self.taps, n_bands)
        return hermitian(values) @ values

    def covariances(self, n_bands: int) -> ComplexArray:
        """(bands, M, M). A tone that lies between two bands shows only by its skirts."""
        colour = np.linalg.inv(response(self.taps, n_bands))
        return colour @ hermitian(colour)
