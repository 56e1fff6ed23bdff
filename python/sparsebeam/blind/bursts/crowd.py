"""Notices short bursts from several transmitters, for the steerings that were not told of them."""

from itertools import count

import numpy as np
from scipy import fft, ndimage

from ...maths.mvdr import coherence
from ...maths.types import FloatArray, IndexArray, Samples
from ...subspace.count import STRONG
from ...subspace.whitening import Whitening, hermitian
from ..base import Blind, Reception, Stretch
from ..modulation import modulated
from ..separation.pieces import covariance_of
from .background import background_of
from .steering import LONGEST_NARROW_S, BurstMemory, Bursts

_BLOCK = 64  # samples
_MOST_BURSTS, _MOST_GAPS = 64, 256  # that are remembered, and the blocks studied between them
_LONGEST_S = 0.01  # a longer rise may be one signal between two fades
_HELD_S = 10.0  # after the last such bursts
_RISEN, _LOUD = 1.5, 3.0  # a block's power over the floor
_LAG, _NARROW = 4, 0.75  # samples, and a correlation over them. On-off keying gives a half
_ONE_SENDER = 0.85  # the mean coherence of a burst with the next. A train of pulses has more
_WIDE = 0.3  # that correlation, for a noise source
_GLANCE, _MOST_WHITENED = 4096, 65536  # samples of a stretch
_UNEVEN = 2.0  # of the receivers' noise across the band


