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

from ... import _native
from ...maths.types import ComplexArray, FloatArray, IndexArray, Samples

LOADING = 1e-10  # of each channel's power, for scenes that have no noise
LARGEST = 1e15  # a value above this would overflow when squared, and counts as NaN
_HOPS_A_PILOT = 4
_TRIAL_SPACING = 0.5  # turns over the pilot; halfway between two trials 0.9 dB is lost
# The least share of the exact score that is kept, after that loss and the wider S.
KEPT = 0.6
_STRONG = 0.5
_MOST_A_HOP = 4
_MOST_FOR_KERNEL = 2**18  # samples a frame, over all channels: it holds up to 16 frames twice


def frame_size(length: int) -> int:
    """Of the transform, for a pilot of this length."""
    return max(512, 2 ** math.ceil(math.log2(3 * length)))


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

    hops = x.reshape(n_channels, -1, hop).swapaxes(0, 1).astype(complex)
    products, sums = (
        sliding_window_view(each, _HOPS_A_PILOT + 1, axis=0).sum(axis=-1)
        for each in (hops @ hops.conj().swapaxes(1, 2), hops.sum(axis=2, keepdims=True))
    )
    loading = LOADING * products.real * np.eye(n_channels) + 1e-36 * np.eye(n_channels)
    scatter = products - sums * sums.conj().swapaxes(1, 2) / (reach + hop) + loading
    whitened = np.linalg.inv(np.linalg.cholesky(scatter))[:, None] @ correlations
    scores = (whitened.real**2 + whitened.imag**2).sum(axis=2)
    return scores.max(axis=1).ravel(), scores.argmax(axis=1).ravel()
