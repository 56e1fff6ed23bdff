"""The verdict on a stretch: the median signal's SINR and gain, and what limits them."""

import numpy as np
from scipy import ndimage

from ...maths.metrics import decibels
from ...maths.mvdr import coherence, unit
from ...maths.stft import inner_bands
from ...maths.types import BoolArray, ComplexArray, FloatArray
from ...steering.verdict import LEAST_SINR, MEASURED, NO_SIGNAL, UNKNOWN, WORSE_DB, Verdict
from ...subspace.count import STRONG
from .occupancy import WIDEST_SIGNAL
from .scene import NULLED, PASSED_AROUND, PASSED_UNSURE, Scene
from .signatures import Signatures

_SIGNIFICANT = 4.0  # standard errors of a signal's SNR
_SHARED = 0.03  # of a signal's power, from a second direction
_CROWDED = 0.6  # of the band: signals seldom take more
_WIDE = 0.08  # of the band: a signal that may be noise over narrower ones

MAY_BE_NOISE = (
    "One noise-like source fills the band and nothing shows beside it, so it is passed as the "
    "signal. If it is noise, mark your signal's range in wanted_hz."
)
SHARED = (
    "Two sources share a frequency, or one fades too fast to follow, so the output there may be no "
    "better than one antenna. To give each source an output, use the Separator."
)
COVERED = (
    "A narrow signal lies under a wider one, and only the wider one is improved. To null that, "
    "mark the narrow one's range in wanted_hz."
)
CUT = (
    "Narrower signals lie on a wide one, and take their frequencies from it. To keep the wide one "
    "whole, mark them in unwanted_hz. To null it, mark them in wanted_hz."
)
OUTNUMBERED = (
    "No direction is left that holds only the receivers' noise, so there may be as many noise "
    "sources as antennas, and the SINR is unknown. Add antennas."
)
WORSE = "A signal is weaker than on its best antenna, which is not in use. Raise n_active."


def judge(
    scene: Scene, found: Signatures | None, vectors: ComplexArray, used: ComplexArray
) -> tuple[Verdict, str]:
    """With the status. vectors are the whole array's and used the subset's: (blocks, bins, M)."""
    notes = ["nulling a source that fills the band"] * (scene.wide_source == NULLED)
    if not (found and (is_real := _real_signals(scene, found)).any()):
        verdict = Verdict(decibels([LEAST_SINR]), np.zeros(1), (), (NO_SIGNAL,))
        return verdict, "; ".join(["no signal", *notes])
    bins, labels, power = scene.bins, found.labels, found.snr.clip(1e-9)

    def mean(values: FloatArray) -> FloatArray:
        """Over each signal's bins, by their power."""
        return (np.bincount(labels, power * values) / np.bincount(labels, power))[is_real]

    best, colour = unit(vectors[:, bins]), scene.noise.colour[bins]
    kept = mean(coherence(best, used[:, bins]).mean(axis=0))
    heard = (abs(best.swapaxes(0, 1) @ colour.conj()) ** 2).mean(axis=1)
    shares = heard / (abs(colour) ** 2).sum(axis=2)
    gain, snr = kept / np.max([mean(share) for share in shares.T], axis=0), mean(power)
    # What the beam leaves above the noise comes from another direction.
    is_shared = mean(found.power - found.snr) > np.maximum(_SHARED * snr, vectors.shape[-1])

    is_one = np.bincount(labels).max() > WIDEST_SIGNAL * vectors.shape[1] / 2  # not many stations
    is_unsure = scene.wide_source == PASSED_UNSURE and is_one
    warnings = {
        MAY_BE_NOISE: is_unsure,
        SHARED: is_shared.any(),
        COVERED: not is_shared.any() and _covers_a_signal(scene, found),
        CUT: scene.wide_source == PASSED_AROUND,
        OUTNUMBERED: (is_outnumbered := scene.wide_source == NULLED and _is_outnumbered(scene)),
        WORSE: (decibels(gain) < WORSE_DB).any(),
    }
    is_in_doubt = is_shared | (mean(scene.is_guessed * 1.0) > 0.5)
    state = UNKNOWN if is_unsure or is_outnumbered or is_in_doubt.mean() >= 0.5 else MEASURED
    sinr_db, gain_db = (np.median(decibels(each), keepdims=True) for each in (snr * kept, gain))
    verdict = Verdict(sinr_db, gain_db, tuple(filter(warnings.get, warnings)), (state,))
    return verdict, "; ".join([f"{len(snr)} signal{'s' * (len(snr) > 1)}", *notes])


def _real_signals(scene: Scene, found: Signatures) -> BoolArray:
    """Those that show on samples that their weights were not fitted to, and are no leaking null."""
    noise, widths = scene.noise, np.bincount(found.labels)
    is_inside = np.isin(scene.bins, inner_bands(len(noise.powers)))
    beside = (found.power - found.snr).clip(0) / (noise.powers.shape[1] - 1)
    beside *= found.snr < STRONG  # a faint rise in every direction is the noise's own
    snr = np.bincount(found.labels, (found.snr - beside) / (1 + beside) * is_inside) / widths
    least = 1.0 if scene.wide_source == NULLED else LEAST_SINR
    # Its bins were picked for their rise, and noise alone rises to Marchenko and Pastur's edge.
    by_chance = _SIGNIFICANT + 2 * np.sqrt(noise.powers.shape[1])
    return snr > np.maximum(by_chance / np.sqrt(scene.n_frames * widths), least)


def _is_outnumbered(scene: Scene) -> bool:
    """What echoes leave of too many sources rises and falls across the band, like wide signals."""
    weakest, second = np.sort(scene.noise.powers)[:, :2].T
    return bool(len(scene.bins) > _CROWDED * len(weakest) and np.median(second / weakest) > 2)


def _covers_a_signal(scene: Scene, found: Signatures) -> bool:
    """Whether a few bins well inside a wide signal hold a second one."""
    size, left = scene.noise.powers.shape[1], found.power - found.snr
    for label in np.flatnonzero(np.bincount(found.labels) > _WIDE * len(scene.noise.powers)):
        own = ndimage.binary_erosion(found.labels == label, iterations=4)
        usual = left[own].sum() / max(found.snr[own].sum(), 1)  # from fading, or leakage
        if (left[own] > 2 * size + 4 * max(usual, 1e-3) * np.maximum(found.snr[own], 0)).any():
            return True
    return False