class Crowd:
    def __init__(self, usable: IndexArray) -> None:
        self.usable, self.best_antenna, self._since_s = usable, int(usable[0]), _HELD_S
        self.is_narrow = False  # the bursts take a small part of the band
        self.has_company = False  # something else is heard between them
        self.is_under_noise = False  # they were listened for beneath a noise source
        self._signatures = np.empty((0, len(usable)), complex)  # of the latest bursts
        self._memory: BurstMemory | None = None

    @property
    def is_heard(self) -> bool:
        return self._since_s < _HELD_S

    def listen(self, stretch: Stretch, samp_rate: float) -> None:
        size, n_blocks = len(stretch.usable), (stretch.stop - stretch.start) // _BLOCK
        self._since_s += (stretch.stop - stretch.start) / samp_rate
        if not n_blocks:
            return
        samples = stretch.samples[:, stretch.start : stretch.start + n_blocks * _BLOCK]
        samples = samples if size == len(samples) else samples[stretch.usable]
        white = _without_noise_source(samples[:, :_MOST_WHITENED])
        self.is_under_noise = white is not None
        blocks = (samples if white is None else white).reshape(size, -1, _BLOCK)
        powers = _variances(blocks)
        floor = np.percentile(powers, 20, axis=1, keepdims=True)
        levels = (powers / floor).mean(axis=0)

        def studied(places: IndexArray) -> Samples:
            some = blocks[:, places].swapaxes(0, 1) / np.sqrt(floor)
            return some - some.mean(axis=2, keepdims=True)

        peaks, lengths = _short_rises(levels, _LONGEST_S * samp_rate / _BLOCK)
        durations_s = lengths * _BLOCK / samp_rate
        if len(peaks) and self._is_of_many(studied(peaks[-_MOST_BURSTS:]), durations_s):
            if not self.is_heard:
                usual = np.median(powers[:, peaks] / floor, axis=1)
                self.best_antenna = int(self.usable[usual.argmax()])
            self._since_s = 0.0
        if not self.is_heard:
            self._memory = None
            return
        gaps = np.flatnonzero(~ndimage.binary_dilation(levels > _RISEN))
        if len(gaps) > size:
            self.has_company = _holds_a_signal(studied(gaps[:: len(gaps) // _MOST_GAPS + 1]))

    def receive(self, stretch: Stretch, host: Blind) -> Reception:
        """As if the host had been told of the bursts."""
        steering = _OnSpanOf(host)
        steering.memory = self._memory
        reception = steering.receive(stretch)
        self._memory = steering.memory
        return reception

    def _is_of_many(self, bursts: Samples, durations_s: FloatArray) -> bool:
        """bursts is (B, M, n), with the noise at 1."""
        heard = covariance_of(bursts) - np.eye(bursts.shape[1])
        lagged = (bursts[..., _LAG:] * bursts[..., :-_LAG].conj()).mean(axis=2).sum(axis=1)
        is_narrow = np.median(abs(lagged) / np.einsum("bmm->b", heard).real.clip(1)) > _NARROW
        if is_narrow and np.median(durations_s) > LONGEST_NARROW_S:
            return False
        latest = np.concatenate([self._signatures, np.linalg.eigh(heard)[1][..., -1]])
        kept = self._signatures = latest[-_MOST_BURSTS:]
        self.is_narrow = bool(is_narrow)
        return len(kept) > 1 and coherence(kept[1:], kept[:-1]).mean() < _ONE_SENDER


class _OnSpanOf(Bursts):
    def __init__(self, host: Blind) -> None:
        super().__init__(host.settings)
        self._host_span = host.span

    @property
    def hop(self) -> int:
        """The longest that divides the host's step, and of which its context holds two."""
        before, step, _ = self._host_span
        return step // next(n for n in count(-(-2 * step // before)) if step % n == 0)


def _without_noise_source(samples: Samples) -> Samples | None:
    """The samples whitened, if a wide source that looks like noise may hide the bursts."""
    some = samples[:, :_GLANCE] - samples[:, :_GLANCE].mean(axis=1, keepdims=True)
    covariance = covariance_of(some)
    rms = np.sqrt(covariance.diagonal().real) + 1e-30
    powers, axes = np.linalg.eigh(covariance / np.outer(rms, rms))
    loudest = (axes[:, -1].conj() / rms) @ some
    is_wide = abs(np.vdot(loudest[_LAG:], loudest[:-_LAG])) < _WIDE * np.vdot(loudest, loudest).real
    if some.shape[1] < _GLANCE or not (is_wide and powers[-1] > STRONG * powers[0]):
        return None
    background = background_of(samples[:, : 2 * _GLANCE], None)
    if not (background and background.holds_a_source) or modulated(some, np.zeros(1, bool)).any():
        return None
    whitening = Whitening(background.covariance)  # its Hermitian root is alike in every stretch
    return (whitening.axes @ whitening.whiten).astype(np.complex64) @ samples


def _variances(blocks: Samples) -> FloatArray:
    parts, means = blocks.view(np.float32), blocks @ np.full(_BLOCK, 1 / _BLOCK, np.complex64)
    powers = np.einsum("mbn,mbn->mb", parts, parts) / _BLOCK - abs(means) ** 2
    return powers.astype(float).clip(1e-9 * powers.max() + 1e-37)


def _short_rises(levels: FloatArray, longest: float) -> tuple[IndexArray, IndexArray]:
    """The loudest block and the length of each. None if other rises hold more, or with no gaps."""
    low, usual = np.percentile(levels, [5, 40])
    runs, loud = ndimage.label(levels > _RISEN)[0], np.flatnonzero(levels > _LOUD)
    lengths = np.bincount(runs)
    # What an edge of the stretch cuts short may be the end of a long packet.
    short = loud[(lengths[runs[loud]] < longest) & ~np.isin(runs[loud], runs[[0, -1]])]
    # A narrow signal's own power comes and goes, but rests on no floor.
    if usual > _RISEN * low or 2 * (levels[short] - 1).sum() <= (levels[runs > 0] - 1).sum():
        return short[:0], short[:0]
    order = short[np.argsort(-levels[short])]
    rises, firsts = np.unique(runs[order], return_index=True)
    return order[firsts], lengths[rises]


def _holds_a_signal(gaps: Samples) -> bool:
    """Whether some frequency and direction of blocks (B, M, n) stands above the rest."""
    spectra = fft.fft(gaps * np.hanning(_BLOCK)).transpose(2, 1, 0)
    values = np.linalg.eigvalsh(spectra @ hermitian(spectra))
    spread = np.sqrt(gaps.shape[1] / len(gaps))  # of the edges of Marchenko and Pastur
    least, most = np.percentile(values[:, 0], 75), values.max()
    return bool(most * (1 - spread) ** 2 > _UNEVEN * least * (1 + spread) ** 2)
