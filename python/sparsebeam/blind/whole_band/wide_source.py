"""A source that fills the band, measured both ways: as noise, and as a signal over other noise."""

import numpy as np
from scipy import ndimage

from ...maths.stft import cross_spectra, inner_bands
from ...maths.types import BoolArray, ComplexArray, FloatArray, Samples
from ...subspace.count import split
from ...subspace.whitening import ROUNDING, Whitening, ratios_by_chance
from .batches import eigh
from .noise import Noise, fit_noise
from .occupancy import coherence_of, occupied_bins, quiet_bins

FEWEST_QUIET = 1 / 32  # of the bins, to fit the noise to

_LONGEST_KEPT = 16  # stretches between fits. After a change they come at 1, 2, 4 and 8
_MOST_NEW = 0.02  # of the bins, that signals may take before the fit is in doubt
_FEWEST_BESIDE = 4  # bins beside a wide signal, to measure the noise in
_LIKELY_GAIN = 2.0  # of one receiver over another, in power
_CLEAR_RISE = 0.3  # the logarithm of a bin's determinant, over the noise's


class WideSource:
    def __init__(self) -> None:
        self._noise: Noise | None = None
        self._occupied = np.zeros(0, bool)  # when that was fitted
        self._age = 0  # stretches since the source changed
        self.are_gains_guessed = False  # in the last `receiver_noise`, and by enough to matter
        self._receivers: FloatArray | None = None
        self._when_quiet: ComplexArray | None = None  # each bin's covariance when it last was

    def forget_fit(self) -> None:
        self._noise, self._age = None, 0

    def forget_bins(self, bins: BoolArray) -> None:
        """They passed for quiet in the last fit, but hold a signal."""
        assert self._when_quiet is not None
        self._when_quiet[bins] = 0
        self.forget_fit()

    def as_noise(
        self, matrices: ComplexArray, n_frames: float, wanted: BoolArray, widest: float
    ) -> tuple[Noise | None, BoolArray]:
        """The noise, wide sources included, and the bins that hold signals.

        None if too few bins are quiet.
        """
        self._age += 1
        if self._noise and self._age.bit_count() > 1 and self._age % _LONGEST_KEPT:
            # A fit is slow, and a null that has begun to leak shows as many new signals.
            occupied = occupied_bins(matrices, self._noise, n_frames) | wanted
            if (occupied & ~self._occupied).mean() < _MOST_NEW:
                return self._noise, occupied
            self._age = 1
        self._noise = None
        levels = np.log(eigh(matrices)[0].clip(np.finfo(float).tiny))
        taken = ~quiet_bins(levels, n_frames, widest)
        for _ in range(2):
            quiet = ~(ndimage.binary_dilation(taken) | wanted)
            if quiet.mean() < FEWEST_QUIET and (quiet := ~(taken | wanted)).mean() < FEWEST_QUIET:
                return None, taken
            known, recalled = self._with_pauses(matrices, quiet, n_frames)
            noise = fit_noise(known, quiet | recalled, n_frames)
            occupied = occupied_bins(matrices, noise, n_frames) | wanted
            # A poor null looks like a signal too, but leaves the noise's eigenvalues as they were.
            rises = levels - np.log(np.sort(noise.powers))
            rise = np.where(np.sort(noise.is_strong), (rises - _CLEAR_RISE).clip(0), rises).sum(
                axis=1
            )
            was_taken, taken = taken, occupied & (rise > np.where(taken, 0, _CLEAR_RISE))
            if not (taken & quiet).any() and taken.sum() > 0.9 * was_taken.sum():
                break
        self._when_quiet = known * ((quiet & ~occupied) | recalled)[:, None, None]
        self._noise, self._occupied = noise, ndimage.binary_dilation(occupied, iterations=2)
        return noise, occupied

    def _with_pauses(
        self, matrices: ComplexArray, quiet: BoolArray, n_frames: float
    ) -> tuple[ComplexArray, BoolArray]:
        """The matrices with the noise that was heard before each signal began, and those bins.

        It still holds if the signal has only added to it, in one direction.
        """
        recalled, old = np.zeros(len(quiet), bool), self._when_quiet
        if old is None:
            return matrices, recalled
        bins = np.flatnonzero(~quiet & (old[:, 0, 0] != 0))
        ratios = Whitening(old[bins], floor=0).compare(matrices[bins])[0]
        least, most = ratios_by_chance(matrices.shape[1], n_frames / 4, n_frames / 4)
        recalled[bins] = (ratios[:, 0] > least) & (ratios[:, -2] < most)
        return np.where(recalled[:, None, None], old, matrices), recalled

    def receiver_noise(
        self, matrices: ComplexArray, shared: BoolArray, samples: Samples
    ) -> FloatArray:
        """Each channel's own, beneath a source: beside it if there is room, or else by factors."""
        power = np.einsum("fmm->fm", matrices).real
        # Few enough samples that fading does not look like a second source, nor delays in a band.
        piece = samples[:, : max(samples.shape[1] // 16, 512)]
        bands = cross_spectra(piece, 16)[inner_bands(16)]
        loudest = bands[np.einsum("fmm->f", bands).real.argmax()]
        loudest += (ROUNDING * loudest.trace() + 1e-9 * power.max()) * np.eye(len(loudest))
        beside = ~shared & (power.sum(axis=1) < np.median(power.sum(axis=1)))
        self.are_gains_guessed = False
        if beside.sum() >= _FEWEST_BESIDE:
            shape = np.exp(np.log(power[beside]).mean(axis=0))
        elif len(loudest) == 2:
            # Two channels cannot tell more signal from more gain. The less that they share, the
            # likelier it is gain.
            levels = power.mean(axis=0) / power.mean(axis=0).min()
            shape = np.minimum(levels, _LIKELY_GAIN) ** (1 - np.median(coherence_of(matrices)))
            self.are_gains_guessed = levels.max() > _LIKELY_GAIN
        else:
            shape = split(loudest, piece.shape[1] // 16, np.ones(len(loudest))).noise
        levels = np.linalg.eigvalsh(loudest / np.sqrt(np.outer(shape, shape)))
        found = shape * np.median(levels[:-1])
        old = self._receivers
        self._receivers = found if old is None else old * (found / old) ** 0.1
        return self._receivers
