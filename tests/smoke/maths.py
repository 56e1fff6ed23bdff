"""Select antennas without GNU Radio. ctest and scripts/check-install run this."""

import itertools

import numpy as np
from gnuradio import sparsebeam as sb

array = sb.ula(8)
a, jammer = array.steering(0.0), array.steering(20.0)
R = np.eye(8) + 100 * np.outer(jammer, jammer.conj())

w = sb.select(R, a, 3).weights
sinr = abs(np.vdot(w, a)) ** 2 / np.vdot(w, R @ w).real
best_sinr = max(
    np.vdot(a[subset], np.linalg.solve(R[np.ix_(subset, subset)], a[subset])).real
    for subset in map(list, itertools.combinations(range(8), 3))
)
loss_db = 10 * np.log10(best_sinr / sinr)

print(f"NumPy {np.__version__}: {loss_db:.3f} dB from the best 3 of 8 antennas")
assert np.count_nonzero(w) == 3
assert loss_db < 0.5
