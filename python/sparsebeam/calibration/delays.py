"""Whole-sample delays between channels that hear one reference."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..maths.types import BoolArray, ComplexArray, FloatArray, IndexArray

# A lag is ruled out when it fits this many standard errors worse than the best one.
_STANDARD_ERRORS = 10.0
_ROUNDING = 1e-6  # of a channel's power: below this, differences mean nothing
_ENOUGH_SAMPLES = 16384


@dataclass(frozen=True, eq=False)
class Delays:
    lags: IndexArray  # samples by which each channel trails the earliest
    measured: bool  # False if the reference leaves a choice, as a tone does
    unclear: BoolArray  # channels that are not where expected, by an amount that is not certain


def find_delays(streams: ComplexArray, max_delay: int, expected: IndexArray) -> Delays:
    """A channel keeps its expected lag unless the samples rule that out.

    A tone or a narrow band fits many lags about as well, and the best of them is mere chance.
    """
    reach = min(max_delay, streams.shape[1] // 4)
    streams = streams[:, : max(_ENOUGH_SAMPLES, 4 * reach)]
    # A faulty channel may be the strongest, the weakest or neither, but one of these will be sound.
    by_power = np.argsort(np.linalg.norm(streams, axis=1))
    candidates = {int(by_power[rank]) for rank in (0, len(streams) // 2, -1)}
    fits = {m: _unexplained(streams, m, reach) for m in sorted(candidates)}
    found = {m: _against(m, streams, fits[m], expected) for m in fits}
    # If the anchor itself is the channel out of step, every other one looks unclear.
    anchor = min(fits, key=lambda m: fits[m].min(axis=1).sum() + found[m].unclear.mean() / 2)
    return found[anchor]


def aligned(streams: ComplexArray, lags: Sequence[int] | IndexArray) -> ComplexArray:
    """The stretch that all channels share. No lag may be negative."""
    length = streams.shape[1] - max(lags)
    return np.array([row[lag : lag + length] for row, lag in zip(streams, lags, strict=True)])


def describe_delays(lags: Sequence[int]) -> str:
    """Names the channels that are out of step with most others. Empty if there are none."""
    usual = max(lags, key=list(lags).count, default=0)
    return ", ".join(
        f"channel {m} {'lags' if lag > usual else 'leads'} by {abs(lag - usual)} "
        f"sample{'s' * (abs(lag - usual) > 1)}"
        for m, lag in enumerate(lags)
        if lag != usual
    )


def _against(
    anchor: int, streams: ComplexArray, misfits: FloatArray, expected: IndexArray
) -> Delays:
    reach, lags = misfits.shape[1] // 2, expected - expected[anchor]
    unclear, measured = np.zeros(len(streams), bool), reach > 0
    for m, misfit in enumerate(misfits):
        if m == anchor:
            continue
        best = int(misfit.argmin()) - reach
        margin = _STANDARD_ERRORS / np.sqrt(_independent_samples(streams[[anchor, m]], best))
        plausible = np.flatnonzero(misfit <= misfit.min() * (1 + margin) + _ROUNDING) - reach
        certain = bool(plausible[-1] - plausible[0] <= 1)  # half a sample ties two neighbours
        if lags[m] not in plausible:
            lags[m], unclear[m] = best, not certain
        measured &= certain and bool(lags[m] == best)
    return Delays(lags - lags.min(), measured, unclear)


def _unexplained(streams: ComplexArray, anchor: int, reach: int) -> FloatArray:
    """1 − |correlation|² with the anchor: a row a channel, over the lags −reach to reach.

    Every lag is judged on equally many samples, so none is favoured.
    """
    n_samples, n_lags = streams.shape[1], 2 * reach + 1
    middle = streams[anchor, reach : n_samples - reach]
    spectra = np.fft.fft(streams) * np.fft.fft(middle, n_samples).conj()
    products = np.fft.ifft(spectra)[:, :n_lags]
    running = np.pad(np.cumsum(abs(streams) ** 2, axis=1), ((0, 0), (1, 0)))
    energies = (running[:, -n_lags:] - running[:, :n_lags]) * np.vdot(middle, middle).real
    return np.maximum(1 - abs(products) ** 2 / np.where(energies > 0, energies, np.inf), 0)


def _independent_samples(pair: ComplexArray, lag: int) -> float:
    """In what two channels do not share. Filtered noise has fewer than it has samples."""
    first, second = aligned(pair, (max(-lag, 0), max(lag, 0)))
    copy = first * np.vdot(first, second) / (np.vdot(first, first) or 1)
    spectrum = abs(np.fft.fft(second - copy, pair.shape[1])) ** 2
    if not spectrum.any():
        return len(first)
    return float(2 / np.sum((spectrum / spectrum.sum()) ** 2))
