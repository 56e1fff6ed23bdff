"""When a source is on the air."""

import numpy as np

from ...maths.types import FloatArray, IndexArray
from .pieces import Pieces

_LEAK = 0.1  # of a source's power: what is fainter than this is taken for another's leak


def extents(
    pieces: Pieces, rows: IndexArray, powers: FloatArray, sinr: FloatArray
) -> tuple[IndexArray, IndexArray]:
    """The likeliest start and stop of each beam's signal, from its power (rows, n) at each sample.

    That is the run with the greatest sum of log-likelihood ratios, as in Page's CUSUM test.
    """
    size, each = powers.shape[1], np.arange(len(rows))
    counts = pieces.n_distinct[rows]
    sums = np.zeros((len(rows), size + 1), np.float32)
    np.cumsum(powers, axis=1, out=sums[:, 1:])
    steps = np.arange(size + 1, dtype=np.float32)
    noise, snr = sums[:, -1] / size / (1 + sinr), sinr
    for _ in range(2):  # the first pass measures the power while it is on
        level = noise * np.maximum((1 + 1 / snr) * np.log1p(snr), _LEAK * snr)
        evidence = sums - level.astype(np.float32)[:, None] * steps
        rise = evidence - np.minimum.accumulate(evidence, axis=1)
        last = np.maximum((rise * (steps <= counts[:, None])).argmax(axis=1), 1)
        first = np.where(steps < last[:, None], evidence, np.inf).argmin(axis=1)
        on_air = (sums[each, last] - sums[each, first]) / (last - first)
        snr = np.maximum(on_air / noise - 1, sinr)
    return pieces.positions[rows, first], pieces.positions[rows, last - 1] + 1
