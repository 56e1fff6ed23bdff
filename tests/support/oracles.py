"""Answers worked out the slow, obvious way, sharing no code with the solver."""

import itertools

import numpy as np


def subset_power(R, a, subset):
    """The MVDR output power, summed over the rows of a."""
    vectors, rows = np.atleast_2d(a), list(subset)
    matrices = np.broadcast_to(R, (len(vectors), *np.shape(R)[-2:]))
    return sum(
        1 / (v[rows].conj() @ np.linalg.inv(m[np.ix_(rows, rows)]) @ v[rows]).real
        for m, v in zip(matrices, vectors, strict=True)
    )


def best_subset(R, a, size, allowed=lambda subset: True):
    subsets = filter(allowed, itertools.combinations(range(np.shape(a)[-1]), size))
    return list(min(subsets, key=lambda subset: subset_power(R, a, subset)))


def ideal_sinr_db(scene, size, allowed=lambda subset: True):
    """The best subset's SINR with the true statistics."""
    best = best_subset(scene.disturbance, scene.wanted, size, allowed)
    return 10 * np.log10(scene.powers[0] / subset_power(scene.disturbance, scene.wanted, best))


def random_problems(rng, count, n_antennas):
    """Covariances (K, M, M) and steering vectors (K, M) with no structure and so no ties."""
    x = rng.standard_normal((count, n_antennas, 2 * n_antennas + 3, 2)) @ [1, 1j]
    return x[..., 1:] @ x[..., 1:].conj().swapaxes(1, 2) / (4 * n_antennas), x[..., 0].copy()
