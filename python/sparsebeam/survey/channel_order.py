"""Whether the cables are in another order than the antennas."""

from collections.abc import Sequence
from itertools import combinations, permutations

import numpy as np

from ..maths.geometry import Array
from ..maths.types import ComplexArray, FloatArray, IndexArray
from ..steering.finding.manifold import manifold_of

_MOST_PERMUTED = 7  # channels. With more, only each swap of two is tried
_MOST_SIGNALS = 8
_POOR, _BETTER = 0.08, 4.0  # the misfit as wired, and how many times smaller another's must be
_FALSE_ALARM = 0.02  # that channels with unknown phases fit some order as well


def better_order(phases: Sequence[ComplexArray], array: Array) -> list[int] | None:
    """The channel that each antenna seems to be on, if that fits much better than as given.

    phases holds each signal's (M,) unit phasors. A line fits as well reversed, and a circle turned:
    of such orders, this is the one that moves the fewest cables.
    """
    size = len(array)
    signals: list[ComplexArray] = []
    for signal in phases:  # those from one place are one piece of evidence
        if all(abs(np.vdot(signal, other)) < 0.95 * size for other in signals):
            signals.append(signal)
    if size < 3 or not (signals := signals[:_MOST_SIGNALS]):
        return None
    waves = array.steering(np.arange(0, 360, 0.5)).conj().T.astype(np.complex64)

    def misfits(orders: IndexArray) -> FloatArray:
        fits = [abs(signal.astype(np.complex64)[orders] @ waves).max(axis=1) for signal in signals]
        return np.maximum(1 - (np.array(fits) / size) ** 2, 1e-4)

    as_wired = misfits(np.arange(size)[None]).mean()
    if as_wired < _POOR:
        return None
    orders = _orders(size)
    each = misfits(orders)
    means = each.mean(axis=0)
    moved = (orders != np.arange(size)).sum(axis=1)
    best = np.where(means < 1.2 * means.min() + 1e-3, moved, size + 1).argmin()
    # M - 1 random phases fall within a ball of this misfit about as often as this.
    n_beams = manifold_of(array.positions_wavelengths[:, :2] @ np.eye(2, 3)).beamwidth ** -1 * 8
    chances = np.minimum(n_beams * (each[:, best] / 2) ** ((size - 1) / 2), 1)
    is_sure = _BETTER * means[best] < as_wired and len(orders) * chances.prod() < _FALSE_ALARM
    return orders[best].tolist() if is_sure else None


def _orders(size: int) -> IndexArray:
    if size <= _MOST_PERMUTED:
        return np.array(list(permutations(range(size))))
    pairs = np.array(list(combinations(range(size), 2)))
    orders = np.tile(np.arange(size), (len(pairs), 1))
    np.put_along_axis(orders, pairs, pairs[:, ::-1], axis=1)
    return orders
