"""Fits plane waves to the signal subspace.

The first guesses are those of Mäkelä and others, "Truncated RAP-MUSIC". The fit is that of Viberg
and Ottersten, "Sensor Array Processing Based on Subspace Fitting", but with each eigenvector
weighted by its own misfit. Otherwise a jammer's channel errors would outweigh a weak source.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.special import betainc, betaincinv, fdtri

from ...maths.types import ComplexArray, FloatArray
from ...subspace.count import Subspace
from .manifold import Manifold

_MOST_TRIED = 4  # sources, for which each choice among look-alike bearings is tried
_MOST_STEPS = 20
_MOST_ECHOES = 4
_DISTINCT, _DISTINCT_ECHO = 1e-3, 0.02
_CHANNEL_ERRORS = 0.03  # the misfit that a fair calibration leaves
_FALSE_ECHO = 1e-3
_FALSE_ELEVATION = 0.003


@dataclass(frozen=True, eq=False)
class Paths:
    """Some directions, and how well waves from them explain the subspace."""

    subspace: Subspace
    gain: FloatArray  # (M,): each channel's, over its rms noise
    manifold: Manifold
    directions: FloatArray  # (n, 3)

    @cached_property
    def waves(self) -> ComplexArray:
        return self.gain[:, None] * self.manifold.waves(self.directions)

    @cached_property
    def separator(self) -> ComplexArray:
        """(n, M): takes a vector to the amplitude of each wave in it."""
        gram = self.waves.conj().T @ self.waves
        ridge = 1e-12 * (self.gain @ self.gain) * np.eye(len(gram))
        return np.linalg.solve(gram + ridge, self.waves.conj().T)

    @cached_property
    def residual(self) -> ComplexArray:
        return self.outside(self.subspace.signal)

    @cached_property
    def misfits(self) -> FloatArray:
        """The share of each eigenvector that is left unexplained."""
        return (abs(self.residual) ** 2).sum(axis=0)

    @property
    def weights(self) -> FloatArray:
        return 1 / np.maximum(self.misfits, self.subspace.sampling_errors.clip(1e-14, 1))

    @property
    def distinctness(self) -> float:
        """The least share of any wave that the other waves cannot mimic."""
        return float(1 / (abs(self.separator) ** 2).sum(axis=1).max() / (self.gain @ self.gain))

    @property
    def fit_by_chance(self) -> bool:
        """Whether channels with random phases would often fit as well."""
        is_sure = self.subspace.sampling_errors < 0.1
        size, count = len(self.gain), self.subspace.count
        by_chance = betaincinv(size - count, count, 0.3 / self.manifold.n_beams)
        return bool(is_sure.any() and self.misfits[is_sure].mean() > np.clip(by_chance, 0.1, 0.4))

    def outside(self, vectors: ComplexArray) -> ComplexArray:
        return vectors - self.waves @ (self.separator @ vectors)

    def with_best_for(self, target: ComplexArray) -> "Paths":
        """One more: the wave whose new part lies most within the columns of target."""
        known = np.linalg.qr(self.waves)[0]
        probes = (np.hstack([target, known]) * self.gain[:, None]).conj().T
        whole, width = self.gain @ self.gain, target.shape[1]

        def scores(waves: ComplexArray) -> FloatArray:
            shares = abs(probes @ waves) ** 2 / whole
            new = 1 - shares[width:].sum(axis=0)
            return shares[:width].sum(axis=0) / np.maximum(new, 1e-9) * (new > 4 * _DISTINCT)

        near = self.manifold.around(
            self.manifold.grid[np.argsort(scores(self.manifold.grid_waves))[-16:]], 3
        )
        best = near[scores(self.manifold.waves(near)).argmax()]
        return replace(self, directions=np.vstack([self.directions, best]))

    def refined(self, weights: FloatArray) -> "Paths":
        """The nearest least weighted misfit, by damped Gauss-Newton steps."""
        paths, damping = self, 1e-4
        for _ in range(_MOST_STEPS):
            moved = paths._stepped(weights, damping)
            before, after = paths.misfits @ weights, moved.misfits @ weights
            if after < before and moved.distinctness > _DISTINCT:
                paths, damping = moved, damping / 10
            else:
                damping = max(10 * damping, 0.1)
            if abs(before - after) < 1e-4 * before or damping > 100:
                break
        return paths

    def _stepped(self, weights: FloatArray, damping: float) -> "Paths":
        tangents = self.manifold.tangents(self.directions)
        owner = np.repeat(range(len(tangents)), tangents.shape[1])
        phase_rates = 2 * np.pi * self.manifold.positions @ tangents.reshape(-1, 3).T
        slopes = self.outside(1j * phase_rates * self.waves[:, owner])
        amplitudes = (self.separator @ self.subspace.signal)[owner]
        weighted = amplitudes.conj() * weights
        curvature = ((slopes.conj().T @ slopes) * (weighted @ amplitudes.T)).real
        gradient = ((slopes.conj().T @ self.residual) * weighted).real.sum(axis=1)
        scale = curvature.diagonal().reshape(len(tangents), -1).mean(axis=1)[owner]
        step = np.linalg.solve(curvature + np.diag((damping + 1e-9) * scale + 1e-30), gradient)
        moves = (step.reshape(len(tangents), -1, 1) * tangents).sum(axis=1)
        return replace(self, directions=self.manifold.nearest(self.directions + moves))


def fit_paths(subspace: Subspace, gain: FloatArray, manifold: Manifold) -> Paths:
    """One path for each source, and one for each coherent echo that stands out."""
    paths = _one_each(subspace, gain, manifold)
    if manifold.horizon:
        level = _one_each(subspace, gain, manifold.horizon)
        paths = paths if _is_elevated(paths, level) else level
    return _with_echoes(paths)


def _one_each(subspace: Subspace, gain: FloatArray, manifold: Manifold) -> Paths:
    paths = Paths(subspace, gain, manifold, np.empty((0, 3)))
    for left in range(subspace.count, 0, -1):
        paths = paths.with_best_for(np.linalg.svd(paths.residual, full_matrices=False)[0][:, :left])
    if (
        manifold.front is None
        and manifold.n_angles == 1
        and 1 < subspace.count == len(gain) - 1 <= _MOST_TRIED
    ):
        return min([_settled(paths), *_rivals(paths)], key=_unlikelihood)
    return _settled(paths)


def _rivals(paths: Paths) -> list[Paths]:
    """With one channel to spare, more bearings around a circle can fit than there are sources."""
    grid, spare = paths.manifold.grid, paths.subspace.vectors[:, -1].conj() * paths.gain
    depth = abs(spare @ paths.manifold.grid_waves)
    dips = np.flatnonzero((depth < np.roll(depth, 1)) & (depth <= np.roll(depth, -1)))
    choices = combinations(dips[np.argsort(depth[dips])][: _MOST_TRIED + 2], paths.subspace.count)
    return [_settled(replace(paths, directions=grid[list(choice)])) for choice in choices]


def _unlikelihood(paths: Paths) -> float:
    """Of the covariance, were the paths independent sources."""
    subspace = paths.subspace
    powers = abs(paths.separator @ subspace.signal) ** 2 @ subspace.strengths
    model = (paths.waves * powers) @ paths.waves.conj().T + np.eye(len(paths.gain))
    heard = (subspace.vectors * subspace.values) @ subspace.vectors.conj().T
    return float(np.linalg.slogdet(model)[1] + np.linalg.solve(model, heard).trace().real)


def _settled(paths: Paths) -> Paths:
    paths = paths.refined(1 / (0.05 + paths.subspace.sampling_errors))
    return paths.refined(paths.weights)


def _is_elevated(free: Paths, level: Paths) -> bool:
    """A level array barely senses low elevations, so they count only if they fit clearly better."""
    size, count = free.waves.shape
    spare = count * (size - count - 1)  # half the freedom, since most errors are of phase alone
    if spare <= 0:
        return False
    left, weights = free.misfits @ free.weights, free.weights
    gained = level.misfits @ weights - left
    return bool(gained / count > fdtri(count, spare, 1 - _FALSE_ELEVATION) * left / spare)


def _with_echoes(paths: Paths) -> Paths:
    """Each further path must shrink the residual more than it would shrink channel errors."""
    size, count = paths.waves.shape
    floor = np.diag(paths.subspace.sampling_errors + 1e-12)
    best, chance, least_chance = paths, 1.0, _FALSE_ECHO
    errors = paths.residual.conj().T @ paths.residual + floor
    for spare in range(size - 2 * count, 1, -1)[:_MOST_ECHOES]:
        # Each path takes an amplitude from every eigenvector, and its angles from them all.
        freedom = spare - (len(paths.directions) + 1) * paths.manifold.n_angles / (2 * count)
        if freedom < 1.5 or (paths.misfits < 3 * floor.diagonal()).all():
            break
        whitener = np.linalg.inv(np.linalg.cholesky(errors)).conj().T
        misfits, paths = paths.misfits, paths.with_best_for(paths.residual @ whitener)
        paths = _settled(paths)
        before, errors = errors, paths.residual.conj().T @ paths.residual + floor
        shrinkage = np.linalg.det(np.linalg.solve(before, errors)).real  # Wilks' lambda
        # A small gain may be of phase errors, which are real and so have half the freedom.
        is_small = (misfits - paths.misfits).max() < _CHANNEL_ERRORS
        freedom /= 2 if is_small else 1
        chance *= paths.manifold.n_beams * betainc(freedom, count, min(shrinkage, 1))
        if chance < least_chance and paths.distinctness > _DISTINCT_ECHO:
            best, least_chance = paths, chance
        elif is_small:
            break
    return best
