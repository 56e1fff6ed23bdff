"""The quick search: how well some beam matches the pilot, at every sample.

With c the channels' correlations with the pilot and S their covariance around it, the best beam
matches by cᴴS⁻¹c. Whitening by S is what nulls the jammers. One S serves a hop of neighbouring
positions and covers all their spans, so a score never exceeds the exact one of `match`.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft
from scipy.linalg import blas, lapack

from ... import _native
from ...maths.types import ComplexArray, FloatArray, IndexArray, Samples

LOADING = 1e-10  # of each channel's power, for scenes that have no noise
LARGEST = 1e15  # a value above this would overflow when squared, and counts as NaN
_HOPS_A_PILOT = 4
_TRIAL_SPACING = 0.5  # turns over the pilot; halfway between two trials 0.9 dB is lost
# The least share of the exact score that is kept, after that loss and the wider S.
_KEPT = 0.6
_STRONG = 0.5
_MOST_A_HOP = 4
MOST_CHANNELS_FOR_KERNELS = 96  # on more, LAPACK is quicker
_MOST_FOR_KERNEL = 2**18  # samples a frame, over all channels: it holds up to 16 frames twice


def frame_size(length: int) -> int:
    """Of the transform, for a pilot of this length."""
    return max(512, 2 ** math.ceil(math.log2(3 * length)))


def least_score(quality: float, by_chance: float) -> float:
    """The score of a pilot whose exact quality is this, where noise has a quality of by_chance.

    On a large array that is most of the threshold, and the scan loses little of it.
    """
    noise = by_chance * _HOPS_A_PILOT / (_HOPS_A_PILOT + 1)
    return max(_KEPT * quality, noise + 0.9 * _KEPT * (quality - by_chance))


class Scan:
    """Works in frames: each scores `step` positions, and reads `reach` samples beyond them."""

    def __init__(self, pilot: ComplexArray, max_carrier_turns: float) -> None:
        length = len(pilot)
        self.hop = math.ceil(length / _HOPS_A_PILOT)
        self.reach = _HOPS_A_PILOT * self.hop
        size = frame_size(length)
        self.step = (size - self.reach) // self.hop * self.hop
        count = max(math.ceil(2 * max_carrier_turns / _TRIAL_SPACING), 1)
        self.turns = ((np.arange(count) + 0.5) / count * 2 - 1) * max_carrier_turns
        trials = pilot * np.exp(2j * np.pi * np.outer(self.turns, np.arange(length) / length))
        trials -= trials.mean(axis=1, keepdims=True)  # blind to the receivers' DC
        trials /= np.linalg.norm(trials, axis=1, keepdims=True).clip(1e-9)
        self._filters = fft.fft(trials, size).conj().astype(np.complex64)

    def peaks(self, samples: Samples, least: float) -> tuple[IndexArray, FloatArray]:
        """The positions worth an exact test, in order, and their carrier offsets in turns.

        samples is (M, whole frames + reach).
        """
        fits = len(samples) * self._filters.shape[1] <= _MOST_FOR_KERNEL
        fits &= len(samples) <= MOST_CHANNELS_FOR_KERNELS
        search = _native.score_pilot if fits else score_pilot
        scores, trials = search(samples, self._filters, self.hop, self.step)
        hops = np.unique(np.flatnonzero(scores > least) // self.hop)
        scores = scores.reshape(-1, self.hop)[hops]
        order = np.argsort(-scores, axis=1)[:, :_MOST_A_HOP]
        # Strong paths all score about the same here, and only the exact test can rank them.
        wanted = np.take_along_axis(scores, order, axis=1) > max(least, _STRONG)
        wanted[:, 0] = True
        places = np.sort((hops[:, None] * self.hop + order)[wanted])
        return places, self.turns[trials[places]]


def score_pilot(
    samples: Samples, filters: Samples, hop: int, step: int
) -> tuple[NDArray[np.floating], NDArray[np.integer]]:
    """The C++ kernel in NumPy. For each position: the best score, and which filter gave it."""
    n_channels, reach = len(samples), _HOPS_A_PILOT * hop
    x = np.where(abs(samples) < LARGEST, samples, 0)
    frames = sliding_window_view(x, step + reach, axis=1)[:, ::step]
    spectra = fft.fft(frames, filters.shape[1])
    correlations = fft.ifft(spectra * filters[:, None, None], overwrite_x=True)[..., :step]
    correlations = correlations.reshape(len(filters), n_channels, -1, hop).transpose(2, 0, 1, 3)

    scores = np.empty((len(correlations), len(filters), hop))
    diagonal = np.diag_indices(n_channels)
    for n, own in enumerate(correlations):
        span = x[:, n * hop :][:, : reach + hop].astype(complex)
        loading = LOADING * (span.real**2 + span.imag**2).sum(axis=1) + 1e-36
        scatter = blas.zherk(1, span - span.mean(axis=1, keepdims=True), lower=True)
        scatter[diagonal] += loading
        root = lapack.zpotrf(scatter, lower=True, overwrite_a=True)[0]
        whitened = blas.ztrsm(1, root, np.hstack(list(own)), lower=True)
        scores[n] = (whitened.real**2 + whitened.imag**2).sum(axis=0).reshape(-1, hop)
    return scores.max(axis=1).ravel(), scores.argmax(axis=1).ravel()
